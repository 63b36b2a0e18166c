"""A tessellation in a window of any shape, as tiles, triangles and contiguities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import QgsFeature, QgsGeometry

from ..engine.errors import InputError
from ..engine.progress import Progress
from ..engine.tessellation import Tessellation
from .interruptible import interruptibly
from .run import part_of
from .shapes import feature_of, line, polygon, polygons_in
from .tile_window import TileWindow, crosses_inside
from .translation import tr

_TILES_PER_REPORT = 500


class TileLayers:
    """Site numbers are rows of the (n, 2) points, whether or not those get a tile."""

    def __init__(
        self, xy: np.ndarray, window: TileWindow, x_scale: float, progress: Progress
    ) -> None:
        self._xy, self._window, self._scale = xy, window, np.array([x_scale, 1.0])
        self._sites = np.flatnonzero(~window.excludes(xy, part_of(progress, 0, 0.2)))
        self._tessellation = interruptibly(self._tessellate, part_of(progress, 0.2, 0.5))
        self._rows = np.full(len(xy), -1)
        self._rows[self._sites] = np.arange(len(self._sites))
        self._tiles, self._contiguities = self._tessellation.tiles, self._tessellation.contiguities
        self.rejected = len(xy) - len(self._sites) + len(self._tessellation.rejected)
        self.has_tile = np.zeros(len(xy), bool)
        self.has_tile[self._sites] = self._tessellation.areas > 0
        self._cut: dict[int, QgsGeometry] = {}
        self._parted: dict[int, set[int]] = {}
        if not window.is_convex:
            self._impose_window(part_of(progress, 0.5, 1))

    def _tessellate(self, _: Progress) -> Tessellation:
        points, hull = self._xy[self._sites] * self._scale, self._window.hull * self._scale
        if not len(points):
            raise InputError(
                tr(
                    "All {:,} points lie outside the window. Check the CRS of both layers, or "
                    "give a larger window."
                ).format(len(self._xy))
            )
        tessellation = Tessellation(points, hull)
        tessellation.areas.sum()  # works out every tile while a cancel is still answered
        return tessellation

    def _vertices(self, site: int) -> np.ndarray:
        return self._tiles[self._rows[site]] / self._scale

    def _impose_window(self, progress: Progress) -> None:
        """Cut the tiles at the edge, and part those whose shared side lies outside."""
        for site in np.flatnonzero(self.has_tile).tolist():
            if site % _TILES_PER_REPORT == 0:
                progress(site / len(self._xy))
            tile = polygon(self._vertices(site))
            if not self._window.cuts(tile):
                continue
            progress(site / len(self._xy))
            near = self._window.around(tile)
            self._cut[site] = polygons_in(tile.intersection(near))
            vertices = self._vertices(site)
            for other in self.neighbours(site):
                shared = (vertices[:, None] == self._vertices(other)).all(axis=2).any(axis=1)
                if not crosses_inside(vertices[shared], near):
                    self._parted.setdefault(site, set()).add(other)
                    self._parted.setdefault(other, set()).add(site)

    def tile(self, site: int) -> QgsGeometry:
        """A polygon in a convex window, and otherwise a multipolygon."""
        if site in self._cut:
            return self._cut[site]
        tile = polygon(self._vertices(site))
        if not self._window.is_convex:
            tile.convertToMultiType()
        return tile

    def neighbours(self, site: int) -> list[int]:
        """Anticlockwise."""
        ring = self._sites[self._contiguities[self._rows[site]]].tolist()
        parted = self._parted.get(site)
        return [other for other in ring if other not in parted] if parted else ring

    def triangles(self) -> Iterator[QgsFeature]:
        for corners in self._sites[self._tessellation.triangles]:
            yield feature_of(polygon(self._xy[corners]), corners.tolist())

    def contiguities(self) -> Iterator[QgsFeature]:
        for site in np.flatnonzero(self.has_tile).tolist():
            for other in self.neighbours(site):
                if site < other:
                    yield feature_of(line(self._xy[[site, other]]), [site, other])
