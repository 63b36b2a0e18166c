"""Natural neighbour coordinates from their definition, in rational arithmetic.

Nothing here knows about triangles. Put the query at the origin, with sites at offsets d. In the
power diagram that handicaps the query by s, its tile is {y : 2 y·d ≤ |d|² − s for every d}. The
side that faces site i lies on the line y = d_i (|d_i|² − s) / (2 |d_i|²) + u · perpendicular(d_i),
so its extent in u is its length over |d_i|: the Laplace weight. The other sites bound u linearly
in s, so as s varies the side sweeps a convex polygon in the (u, s) plane. Every coordinate system
is a width or a moment of those polygons.
"""

from fractions import Fraction

import numpy as np

FAR = Fraction(10) ** 80


def _clip(polygon, a, b, c):
    """The part of a convex polygon where a·u + b·s ≤ c."""
    slacks = [c - a * u - b * s for u, s in polygon]
    kept = []
    for index, (corner, slack) in enumerate(zip(polygon, slacks)):
        before, slack_before = polygon[index - 1], slacks[index - 1]
        if slack < 0 < slack_before or slack_before < 0 < slack:
            share = slack_before / (slack_before - slack)
            kept.append(tuple(p + share * (q - p) for p, q in zip(before, corner)))
        if slack >= 0:
            kept.append(corner)
    return kept


def _sweeps(points, query, lowest, highest=FAR):
    """For each site, the polygon that its side sweeps while s runs from lowest to highest."""
    x, y = map(Fraction, query)
    offsets = [(Fraction(east) - x, Fraction(north) - y) for east, north in points]
    rivals = sorted((dx * dx + dy * dy, dx, dy) for dx, dy in offsets)
    sweeps = []
    for dx, dy in offsets:
        squared = dx * dx + dy * dy
        polygon = [(-FAR, lowest), (FAR, lowest), (FAR, highest), (-FAR, highest)]
        for rival_squared, rival_x, rival_y in rivals:
            along = dx * rival_x + dy * rival_y
            across = dx * rival_y - dy * rival_x
            polygon = _clip(polygon, 2 * across, 1 - along / squared, rival_squared - along)
            if not polygon:
                break
        sweeps.append(polygon)
    return sweeps


def _width(polygon, level):
    ends = [u for u, s in polygon if s == level]
    return max(ends) - min(ends) if ends else 0


def _moment(polygon, power):
    """∬ s^power du ds, by Green's theorem."""
    total = 0
    for (u0, s0), (u1, s1) in zip(polygon, polygon[1:] + polygon[:1]):
        if s0 != s1:
            slope = (u1 - u0) / (s1 - s0)
            total += (u0 - slope * s0) * (s1 ** (power + 1) - s0 ** (power + 1)) / (power + 1)
            total += slope * (s1 ** (power + 2) - s0 ** (power + 2)) / (power + 2)
    return total


def _normalised(weights):
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


def _handicaps(points, query, *parameters):
    """The s of each weak Minkowski parameter t: 0 at t = 1, and the tile vanishes at t = 0."""
    vanishing = max(s for polygon in _sweeps(points, query, Fraction(0)) for _, s in polygon)
    return [(1 - Fraction(t)) * vanishing for t in parameters]


def standard_weights(points, query, highest_order):
    """Rows of weights of order 0 and up, for a query strictly inside the hull and on no site.

    Order k integrates order 0 k times over, which Cauchy's formula makes one moment.
    """
    sweeps = _sweeps(points, query, Fraction(0))
    rows = [[_width(polygon, 0) for polygon in sweeps]]
    rows += [[_moment(polygon, power) for polygon in sweeps] for power in range(highest_order)]
    return np.array([_normalised(row) for row in rows])


def weak_minkowski_weights(points, query, t):
    (level,) = _handicaps(points, query, t)
    return _normalised([_width(polygon, level) for polygon in _sweeps(points, query, level)])


def integrated_minkowski_weights(points, query, start, stop, power=0):
    """The integral of (1 − t)^power times the weak Minkowski weights, from start to stop."""
    sweeps = _sweeps(points, query, *_handicaps(points, query, stop, start))
    return _normalised([_moment(polygon, power) for polygon in sweeps])
