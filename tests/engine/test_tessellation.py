"""Tiles against their definition: the window, cut down by every other point's bisector."""

from fractions import Fraction

import numpy as np
import pytest

from natural_neighbour.engine import InputError, Tessellation
from support.layouts import LAYOUTS, lattice, layout, ring, turned

BOX = [[0, 0], [10, 0], [10, 10], [0, 10]]


def area(vertices):
    x, y = (vertices - vertices[:1]).T
    return (x * np.roll(y, -1) - np.roll(x, -1) * y).sum() / 2


def exact_tile(points, site, window):
    """Its area, and the points across its sides anticlockwise, in rational arithmetic."""
    x0, y0 = map(Fraction, points[site])
    outline = [(Fraction(x) - x0, Fraction(y) - y0, -1) for x, y in window]
    for other in np.argsort(np.hypot(*(points - points[site]).T))[1:].tolist():
        u, v = Fraction(points[other][0]) - x0, Fraction(points[other][1]) - y0
        excess = [u * x + v * y - (u * u + v * v) / 2 for x, y, _ in outline]
        if max(excess) <= 0:
            continue
        cut = []
        for i, (x, y, across) in enumerate(outline):
            (x1, y1, _), here, there = (
                outline[i + 1 - len(outline)],
                excess[i],
                excess[i + 1 - len(outline)],
            )
            if here <= 0:
                cut.append((x, y, other if here == 0 and there > 0 else across))
            if here * there < 0:
                share = here / (here - there)
                cut.append(
                    (x + share * (x1 - x), y + share * (y1 - y), other if here < 0 else across)
                )
        outline = cut
    vertices = np.array([(float(x), float(y)) for x, y, _ in outline])
    return area(vertices), [across for _, _, across in outline if across >= 0]


def from_least(ring_of_sites):
    sites = [int(site) for site in ring_of_sites]
    start = sites.index(min(sites)) if sites else 0
    return sites[start:] + sites[:start]


def links(tessellation):
    return {(a, int(b)) for a, ring in enumerate(tessellation.contiguities) for b in ring}


def assert_is_by_definition(points, window=None):
    points = np.array(points, float)
    tessellation = Tessellation(points, window)
    for site in range(len(points)):
        expected_area, neighbours = exact_tile(points, site, tessellation.window)
        assert tessellation.areas[site] == pytest.approx(expected_area, rel=1e-9)
        assert area(tessellation.tiles[site]) == pytest.approx(expected_area, rel=1e-9)
        assert from_least(tessellation.contiguities[site]) == from_least(neighbours)


@pytest.mark.parametrize(
    ("points", "window"),
    [
        ([[3, 4]], BOX),
        ([[3, 4]], None),
        ([[3, 4], [4, 3]], BOX),  # their bisector runs through two corners
        ([[1, 5], [2, 5], [7, 5], [9, 5]], None),
        ([[1, 1], [2, 2], [7, 7]], BOX),
        ([[5, 0.5], [4, 0.75], [6, 0.75], [5, 1]], BOX),
        ([[1, 1], [9, 1], [5, 1.5]], BOX),  # the outer two meet only below the window
        (lattice(4, 3), [[0, 0], [3, 0], [3, 2], [0, 2]]),
        (lattice(4, 3), None),
        ([[8, 9], [9, 8], [10, 5], [5, 0], [1, 2], [2, 9], [0, 5]], BOX),  # on one circle
        ([[2, 4], [8, 4], [5, 5], [5, 9]], BOX),  # three tiles meet on the window's edge
        (np.random.default_rng(0).uniform(-1, 1, (40, 2)), ring(7, 1.7)),
    ],
)
def test_tiles_and_contiguities_are_those_of_the_definition(points, window):
    assert_is_by_definition(points, window)


@pytest.mark.parametrize("name", LAYOUTS)
def test_tiles_partition_the_window_and_contiguity_is_symmetric(name):
    points = layout(name)
    tessellation = Tessellation(points)
    window = tessellation.window
    assert tessellation.areas.sum() == pytest.approx(area(window), rel=1e-9)
    assert links(tessellation) == {(b, a) for a, b in links(tessellation)}
    for site in range(0, len(points), 15):
        expected = exact_tile(points, site, window)[0]
        assert tessellation.areas[site] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("sides", [3, 4, 11])
