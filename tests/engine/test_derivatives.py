"""Derivatives of the surface, and the estimates at the sites that it is built from."""

import numpy as np
import pytest

from natural_neighbour.engine import InputError, NaturalNeighbourInterpolator, WeakMinkowski
from support.exact_geometry import depth_in_hull
from support.layouts import (
    LAYOUTS,
    UTM,
    awkward_probes,
    covering_grid,
    lattice,
    layout,
    rough_values,
    scattered_probes,
    turned,
)
from support.polynomials import Polynomial
from support.stored_values import read_table
from support.surfaces import (
    SMOOTH,
    assert_close,
    random_derivatives,
    surface_with_derivatives,
)

pytestmark = pytest.mark.filterwarnings("ignore:Sibson's fit gives no second derivatives")

ESTIMATORS = ["sibson", "quadratic", "cubic", "two-stage"]
METHODS = [
    *({"order": order} for order in (0, 1, 2, 8)),
    *({"smoothness": smoothness} for smoothness in SMOOTH),
    {"coordinates": "barycentric"},
    {"smoothness": "hiyoshi", "anisotropy": (3, 40)},
]


def differences(function, probes, step):
    """Central differences, in a new last axis."""
    slopes = [function(probes + step * way) - function(probes - step * way) for way in np.eye(2)]
    return np.stack(slopes, axis=-1) / (2 * step)


@pytest.mark.parametrize("options", METHODS, ids=str)
@pytest.mark.parametrize("name", ["random", "square_lattice"])
def test_gradient_and_hessian_match_differences(name, options):
    points = layout(name, 60)
    derivatives = random_derivatives(len(points), scale=10)
    surface = surface_with_derivatives(points, rough_values(points), *derivatives, **options)
    probes = scattered_probes(points, 60)
    probes = probes[depth_in_hull(points, probes) > 1]
    assert_close(surface.gradient(probes), differences(surface, probes, 2.0**-14), 1e-6)
    assert_close(surface.hessian(probes), differences(surface.gradient, probes, 2.0**-14), 1e-5)


@pytest.mark.parametrize(("smoothness", "degree"), [("c0", 1), ("farin", 2), ("hiyoshi", 3)])
@pytest.mark.parametrize("name", ["random", "square_lattice", "utm", "cocircular"])
def test_derivatives_of_a_polynomial_are_exact_on_edges_and_beside_sites(name, smoothness, degree):
    points = layout(name)
    field, probes = Polynomial(degree, points), awkward_probes(points, 200)
    derivatives = field.gradient(points), field.hessian(points)
    surface = surface_with_derivatives(points, field(points), *derivatives, smoothness)
    assert_close(surface.gradient(probes) * field.size, field.gradient(probes) * field.size, 1e-6)
    if smoothness == "hiyoshi":
        bends = surface.hessian(probes) - field.hessian(probes)
        assert_close(bends * field.size**2, 0, 1e-4)


@pytest.mark.parametrize("smoothness", SMOOTH)
def test_at_the_sites_the_derivatives_are_those_given(smoothness):
    points = layout("random")
    gradients, hessians = random_derivatives(len(points), scale=10)
    surface = surface_with_derivatives(
        points, rough_values(points), gradients, hessians, smoothness
    )
    assert_close(surface.gradient(points), 0 if smoothness == "flat" else gradients)
    if smoothness == "hiyoshi":
        assert_close(surface.hessian(points), hessians)


def test_derivatives_are_undefined_outside_the_hull():
    points = layout("random")
    surface = NaturalNeighbourInterpolator(points, rough_values(points), smoothness="farin")
    assert np.isnan(surface.gradient([[-5, 50]])).all()
    assert np.isnan(surface.hessian([[-5, 50]])).all()


@pytest.mark.parametrize("coordinates", ["thiessen", WeakMinkowski(0.6)], ids=str)
def test_coordinates_that_offer_no_derivatives_say_so(coordinates):
    points = layout("random")
    surface = NaturalNeighbourInterpolator(points, rough_values(points), coordinates=coordinates)
    with pytest.raises(InputError, match="slope"):
        surface.gradient([[50, 50]])


