"""The part of space that an edit has changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .grid import Grid, Window


class Box(NamedTuple):
    """Its corners, each (d,), may be infinite. It is empty where lower exceeds upper."""

    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, points: Floats) -> Box:
        # Axis by axis, which NumPy does many times faster than down the rows.
        return cls(
            np.array([axis.min(initial=np.inf) for axis in points.T]),
            np.array([axis.max(initial=-np.inf) for axis in points.T]),
        )

    @classmethod
    def everywhere(cls, dimension: int) -> Box:
        return cls(np.full(dimension, -np.inf), np.full(dimension, np.inf))

    @classmethod
    def nowhere(cls, dimension: int) -> Box:
        return cls(np.full(dimension, np.inf), np.full(dimension, -np.inf))

    def joined(self, other: Box) -> Box:
        return Box(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))

    def within(self, other: Box) -> Box:
        return Box(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def widened(self, margin: Floats | float) -> Box:
        return Box(self.lower - margin, self.upper + margin)

    def window(self, grid: Grid) -> Window | None:
        """The cells that it touches, seen from above, if there are any."""
        if (self.lower > self.upper).any():
            return None
        (west, south), (east, north) = self.lower[:2], self.upper[:2]
        spans = np.array(
            [[grid.north - north, west - grid.west], [grid.north - south, east - grid.west]]
        )
        cells = np.floor(spans / grid.pixel_size) + np.array([[0], [1]])
        first, end = np.clip(cells, 0, [grid.rows, grid.columns]).astype(np.int64)
        return Window(*first.tolist(), *(end - first).tolist()) if (end > first).all() else None


class Change(NamedTuple):
    """What an edit did: to which site, and the corners of a box outside which nothing changed.

    A corner is infinite on a side where an extrapolated surface changed without end.
    """

    site: int
    lower: Floats
    upper: Floats
