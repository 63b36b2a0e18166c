"""Interpolate a generated survey through QGIS Processing, and draw the result."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from osgeo import gdal
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import gaussian_filter

from . import BUILD, ROOT
from .files import read_raster, write_points
from .headless import processing_session
from .relief import LAND, draw_relief

SOUTH_WEST = np.array([500_000.0, 5_200_000.0])
SIZE = np.array([2400.0, 1800.0])
FARIN = 2


def generate_survey() -> np.ndarray:
    """Spot heights, walked lines and one dense plot over invented hills, as (n, 3)."""
    rng = np.random.default_rng(11)
    along = np.linspace(0.02, 0.98, 160)
    lines = [
        np.column_stack([along, north + 0.03 * np.sin(9 * along + 20 * north)])
        for north in (0.2, 0.45, 0.8)
    ]
    plot = rng.normal([0.7, 0.62], [0.05, 0.06], (300, 2))
    places = np.vstack([rng.random((3000, 2)), *lines, plot])
    return np.column_stack([SOUTH_WEST + places * SIZE, invented_heights(rng, *places.T)])


def invented_heights(rng: np.random.Generator, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A winding valley between ridges, over the unit square."""
    ticks = np.linspace(0, 1, 200)

    def noise(blur: float) -> np.ndarray:
        field = gaussian_filter(rng.normal(size=(200, 200)), blur, mode="wrap")
        return RectBivariateSpline(ticks, ticks, field / field.std()).ev(x, y)

    upland = np.tanh(((y - 0.2 - 0.5 * x - 0.09 * np.sin(10 * x)) / 0.27) ** 2)
    ridges = 250 - 60 * np.hypot(noise(10), 0.2) + 25 * noise(22) + 5 * noise(4)
    return 400 + 25 * x + (0.1 + upland) * ridges


def draw(survey: np.ndarray, raster: Path, picture: Path) -> None:
    heights, bounds = read_raster(raster)
    figure = Figure(figsize=(10, 4.1), constrained_layout=True)
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    before.scatter(*survey[:, :2].T, c=survey[:, 2], cmap=LAND, s=9, ec="0.3", lw=0.25)
    before.set(title=f"A generated survey of {len(survey):,} points", aspect="equal")
    before.set_axis_off()
    draw_relief(after, heights, bounds)
    after.set_title("Natural neighbour surface (C1, Farin)")
    figure.savefig(picture, dpi=100)


def main() -> None:
    gdal.UseExceptions()
    BUILD.mkdir(exist_ok=True)
    layer, raster, picture = (BUILD / f"demo.{suffix}" for suffix in ("gpkg", "tif", "png"))
    survey = generate_survey()
    write_points(layer, survey)
    print(f"Generated a survey of {len(survey):,} points. The terrain is invented, not measured.")

    with processing_session():
        import processing

        inputs = {"INPUT": str(layer), "Z_FIELD": "z", "SMOOTHNESS": FARIN, "PIXEL_SIZE": 2}
        start = time.perf_counter()
        processing.run("naturalneighbour:interpolate", {**inputs, "OUTPUT": str(raster)})
        print(f"Ran naturalneighbour:interpolate in {time.perf_counter() - start:.1f} s.")
        draw(survey, raster, picture)

    for label, path in [("Points", layer), ("Surface", raster), ("Picture", picture)]:
        print(f"{label:8} {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
