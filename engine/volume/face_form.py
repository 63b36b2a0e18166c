"""The stable form of the coordinates, from the lengths of the edges of the stolen regions.

Each triangle abc, old or new, is pierced by one tile edge. With ℓ its length over the triangle's
area, it adds ℓ · (a − c)·(b − c) to J(a, b), the area of the tile face between a and b over their
distance. For the query x, Laplace's weight is J(a, x), and Sibson's is a sum of pyramids on a:

    Σ_b |a − b|² J(a, b) − |a − x|² J(a, x)

Every ℓ is a ratio of determinants, and none of the divisors vanishes strictly inside the hull.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Indices
from ..jets import Field, Jet, add_up
from ..weights import Weights
from .determinants import VALUE, dot, exactly, lifted, orientation, rough_insphere, triple
from .mesh import Mesh
from .topology import Cavities, edge_twins, faces_of, flood

# A length is worked out exactly if its error could exceed this share of its query's lengths.
_NEGLIGIBLE = 1e-11


def face_coordinates(
    mesh: Mesh, targets: Floats, homes: Indices, order: int, derivative: int = 0
) -> Weights | None:
    """For targets strictly inside the hull and off the sites. None if they outgrow the budget."""
    found = flood(mesh.solid, homes, lambda who, t: mesh.holds(t, targets.take(who, axis=1)))
    if found is None:
        return None
    rim = _Rim(mesh, found, targets, derivative)
    shares = rim.new_faces(order)
    if order:
        shares = shares + rim.cut_edges() + _whole_edges(mesh, found, rim)
    shares = shares / add_up(rim.queries, shares, len(homes)).take(rim.queries)
    return Weights(rim.queries, rim.sites, shares if derivative else shares.clip(min=0))


def offsets_from(targets: Floats, places: Floats, derivative: int) -> Any:
    """The places less the targets, by axis, as functions of the targets."""
    offsets = places - targets
    if not derivative:
        return offsets
    rates = -np.eye(3)[:, :, None] * np.ones(offsets.shape[1])
    return [Jet.quadric(row, rate, 0.0, derivative) for row, rate in zip(offsets, rates)]


def with_value(field: Jet, value: Floats) -> Jet:
    return Jet(value, field.first, field.second)


class _Rim:
    """The faces round the cavities. Each makes a new tetrahedron with its query."""

    def __init__(self, mesh: Mesh, found: Cavities, targets: Floats, derivative: int) -> None:
        self._mesh, self._found, self._derivative = mesh, found, derivative
        slots = np.flatnonzero(found.beside < 0)
        self._entries, self._targets = slots >> 2, targets
        self._owners = found.owners.take(self._entries)
        self._corners = mesh.solid.face_sites(faces_of(found.tetrahedra).take(slots))
        self._span = mesh.solid.places.shape[1]
        self._keys, numbers = np.unique(
            (self._owners * self._span + self._corners).ravel(), return_inverse=True
        )
        self._neighbours = numbers.reshape(3, -1)
        self.queries, self.sites = np.divmod(self._keys, self._span)
        self._places = a, b, c = mesh.solid.at(self._corners)
        apexes = targets.take(self._owners, axis=1)
        self._plain_volumes = orientation(a, b, c, apexes, VALUE)
        self._volumes: Field = self._plain_volumes
        if derivative:
            offsets = (offsets_from(apexes, place, derivative) for place in (b, a, c))
            self._volumes = with_value(triple(*offsets), self._plain_volumes)

    def numbers(self, owners: Indices, sites: Indices) -> Indices:
        """Where some queries' neighbours are among `queries` and `sites`."""
        return np.searchsorted(self._keys, owners * self._span + sites)

    def _spheres(self, corners: list[Floats], owners: Indices, divisors: Floats) -> Field:
        """In-sphere determinants, as exact as their quotients by the divisors need."""
        targets = self._targets.take(owners, axis=1)
        values, errors = rough_insphere(corners, targets)
        sure = (np.abs(values) - errors).clip(min=0) / divisors
        allowed = _NEGLIGIBLE * np.bincount(owners, sure).take(owners)
        cases = np.flatnonzero(errors > allowed * divisors)
        if len(cases):
            values[cases] = exactly(lifted, 5, [p.take(cases, axis=1) for p in (*corners, targets)])
        if not self._derivative:
            return values
        offsets = (offsets_from(targets, corner, self._derivative) for corner in corners)
        return with_value(lifted(*offsets), values)

    def new_faces(self, order: int) -> Field:
        """The terms of the triangles from the query to each edge of the rim."""
        count = len(self._owners)
        one, other = edge_twins(self._owners, self._corners)
        left, right = one % count, other % count
        starts, ends = (one + count) % (3 * count), (one + 2 * count) % (3 * count)
        a, b, c, d = self._mesh.solid.at(self._corners.take([starts, ends, one, other]))
        owners = self._owners.take(left)
        divisors = self._plain_volumes.take(left) * self._plain_volumes.take(right)
        lengths = self._spheres([a, b, c, d], owners, divisors)
        lengths = lengths / (self._volumes.take(left) * self._volumes.take(right))
        targets = self._targets.take(owners, axis=1)
        u, v = (offsets_from(targets, end, self._derivative) for end in (a, b))
        along = b - a
        to_a, to_b = dot(v, along), -dot(u, along)
        if order:
            shared = -dot(u, v) * dot(along, along)
            to_a, to_b = shared - to_a * dot(u, u), shared - to_b * dot(v, v)
        size = len(self.sites)
        return add_up(self._neighbours.take(starts), to_a * lengths, size) + add_up(
            self._neighbours.take(ends), to_b * lengths, size
        )

    def cut_edges(self) -> Field:
        """The terms of the rim's faces, whose tile edges the query's tile cuts short."""
        mesh, (owners, tetrahedra, _) = self._mesh, self._found
        volumes = mesh.volumes.take(tetrahedra)
        # A tetrahedron's power matters most to the face that its query is nearest.
        nearness = np.bincount(self._entries, 1 / self._plain_volumes, len(owners))
        divisors = volumes / nearness.clip(min=1e-100)
        powers = self._spheres(mesh.solid.corner_places(tetrahedra), owners, divisors) / volumes
        lengths = powers.take(self._entries) / self._volumes
        return sum(
            add_up(neighbours, lengths * lever, len(self.sites))
            for neighbours, lever in zip(self._neighbours, _levers(*self._places))
        )


def _levers(a: Floats, b: Floats, c: Floats) -> list[Floats]:
    """What a unit of ℓ adds to Sibson's weight at each corner of a triangle."""
    u, v, w = c - b, a - c, b - a
    at_a, at_b, at_c = -dot(v, w) * dot(u, u), -dot(w, u) * dot(v, v), -dot(u, v) * dot(w, w)
    return [at_b + at_c, at_c + at_a, at_a + at_b]


def _whole_edges(mesh: Mesh, found: Cavities, rim: _Rim) -> Floats:
    """The terms of the faces inside the cavities, whose tile edges are taken whole."""
    slots = np.flatnonzero(found.beside > np.arange(len(found.beside)) >> 2)
    faces = faces_of(found.tetrahedra).take(slots)
    lengths = mesh.tile_edges(faces)
    real = np.flatnonzero(lengths)
    sites = mesh.solid.face_sites(faces.take(real))
    terms = np.array(_levers(*mesh.solid.at(sites))) * lengths.take(real)
    neighbours = rim.numbers(found.owners.take(slots.take(real) >> 2), sites)
    return np.bincount(neighbours.ravel(), terms.ravel(), len(rim.sites))