def estimated(points, values, estimator):
    """A C2 surface, whose derivatives at the sites are the estimates."""
    return NaturalNeighbourInterpolator(points, values, smoothness="hiyoshi", derivatives=estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_estimator_finds_a_plane(name, estimator):
    points = layout(name)
    plane, probes = Polynomial(1, points), awkward_probes(points, 100)
    surface = estimated(points, plane(points), estimator)
    assert_close(surface.gradient(points) * plane.size, plane.gradient(points) * plane.size, 1e-5)
    assert_close(surface(probes), plane(probes), 1e-6)


@pytest.mark.parametrize(("estimator", "degree"), [("quadratic", 2), ("cubic", 3)])
@pytest.mark.parametrize("name", ["random", "utm", "square_lattice", "gappy_lattice"])
def test_fits_are_exact_for_their_degree_on_the_hull_too(name, estimator, degree):
    points = layout(name)
    field = Polynomial(degree, points)
    surface = estimated(points, field(points), estimator)
    assert_close((surface.gradient(points) - field.gradient(points)) * field.size, 0, 1e-8)
    assert_close((surface.hessian(points) - field.hessian(points)) * field.size**2, 0, 1e-7)


@pytest.mark.parametrize("name", ["random", "utm", "gappy_lattice"])
def test_sibsons_fit_is_exact_for_spherical_quadratics_inside_the_hull(name):
    points = layout(name)
    bowl, inner = (
        Polynomial(2, points, spherical=True),
        points[depth_in_hull(points, points) > 1e-6],
    )
    surface = estimated(points, bowl(points), "sibson")
    assert_close((surface.gradient(inner) - bowl.gradient(inner)) * bowl.size, 0, 1e-8)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("smoothness", ["sibson", "farin", "hiyoshi", "squared"])
def test_three_points_give_their_plane(smoothness, estimator):
    points = UTM + np.array([[0, 0], [40, 5], [10, 30]])
    plane, probes = Polynomial(1, points), scattered_probes(points, 30)
    surface = NaturalNeighbourInterpolator(
        points, plane(points), smoothness=smoothness, derivatives=estimator
    )
    assert_close(surface(probes), plane(probes))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimates_on_a_lattice_ignore_the_diagonals(estimator):
    points = lattice(8, 7)
    values = rough_values(points)
    mirrored = estimated(points * [-1, 1], values, estimator).gradient(points * [-1, 1])
    assert_close(mirrored * [-1, 1], estimated(points, values, estimator).gradient(points))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("wobble", [0, 1e-6, 1e-2])
@pytest.mark.parametrize("lines", [2, 3, 6])
def test_noisy_survey_lines_give_no_wild_surface(lines, wobble, estimator):
    """Few lines cannot fix a curvature across them, and their wobble must not seem to."""
    rng = np.random.default_rng(0)
    points = lattice(80, lines) * [1, 20]
    points = turned(points + wobble * rng.normal(size=points.shape), 0.4)
    plane, probes = Polynomial(1, points), scattered_probes(points, 500)
    noisy = plane(points) + 1e-3 * rng.normal(size=len(points))
    assert_close(estimated(points, noisy, estimator)(probes), plane(probes), 0.05)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-12])
def test_near_duplicates_that_disagree_give_no_wild_surface(gap, estimator):
    points = layout("random")
    plane, probes = Polynomial(1, points), scattered_probes(points, 1000)
    values = np.concatenate([plane(points), plane(points[:10]) + 0.01])
    surface = estimated(np.vstack([points, points[:10] + gap]), values, estimator)
    assert_close(surface(probes), plane(probes), 0.1)


def assert_overshoots_by_less_than_the_range(points, values, smoothness):
    surface = NaturalNeighbourInterpolator(points, values, smoothness=smoothness)
    raster, span = surface.grid(covering_grid(points, 150)), np.ptp(values)
    assert values.min() - span < np.nanmin(raster) < np.nanmax(raster) < values.max() + span


@pytest.mark.parametrize("smoothness", ["sibson", "farin", "hiyoshi", "squared"])
def test_the_roughness_of_a_shore_is_not_carried_across_a_bay(smoothness):
    """The hull closes the bay with one edge, hundreds of times the spacing of the points."""
    rng = np.random.default_rng(0)
    x, inland = rng.uniform([-300, 0], [300, 6], (3000, 2)).T
    points = np.column_stack([x, x**2 / 3000 - inland])
    values = Polynomial(1, points)(points) + 0.01 * rng.normal(size=len(points))
    assert_overshoots_by_less_than_the_range(points, values, smoothness)


@pytest.mark.parametrize("smoothness", ["farin", "hiyoshi"])
def test_lidar_ground_gives_no_wild_surface(smoothness, shared_data):
    samples = read_table(shared_data / "lidar_autzen/autzen_ground.csv")
    assert_overshoots_by_less_than_the_range(samples[:, :2], samples[:, 2], smoothness)
