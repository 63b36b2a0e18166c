"""Redraw the pictures in docs/images."""

import shutil

from .. import BUILD, ROOT, demo
from ..relief import save_picture
from . import hat_functions, reflection_lines

IMAGES = ROOT / "docs" / "images"

if __name__ == "__main__":
    save_picture(hat_functions.draw(), IMAGES / "hat-functions.png")
    save_picture(reflection_lines.draw(), IMAGES / "reflection-lines.png")
    demo.main()
    shutil.copy(BUILD / "demo.png", IMAGES)
    print(f"Redrew the pictures in {IMAGES.relative_to(ROOT)}")
