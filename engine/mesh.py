"""A finished triangulation: its triangles, their circles, and where a location lies."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, Positions, as_pairs, slices, squared_length
from .curve import Curve, closer
from .halfedges import OUTSIDE, HalfEdges, Location
from .predicates import VALUE, orientation


class Mesh:
    """Half-edges, with a number and a circle for each triangle.

    `order` lists the sites along the Hilbert curve.
    """

    def __init__(self, edges: HalfEdges, order: Indices) -> None:
        self.edges = edges
        self.positions = edges.positions
        self.order = order
        self.first_edges = _first_edges(edges)  # (m,) from each triangle's corner 0 to its corner 1
        count = len(self.first_edges)
        self.triangle_of = np.full(edges.count, OUTSIDE, np.int32)  # by half-edge
        self.triangles = np.empty((count, 3), np.intp)  # anticlockwise, from the widest angle
        self.double_areas = np.empty(count)
        self.centres = np.empty(count, np.complex128)  # of the circumcircle, less corner 0
        for part in slices(count, 1 << 14):
            self.measure(np.arange(part.start, part.stop))

    def measure(self, triangles: Indices) -> None:
        """Fill in the rows of these triangles from their `first_edges`."""
        edges = self.edges
        first = self.first_edges.take(triangles)
        second = edges.next.take(first)
        third = edges.next.take(second)
        a, b, c = edges.start(first), edges.start(second), edges.start(third)
        # Offsets from the corner between the two shorter sides do not cancel in a thin triangle.
        bc, ca, ab = squared_length(c - b), squared_length(a - c), squared_length(b - a)
        first = np.where(bc >= np.maximum(ca, ab), first, np.where(ca >= ab, second, third))
        self.first_edges[triangles] = first
        corners = []
        for corner in range(3):
            self.triangle_of[first] = triangles
            self.triangles[triangles, corner] = sites = edges.origin.take(first)
            corners.append(self.positions.take(sites))
            first = edges.next.take(first)
        a, b, c = corners
        self.double_areas[triangles] = areas = orientation(b, c, a, VALUE)
        b -= a
        c -= a
        with np.errstate(over="ignore", invalid="ignore"):
            self.centres[triangles] = (
                (b * squared_length(c) - c * squared_length(b)) * (0.5 / areas) * 1j
            )

    @property
    def points(self) -> Floats:
        return as_pairs(self.positions)

    def sides(self, triangles: Indices) -> Indices:
        """The (n, 3) half-edges of these triangles; side i runs from corner i to the next."""
        first = self.first_edges.take(triangles)
        second = self.edges.next.take(first)
        return np.stack([first, second, self.edges.next.take(second)], axis=1)

    @property
    def neighbours(self) -> Indices:
        """The (m, 3) triangles across each side, or OUTSIDE."""
        return self.triangle_of.take(self.sides(np.arange(len(self.triangles))) ^ 1)

    def hull_edges(self) -> Indices:
        """The inner half-edges of the hull, in no order."""
        return np.flatnonzero(self.triangle_of[1::2] == OUTSIDE) * 2

    @cached_property
    def leaving(self) -> Indices:
        """A half-edge from each site."""
        leaving = np.empty(len(self.positions), np.intp)
        leaving[self.edges.origin[: self.edges.count]] = np.arange(self.edges.count)
        return leaving

    def cotangents(self, halves: Indices) -> Floats:
        """Of the angle that faces each inner half-edge."""
        edges = self.edges
        apex = edges.start(edges.next.take(halves) ^ 1)
        dot = ((edges.start(halves) - apex).conj() * (edges.start(halves ^ 1) - apex)).real
        return dot / self.double_areas.take(self.triangle_of.take(halves))

    def locate(self, targets: Positions) -> Location:
        """Walk to each target from its neighbour on the curve."""
        curve, along, distances = self._curve
        after = np.searchsorted(distances, curve.distances(targets)).clip(1, len(along) - 1)
        sites = self.order.take(closer(along, after - 1, after, targets))
        return self.edges.walk(self.leaving.take(sites) & ~1, targets)

    @cached_property
    def _curve(self) -> tuple[Curve, Positions, Indices]:
        along = self.positions.take(self.order)
        curve = Curve(along)
        return curve, along, curve.distances(along)


def _first_edges(edges: HalfEdges) -> Indices:
    """The lowest half-edge of each triangle."""
    found = []
    for part in slices(edges.count, 1 << 16):
        halves, second = np.arange(part.start, part.stop), edges.next[part]
        found.append(halves.compress(halves < np.minimum(second, edges.next.take(second))))
    return np.concatenate(found)
