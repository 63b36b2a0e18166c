"""Redraw the pictures in docs/images."""

import shutil
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from .. import BUILD, ROOT, demo
from . import hat_functions, reflection_lines

IMAGES = ROOT / "docs" / "images"


def save_picture(figure: Figure, path: Path) -> None:
    """Save with a palette, which keeps a picture small enough to commit."""
    figure.savefig(path, dpi=110, facecolor="white")
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256, method=Image.MAXCOVERAGE, kmeans=2)
    small.save(path, optimize=True)


if __name__ == "__main__":
    save_picture(hat_functions.draw(), IMAGES / "hat-functions.png")
    save_picture(reflection_lines.draw(), IMAGES / "reflection-lines.png")
    demo.main()
    shutil.copy(BUILD / "demo.png", IMAGES)
    print(f"Redrew the pictures in {IMAGES.relative_to(ROOT)}")
