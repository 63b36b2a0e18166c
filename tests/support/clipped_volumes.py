"""Sibson and Laplace weights from their definition: tiles clipped in rational arithmetic.

A corner is three integers and their common denominator.
"""

import math
from fractions import Fraction

import numpy as np


def _dot(u, v):
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def _cross(u, v):
    return (u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0])


def _box(reach):
    faces = {}
    for axis in range(3):
        for sign in (1, -1):
            square = [(sign, u, sign * v) for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
            faces["box", axis, sign] = [
                (*(reach * corner[(i - axis) % 3] for i in range(3)), 1) for corner in square
            ]
    return faces


def _clipped(faces, near, far, label):
    """The part of a polyhedron that is nearer `near`. Faces run anticlockwise from outside."""
    normal = tuple(2 * (b - a) for a, b in zip(near, far))
    offset = _dot(far, far) - _dot(near, near)
    corners = {corner for face in faces.values() for corner in face}
    excess = {corner: _dot(normal, corner) - offset * corner[3] for corner in corners}
    if all(value <= 0 for value in excess.values()):
        return faces
    kept, following = {}, {}
    for name, face in faces.items():
        polygon = []
        for a, b in zip(face, face[1:] + face[:1]):
            if excess[a] < 0:
                polygon.append(a)
            if (excess[a] < 0) != (excess[b] < 0):
                crossing = [abs(excess[b]) * p + abs(excess[a]) * q for p, q in zip(a, b)]
                divisor = math.gcd(*crossing)
                polygon.append(tuple(number // divisor for number in crossing))
                if excess[a] < 0:
                    leaves = polygon[-1]
                else:
                    returns = polygon[-1]
        if polygon:
            kept[name] = [a for a, b in zip(polygon, polygon[1:] + polygon[:1]) if a != b]
            if any(excess[corner] >= 0 for corner in face) and leaves != returns:
                following[returns] = leaves
    if following:
        cap = [next(iter(following))]
        while following[cap[-1]] != cap[0]:
            cap.append(following[cap[-1]])
        kept[label] = cap
    return kept


def _cone(face):
    """Six times the volume between a face and the origin, to 200 binary places a corner."""
    face = [[(number << 200) // corner[3] for number in corner[:3]] for corner in face]
    return sum(_dot(face[0], _cross(a, b)) for a, b in zip(face[1:], face[2:]))


def clipped_weights(points, query):
    """Laplace's and Sibson's (n,) weights, for a query inside the hull and off the sites."""
    offsets = [[Fraction(p) - Fraction(q) for p, q in zip(point, query)] for point in points]
    unit = max(number.denominator for offset in offsets for number in offset)
    sites = [tuple(int(number * unit) for number in offset) for offset in offsets]
    tile = _box(unit << 90)
    for number in sorted(range(len(sites)), key=lambda i: _dot(sites[i], sites[i])):
        tile = _clipped(tile, (0, 0, 0), sites[number], number)
    assert all(isinstance(name, int) for name in tile), "the query is not inside the hull"
    laplace, sibson = [0] * len(sites), [0] * len(sites)
    for number, face in tile.items():
        laplace[number] = _cone(face) // _dot(sites[number], sites[number])
        stolen = tile
        for other in sorted(set(tile) - {number}, key=lambda i: math.dist(sites[i], sites[number])):
            stolen = _clipped(stolen, sites[number], sites[other], ("old", other))
        sibson[number] = sum(map(_cone, stolen.values()))
    return [np.array([w / sum(weights) for w in weights]) for weights in (laplace, sibson)]
