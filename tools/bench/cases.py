"""The inputs that the suites share: samples, and the grid to interpolate them on."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Grid, NaturalNeighbourInterpolator
from .measure import Settings

FULL_SIDE = 2000
FULL_COUNTS = [10_000, 100_000, 1_000_000]
REAL_DATA = {
    "Autzen LiDAR ground": "lidar_autzen/autzen_ground.csv",
    "Contours": "nn-c/example6.csv",
}


@dataclass(frozen=True)
class Case:
    name: str
    samples: np.ndarray  # (n, 3): x, y, z
    grid: Grid

    def surface(self, **options: Any) -> NaturalNeighbourInterpolator:
        return NaturalNeighbourInterpolator(self.samples[:, :2], self.samples[:, 2], **options)

    def bounds(self) -> tuple[float, float, float, float]:
        """The grid's west, east, south and north edges."""
        grid = self.grid
        east = grid.west + grid.columns * grid.pixel_size
        return grid.west, east, grid.north - grid.rows * grid.pixel_size, grid.north

    def processing_parameters(self, layer: Path, output: Path) -> dict[str, object]:
        """What makes naturalneighbour:interpolate fill this grid from the saved samples."""
        return {
            "INPUT": str(layer),
            "Z_FIELD": "z",
            "EXTENT": ",".join(map(str, self.bounds())),
            "PIXEL_SIZE": self.grid.pixel_size,
            "OUTPUT": str(output),
        }


def hills_case(name: str, points: np.ndarray, side: int) -> Case:
    """Rolling ground with a little noise, on a square of unit cells."""
    x, y = points.T / side
    noise = np.random.default_rng(1).normal(size=len(points))
    heights = 500 + 100 * np.sin(9 * x) * np.cos(7 * y) + noise
    grid = Grid(west=0, north=side, pixel_size=1, columns=side, rows=side)
    return Case(name, np.column_stack([points, heights]), grid)


def random_case(count: int, side: int) -> Case:
    return hills_case("Random", np.random.default_rng(0).uniform(0, side, (count, 2)), side)


def lattice_cases(about: int, side: int) -> list[Case]:
    """Two lattices of one size: the first has cell centres exactly on its sites and edges."""
    spacing = max(round(side / about**0.5), 1)
    aligned = np.mgrid[0:side:spacing, 0:side:spacing].reshape(2, -1).T + 0.5
    return [
        hills_case("Lattice on cell centres", aligned, side),
        hills_case("Lattice off cell centres", aligned * 0.99937 + [0.213, 0.371], side),
    ]


def real_cases(settings: Settings) -> Iterator[Case]:
    """The public surveys, each on about as many cells as the square grids have."""
    for name, file in REAL_DATA.items():
        if not (settings.data / file).exists():
            print(f"Skipping {name}: there is no {settings.data / file}", file=sys.stderr)
            continue
        samples = np.loadtxt(settings.data / file, delimiter=",", skiprows=1)
        west, south = np.floor(samples[:, :2].min(axis=0)).tolist()
        east, north = np.ceil(samples[:, :2].max(axis=0)).tolist()
        size = float(f"{((east - west) * (north - south)) ** 0.5 / settings.side(FULL_SIDE):.2g}")
        columns, rows = int((east - west) / size) + 1, int((north - south) / size) + 1
        grid = Grid(west=west, north=north, pixel_size=size, columns=columns, rows=rows)
        yield Case(name, samples, grid)


def peer_cases(settings: Settings, targets: list[float]) -> Iterator[tuple[Case, float | None]]:
    """Random points of each size with its target speed-up, then the real surveys with none."""
    for count, target in zip(FULL_COUNTS, targets):
        yield random_case(settings.count(count), settings.side(FULL_SIDE)), target
    for case in real_cases(settings):
        yield case, None
