"""Table 1 of Bobach, Hering-Bertram and Umlauf: each claim holds, and fails one order higher."""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pytest
from numpy.polynomial import Chebyshev
from scipy.spatial import Delaunay

from support.layouts import lattice, ring, rough_values, scattered_probes
from support.polynomials import Polynomial
from support.surfaces import assert_close, random_derivatives, surface_with_derivatives

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Row(NamedTuple):
    options: dict
    across_circles: int
    at_sites: int
    precision: float


SPHERICAL = 1.5  # Between planes and all quadratics.
TABLE = {
    "Laplace": Row({"order": 0}, 0, 0, 1),
    "Sibson C0": Row({"order": 1}, 1, 0, 1),
    "Standard, order 2": Row({"order": 2}, 2, 0, 1),
    "Standard, order 3": Row({"order": 3}, 3, 0, 1),
    "Sibson C1": Row({"smoothness": "sibson"}, 1, 1, SPHERICAL),
    "Farin": Row({"smoothness": "farin"}, 1, 1, 2),
    "Squared": Row({"smoothness": "squared", "order": 1}, 1, 1, 2),
    "Hiyoshi": Row({"smoothness": "hiyoshi"}, 2, 2, 3),
    # Not in the table: the coordinates alone decide the continuity across circles.
    "Flat": Row({"smoothness": "flat"}, 1, 1, 0),
    "Farin on order 2": Row({"smoothness": "farin", "order": 2}, 2, 1, 2),
    "Farin on Laplace": Row({"smoothness": "farin", "order": 0}, 0, 1, 2),
    "Hiyoshi on Sibson": Row({"smoothness": "hiyoshi", "order": 1}, 1, 2, 3),
}
each_row = pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)

# A jittered triangular lattice: few circles cross any short path.
POINTS = lattice(5, 5) @ [[1, 0], [0.5, 0.87]] + np.random.default_rng(0).uniform(
    -0.1, 0.1, (25, 2)
)
CENTRAL = 12
GRADIENTS, HESSIANS = random_derivatives(len(POINTS))
REACH = 0.06


def surface_of(row, values, gradients, hessians):
    """The engine must warn of just those rows whose coordinates are the weaker part."""
    mismatched = row.across_circles < row.at_sites
    warning = pytest.warns(UserWarning, match=f"only C{row.across_circles} between the points")
    with warning if mismatched else nullcontext():
        return surface_with_derivatives(POINTS, values, gradients, hessians, **row.options)


def rough_surface(row):
    return surface_of(row, rough_values(POINTS), GRADIENTS, HESSIANS)


def delaunay_circles():
    a, b, c = POINTS[Delaunay(POINTS).simplices.T]
    sides = np.stack([b - a, c - a], axis=1)
    to_centre = np.linalg.solve(2 * sides, (sides**2).sum(axis=2, keepdims=True))[..., 0]
    return a + to_centre, np.linalg.norm(to_centre, axis=1)


def is_clear(start, direction):
    """Whether a short path meets no circle after its start, so that the surface is analytic."""
    centres, radii = delaunay_circles()
    path = start + np.linspace(1e-6, 1.2 * REACH, 50)[:, None] * direction
    inside = np.linalg.norm(path[:, None] - centres, axis=2) < radii
    return (inside == inside[0]).all()


def circle_crossings():
    """Places on the circles through the central site, each with the circle's normal."""
    crossings = [
        (centre + radius * normal, normal)
        for centre, radius in zip(*delaunay_circles())
        if abs(np.linalg.norm(POINTS[CENTRAL] - centre) - radius) < 1e-9
        for normal in ring(9)
    ]
    return [
        (place, normal)
        for place, normal in crossings
        if np.linalg.norm(POINTS - place, axis=1).min() > 0.35
        and is_clear(place, normal)
        and is_clear(place, -normal)
    ]


def one_sided_derivatives(surface, start, direction, side):
    """Derivatives 0 to 4 along the direction at the start, from values on one side of it alone."""
    steps = side * REACH * (1 - np.cos(np.pi * (np.arange(40) + 0.5) / 40)) / 2
    fit = Chebyshev.fit(steps, surface(start + steps[:, None] * direction), 9)
    return np.array([fit.deriv(order)(0) for order in range(5)])


def assert_continuous_to_exactly(order, surface, crossings):
    assert len(crossings) >= 3
    jumps = np.abs(
        [
            one_sided_derivatives(surface, *crossing, 1)
            - one_sided_derivatives(surface, *crossing, -1)
            for crossing in crossings
        ]
    ).max(axis=0)
    # Each differentiation of the fit magnifies its error a few hundred times.
    noise = np.array([1e-10, 1e-7, 1e-4, 1e-2])
    assert (jumps[: order + 1] < noise[: order + 1]).all(), jumps
    assert jumps[order + 1] > 100 * noise[order], jumps
    assert jumps[order + 1] > 0.05, jumps


@each_row
def test_continuity_across_delaunay_circles(row):
    assert_continuous_to_exactly(row.across_circles, rough_surface(row), circle_crossings())


@each_row
def test_continuity_at_sites(row):
    site = POINTS[CENTRAL]
    lines = [(site, way) for way in ring(13) if is_clear(site, way) and is_clear(site, -way)]
    surface = rough_surface(row)
    assert_continuous_to_exactly(row.at_sites, surface, lines)

    for _, way in lines:
        slope = 0 if row.precision == 0 else GRADIENTS[CENTRAL] @ way
        given = [rough_values(POINTS)[CENTRAL], slope, way @ HESSIANS[CENTRAL] @ way]
        found = one_sided_derivatives(surface, site, way, 1)
        assert_close(found[: row.at_sites + 1], given[: row.at_sites + 1], 1e-4)


def worst_error(precision, row, with_hessians=True):
    field = Polynomial(int(np.ceil(precision)), POINTS, spherical=precision == SPHERICAL)
    hessians = field.hessian(POINTS) * with_hessians
    surface = surface_of(row, field(POINTS), field.gradient(POINTS), hessians)
    probes = scattered_probes(POINTS, 300)
    return np.abs(surface(probes) - field(probes)).max()


@each_row
def test_precision(row):
    ladder = [0, 1, SPHERICAL, 2, 3, 4]
    assert worst_error(row.precision, row) < 1e-11
    assert worst_error(ladder[ladder.index(row.precision) + 1], row) > 1e-5


def test_squared_coordinates_as_printed_reproduce_only_planes():
    """The paper's formula blends tangent planes; the table's P² needs the Hessians added."""
    row = TABLE["Squared"]
    assert worst_error(1, row, with_hessians=False) < 1e-11
    assert worst_error(SPHERICAL, row, with_hessians=False) > 1e-3
