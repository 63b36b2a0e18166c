"""Where on a planar surface some sites have any say."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Indices, Positions, as_pairs, slices, squared_length
from .boundary import Boundary
from .domain import Domain
from .halfedges import OUTSIDE
from .minkowski import MinkowskiFamily
from .region import Box
from .stars import spokes_of

# Circumcentres have ten good digits.
_SLACK = 1e-9


def whole_surface(domain: Domain) -> Box:
    """Holds all the locations that have a value."""
    method = domain.method
    hull = Box.around(domain.points[domain.boundary.corner_sites])
    if method.extrapolation == "none":
        return hull.widened(_margin(domain))
    return hull.widened(_distance_limits(domain)) if method.max_distance else Box.everywhere(2)


def influence(domain: Domain, sites: Indices) -> Box:
    """Holds the locations whose value depends on these sites' positions or data."""
    mesh, method, boundary = domain.mesh, domain.method, domain.boundary
    if not len(sites):
        return Box.nowhere(2)
    if isinstance(method.coordinates, MinkowskiFamily) and method.coordinates._floor < 0:
        return whole_surface(domain)  # these reach beyond the natural neighbours
    around = np.unique(mesh.triangle_of.take(spokes_of(mesh, sites)))
    triangles = around[around != OUTSIDE]
    corners, centres = mesh.positions.take(mesh.triangles[triangles]), mesh.centres[triangles]
    if not (np.abs(centres) < 1e100).all():
        return whole_surface(domain)
    axes = domain.frame.inverse @ np.array([1, 1j])
    beside, outward = boundary.beside(sites)
    tips = _tips(corners[:, 0], centres, axes / np.abs(axes))
    tips = tips[boundary.depths(tips) >= -boundary.tolerance]
    crossings, crossed = _crossings(boundary, corners[:, 0], centres)
    places = np.concatenate([corners.ravel(), mesh.positions.take(beside), tips, crossings])
    if method.coordinates == "thiessen":  # the site nearest to the hull need not be on it
        outward = np.concatenate([outward, crossed])
    box = Box.around(np.stack(domain.frame.backward(places.real, places.imag), axis=1))
    box = box.widened(_margin(domain))
    if method.extrapolation != "none":
        ways = as_pairs(outward) @ domain.frame.inverse.T
        box.lower[(ways < 0).any(axis=0)] = -np.inf
        box.upper[(ways > 0).any(axis=0)] = np.inf
    if method.max_distance:
        # A site is the nearest in its tile. That lies within its circles, but not always within
        # the hull, and is another tile altogether where the distance ignores the anisotropy.
        in_hull = not len(beside) and (boundary.depths(corners[:, 0] + centres) > 0).all()
        if method.anisotropy_ratio != 1 or not (in_hull or method.extrapolation == "none"):
            box = box.joined(Box.around(domain.points[sites]).widened(_distance_limits(domain)))
    return box.within(whole_surface(domain))


def _margin(domain: Domain) -> float:
    boundary = domain.boundary
    shrinkage = float(np.abs(domain.frame.inverse).sum())
    return (_SLACK * boundary.diameter + 4 * boundary.tolerance) * shrinkage


def _distance_limits(domain: Domain) -> Floats:
    return domain.method.max_distance / np.array([domain.method.x_scale, 1]) + _margin(domain)


def _tips(anchors: Positions, centres: Positions, axes: Positions) -> Positions:
    """Where circles end along two axes. Each centre is measured from an anchor on its circle."""
    ways = np.concatenate([axes, -axes])[:, None]
    radii, seen = np.abs(centres), centres * ways.conj()
    # Radius plus offset cancels in the huge circle of a sliver, so it is rearranged.
    ahead = np.where(seen.real < 0, seen.imag**2 / (radii + np.abs(seen.real)), radii + seen.real)
    return (anchors + (ahead + 1j * seen.imag) * ways).ravel()


def _crossings(
    boundary: Boundary, anchors: Positions, centres: Positions
) -> tuple[Positions, Positions]:
    """The ends of the stretches of hull that lie in such circles, and their outward normals."""
    starts, radii, found, normals = boundary.corners, np.abs(centres), [], []
    sides = np.roll(starts, -1) - starts
    lengths = np.abs(sides)
    headings = sides / lengths
    for part in slices(len(anchors), max(1, (1 << 16) // len(starts))):
        offsets, centre = starts - anchors[part, None], centres[part, None]
        # At a distance t along a side, the circle's power is `power` + 2 t `middle` - t².
        middle = ((centre - offsets) * headings.conj()).real
        power = 2 * (centre.conj() * offsets).real - squared_length(offsets)
        power += _SLACK * (radii[part, None] + np.abs(offsets)) * (np.abs(offsets) + lengths)
        circle, side = np.nonzero(middle**2 + power > 0)
        middle, power = middle[circle, side], power[circle, side]
        far = middle + np.copysign(np.sqrt(middle**2 + power), middle)
        roots = np.sort([far, -power / far], axis=0)
        crossing = (roots[0] <= lengths[side]) & (roots[1] >= 0)
        ends = starts[side] + np.clip(roots, 0, lengths[side]) * headings[side]
        found.append(ends[:, crossing].ravel())
        normals.append(-1j * headings[side[crossing]])
    return np.concatenate(found), np.concatenate(normals)
