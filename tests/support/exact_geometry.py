"""Plane geometry in Python's unbounded integers, to judge the engine's floats by."""

from fractions import Fraction

import numpy as np


def as_integers(points):
    """The same figure, enlarged by a power of two until every coordinate is whole."""
    fractions = [(Fraction(x), Fraction(y)) for x, y in np.asarray(points, float).tolist()]
    scale = max(part.denominator for point in fractions for part in point)
    return [(int(x * scale), int(y * scale)) for x, y in fractions]


def turn(a, b, c):
    """Twice the signed area: positive when a, b, c run anticlockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def in_circle(a, b, c, d):
    """Positive when d is strictly inside the circle through the anticlockwise a, b, c."""
    lift_a, lift_b, lift_c = ((x - d[0]) ** 2 + (y - d[1]) ** 2 for x, y in (a, b, c))
    return lift_a * turn(d, b, c) + lift_b * turn(d, c, a) + lift_c * turn(d, a, b)


def hull_edges(points):
    """The anticlockwise boundary as (h, 2) index pairs, through every point that lies on it."""
    exact = as_integers(points)
    west_to_east = sorted(range(len(exact)), key=exact.__getitem__)
    edges = []
    for sweep in (west_to_east, west_to_east[::-1]):
        chain = []
        for index in sweep:
            while len(chain) > 1 and turn(exact[chain[-2]], exact[chain[-1]], exact[index]) < 0:
                chain.pop()
            chain.append(index)
        edges += zip(chain, chain[1:])
    return np.array(edges)


def depth_in_hull(points, queries):
    """How far inside the hull each query is, to rounding; negative outside."""
    depth = np.full(len(queries), np.inf)
    for start, end in points[hull_edges(points)]:
        (dx, dy), (x, y) = end - start, (queries - start).T
        depth = np.minimum(depth, (dx * y - dy * x) / np.hypot(dx, dy))
    return depth


def delaunay_faults(points, triangles, neighbours):
    """Every way in which the triangles fail to be a Delaunay triangulation of all the points."""
    exact = as_integers(points)
    triangles, faults, left_of = triangles.tolist(), [], {}
    for number, corners in enumerate(triangles):
        if turn(*(exact[corner] for corner in corners)) <= 0:
            faults.append(f"triangle {corners} is flat or clockwise")
        for side in range(3):
            start, end, apex = corners[side:] + corners[:side]
            if (start, end) in left_of:
                faults.append(f"two triangles lie left of edge {start, end}")
            left_of[start, end] = number, side, apex

    boundary = set()
    for (start, end), (number, side, apex) in left_of.items():
        across, _, far_apex = left_of.get((end, start), (-1, None, None))
        if neighbours[number, side] != across:
            faults.append(f"the wrong neighbour lies across edge {start, end}")
        if across < 0:
            boundary.add((start, end))
        elif in_circle(exact[start], exact[end], exact[apex], exact[far_apex]) > 0:
            faults.append(f"point {far_apex} is inside the circle of {start, end, apex}")

    if boundary != set(map(tuple, hull_edges(points).tolist())):
        faults.append("the boundary is not the convex hull")
    if {start for start, _ in left_of} != set(range(len(exact))):
        faults.append("some points are unused")
    return faults
