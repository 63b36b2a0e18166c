"""Coordinates in three dimensions, against clipped tiles and natinterp3d."""

import numpy as np
import pytest
from scipy.spatial import Delaunay

from natural_neighbour.engine import Grid, InverseDistance, NaturalNeighbourInterpolator
from natural_neighbour.engine.volume import delaunay
from support.clipped_volumes import clipped_weights
from support.volumes import LAYOUTS, UTM_CORNER, lattice, slope_across, survey

LINEAR_METHODS = [
    {},
    {"order": 0},
    {"coordinates": "barycentric"},
    {"smoothness": "farin", "vertical_scale": "auto"},
]


def weights(points, queries, **options):
    volume = NaturalNeighbourInterpolator(points, np.zeros(len(points)), **options)
    return volume.weights(queries).toarray()


@pytest.mark.parametrize("name", LAYOUTS)
def test_weights_match_clipped_tiles(name):
    points, queries, inner = survey(name)
    random = np.random.default_rng(1)
    off_sites = np.abs(queries[:, None] - points).max(axis=2).min(axis=1) > 0
    special = random.choice(queries[inner & off_sites], 3, replace=False)
    # A hair from a special place is worse for the arithmetic than the place itself.
    queries = np.vstack([special, special[0] + 1e-7 * (points[5] - special[0]) + [0, 0, 1e-8]])
    expected = np.array([clipped_weights(points, query) for query in queries])
    for order in (0, 1):
        found = weights(points, queries, order=order)
        np.testing.assert_allclose(found, expected[:, order], rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_linear_field_is_reproduced_on_faces_edges_sites_and_the_hull(name):
    points, queries, _ = survey(name)
    field = slope_across(points)
    for options in LINEAR_METHODS:
        found = NaturalNeighbourInterpolator(points, field(points), **options)(queries)
        np.testing.assert_allclose(found, field(queries), rtol=0, atol=1e-8, err_msg=str(options))


def awkward_clouds():
    random = np.random.default_rng(9)
    cube, cloud = lattice(*[np.arange(4)] * 3), random.random((40, 3))
    directions = random.normal(size=(40, 3))
    return {
        "near duplicates": np.vstack([cloud, cloud[:15] + random.normal(size=(15, 3)) * 1e-12]),
        "shaken lattice": cube + random.normal(size=cube.shape) * 1e-13,
        "sphere": directions / np.linalg.norm(directions, axis=1)[:, None],
        "foil": cloud * [1, 1, 1e-7],
        "degrees and metres": cube * [1e-3, 1e-3, -10] + [15, 50, 0],
    }


@pytest.mark.parametrize("name", awkward_clouds())
def test_queries_between_and_a_hair_from_the_sites_of_awkward_clouds(name):
    points, random = awkward_clouds()[name], np.random.default_rng(10)
    starts, ends = random.choice(points, (2, 300))
    shares = np.concatenate([np.full(100, 0.5), 10 ** random.uniform(-16, 0, 200)])
    queries, field = starts + shares[:, None] * (ends - starts), slope_across(points)
    volume = NaturalNeighbourInterpolator(points, field(points))
    np.testing.assert_allclose(volume(queries), field(queries), rtol=0, atol=1e-9)
    slopes = volume.gradient(queries[:100]) * np.ptp(points, axis=0)
    np.testing.assert_allclose(slopes - [1, -0.7, 0.9], 0, atol=1e-3)


@pytest.mark.parametrize("name", ["scattered", "lattice", "turned uneven boreholes"])
def test_every_sample_is_honoured_in_any_order(name):
    points, queries, _ = survey(name, 4)
    random = np.random.default_rng(2)
    values, order = random.normal(size=len(points)), random.permutation(len(points))
    for options in ({}, {"coordinates": "barycentric"}, {"coordinates": "thiessen"}):
        volume = NaturalNeighbourInterpolator(points, values, **options)
        shuffled = NaturalNeighbourInterpolator(points[order], values[order], **options)
        assert np.array_equal(volume(points), values)
        np.testing.assert_allclose(shuffled(queries), volume(queries), rtol=0, atol=1e-7)


def test_rounding_on_the_sides_of_turned_boreholes_does_not_bring_in_far_samples():
    straight, turned = (weights(*survey(name)[:2]) for name in ("boreholes", "turned boreholes"))
    np.testing.assert_allclose(turned, straight, rtol=0, atol=1e-6)


def test_the_hull_is_the_limit_of_the_inside_and_nothing_lies_beyond_it():
    points, _, _ = survey("lattice")
    on_face, inward = np.array([1.25, 0.5, 3.0]), np.array([0, 0, -1e-11])
    expected = clipped_weights(points, on_face + inward)[1]
    found = weights(points, [on_face, on_face - inward, [np.nan, 1, 1], [1e300, 1, 1]])
    np.testing.assert_allclose(found[0], expected, rtol=0, atol=1e-9)
    assert not found[1:].any()


def test_weights_match_natinterp3d():
    natinterp3d = pytest.importorskip("natinterp3d")
    random = np.random.default_rng(4)
    points, queries = random.random((1500, 3)), random.uniform(0.25, 0.75, (1000, 3))
    expected = natinterp3d.get_weights(queries, points, parallel=False).toarray()
    np.testing.assert_allclose(weights(points, queries), expected, rtol=0, atol=1e-9)


def test_insertion_in_rounds_gives_the_tetrahedra_of_qhull(monkeypatch):
    points = np.random.default_rng(5).normal(size=(400, 3))
    monkeypatch.setattr(delaunay, "checked_qhull", lambda _: None)
    found = delaunay.tetrahedralise(points.T.copy()).corners
    assert set(map(frozenset, found.tolist())) == set(map(frozenset, Delaunay(points).simplices))


def test_a_tight_cluster_that_qhull_drops_is_kept():
    random = np.random.default_rng(6)
    cluster = random.random((40, 3)) * 1e-3
    points = np.vstack([random.uniform(-2e5, 2e5, (40, 3)), cluster]) + UTM_CORNER
    assert len(Delaunay(points - points.mean(axis=0)).coplanar)
    query = points[40:].mean(axis=0)
    expected = clipped_weights(points, query)[1]
    np.testing.assert_allclose(weights(points, [query])[0], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["scattered", "lattice at UTM", "turned uneven boreholes"])
@pytest.mark.parametrize("options", [{}, {"order": 0}, {"smoothness": "farin"}])
def test_a_grid_has_the_values_of_its_cell_centres(name, options):
    points, _, _ = survey(name)
    values = np.random.default_rng(7).normal(size=(len(points), 2))
    volume = NaturalNeighbourInterpolator(points, values, **options)
    low, high = points.min(axis=0), points.max(axis=0)
    size = (high[0] - low[0]) / 12
    grid = Grid(low[0] - 1.5 * size, high[1] + 1.5 * size, size, 15, 16)
    levels = low[2] + (high[2] - low[2]) * np.array([-0.1, 0, 0.37, 0.5, 1])
    expected = volume(lattice(levels, grid.northings(), grid.eastings())[:, ::-1])
    assert 0.2 < np.isfinite(expected).mean() < 0.8
    np.testing.assert_allclose(volume.grid(grid, levels).reshape(-1, 2), expected, atol=1e-8)


def test_linear_nearest_and_inverse_distance_follow_their_definitions():
    from scipy.interpolate import LinearNDInterpolator

    random = np.random.default_rng(8)
    points, values, queries = random.random((80, 3)), random.random(80), random.random((300, 3))
    scale = [1, 1, 2.5]

    def ours(coordinates):
        options = {"coordinates": coordinates, "vertical_scale": 2.5}
        return NaturalNeighbourInterpolator(points, values, **options)(queries)

    linear = LinearNDInterpolator(points * scale, values)(queries * scale)
    np.testing.assert_allclose(ours("barycentric"), linear, atol=1e-11)
    distances = np.linalg.norm((queries[:, None] - points) * scale, axis=2)
    nearest = values[distances.argmin(axis=1)]
    np.testing.assert_array_equal(ours("thiessen"), nearest + 0 * linear)
    shares = (distances <= 0.2) / distances**3
    with np.errstate(invalid="ignore"):
        blended = shares @ values / shares.sum(axis=1) + 0 * linear
    assert np.isnan(linear).sum() < np.isnan(blended).sum() < 250
    np.testing.assert_allclose(ours(InverseDistance(0.2, 3)), blended, atol=1e-12)