def test_green_and_sibsons_count(sides):
    normals = ring(sides)
    effective = np.column_stack([normals, -np.ones(sides)])
    redundant = [3 * effective[0], effective[1] - [0, 0, 1], [1, 1, -50], [0, 0, -1]]
    points = np.random.default_rng(sides).uniform(-1.5, 1.5, (500, 2))
    tessellation = Tessellation(points, np.vstack([redundant, effective]))
    outside = np.flatnonzero((points @ normals.T >= 1).any(axis=1))
    assert tessellation.rejected.tolist() == outside.tolist()
    assert len(tessellation.window) == sides
    between_points = sum(map(len, tessellation.contiguities))
    with_constraints = sum(map(len, tessellation.tiles)) - between_points
    count = between_points + 2 * with_constraints + 2 * sides
    assert count == 4 * sides + 6 * (500 - len(outside)) - 6


def test_a_constraint_through_a_corner_is_redundant():
    constraints = [[-1, 0, 0], [0, -1, 0], [1, 0, -10], [0, 1, -10], [0.1, 0.7, -8]]
    np.testing.assert_allclose(Tessellation([[1, 1]], constraints).window, BOX, atol=1e-12)


def test_no_diagonal_of_a_turned_lattice_is_a_contiguity():
    points = turned(lattice(6, 6), 0.3) + np.array([612_345.0, 5_432_100.0])
    lengths = [np.hypot(*(points[a] - points[b])) for a, b in links(Tessellation(points))]
    np.testing.assert_allclose(lengths, np.ones(120), atol=1e-6)


def test_triangles_name_rows_and_pass_over_rejected_and_repeated_points():
    from scipy.spatial import Delaunay

    inner = np.random.default_rng(0).uniform(0, 10, (50, 2))
    tessellation = Tessellation([[20, 20], *inner, inner[0]], BOX)
    expected = sorted(np.sort(Delaunay(inner).simplices + 1).tolist())
    assert sorted(np.sort(tessellation.triangles).tolist()) == expected
    assert tessellation.areas[[0, -1]].tolist() == [0, 0]
    assert Tessellation([[0, 0], [1, 1], [2, 2]]).triangles.shape == (0, 3)


def test_edits_leave_what_a_fresh_build_gives_and_change_no_owner_outside_their_region():
    rng = np.random.default_rng(0)
    rows = dict(enumerate(lattice(3, 3, 4.0)))
    tessellation, probes = Tessellation(list(rows.values()), BOX), rng.uniform(0, 10, (400, 2))

    def owners():
        distances = np.linalg.norm(probes[:, None] - np.array(list(rows.values())), axis=2)
        return np.array(list(rows))[distances.argmin(axis=1)]

    for step in range(150):
        before, site = owners(), int(rng.choice(list(rows)))
        point = rng.integers(0, 6, 2) * 2.0 if step % 2 else rng.uniform(0, 10, 2)
        kind = rng.integers(3) if len(rows) > 1 else 0
        if kind == 2:
            change = tessellation.remove(site)
            del rows[site]
        else:
            change = tessellation.move(site, point) if kind else tessellation.insert(point)
            rows[change.site] = point
        moved = probes[owners() != before]
        assert ((moved >= change.lower) & (moved <= change.upper)).all()
        if step % 5 == 0:
            fresh, sites = Tessellation(list(rows.values()), BOX), list(rows)
            np.testing.assert_allclose(tessellation.areas[sites], fresh.areas, atol=1e-12)
            assert links(tessellation) == {(sites[a], sites[b]) for a, b in links(fresh)}


def test_one_tile_read_after_an_edit_is_that_of_the_whole():
    points = np.random.default_rng(0).uniform(0, 10, (2000, 2))
    tessellation = Tessellation(points, BOX)
    site = tessellation.insert([0.01, 0.01]).site
    tile, neighbours = tessellation.tiles[site], tessellation.contiguities[site]
    expected_area, expected = exact_tile(np.vstack([points, [0.01, 0.01]]), site, BOX)
    assert area(tile) == pytest.approx(expected_area)
    assert from_least(neighbours) == from_least(expected)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Tessellation([]), "at least one point"),
        (lambda: Tessellation([[11, 1]], BOX), "outside the window"),
        (lambda: Tessellation([[1, 1]], [[0, 0], [9, 0], [3, 3], [0, 9]]), "must be convex"),
        (lambda: Tessellation([[1, 1]], [[0, 0], [9, 9], [9, 0], [0, 9]]), "corners in order"),
        (lambda: Tessellation([[1, 1]], [[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda: Tessellation([[1, 1]], [[1, 0, -5], [-1, 0, 0], [0, 1, -5]]), "bounded"),
        (lambda: Tessellation([[1, 1]], [[1, 0, 5], [0, 1, 5], [-1, -1, 0]]), "their signs"),
        (lambda: Tessellation([[1, 1]], [0, 0, 5, 5]), "has the shape"),
        (lambda: Tessellation([[1, 1]], BOX).insert([11, 1]), "outside the window"),
        (lambda: Tessellation([[1, 1]], BOX).remove(0), "at least one point"),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
