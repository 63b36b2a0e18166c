"""Values that were computed elsewhere in exact arithmetic."""

import numpy as np
import pytest

from natural_neighbour.engine import Grid, NaturalNeighbourInterpolator
from support.stored_values import read_table, smooth_samples, stored
from support.surfaces import assert_close, surface_with_derivatives

MADE_UP = [
    "cluster_in_wide_survey",
    "cocircular",
    "fanned_lines",
    "hull_slivers",
    "lattice",
    "turned_lattice_utm",
]
PUBLIC = {
    "altimeter_lattice": "nn-c/example4.csv",
    "autzen_ground": "lidar_autzen/autzen_ground.csv",
    "contours": "nn-c/example6.csv",
    "davis_topo": "davis_topo/topo.csv",
    "sonar_track": "nn-c/example2.csv",
}


def check_order(samples, expected, order):
    surface = NaturalNeighbourInterpolator(samples[:, :2], samples[:, 2], order=order)
    assert_close(surface(expected[:, :2]), expected[:, 2 + order], 1e-9 * np.ptp(samples[:, 2]))
    return surface


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("name", MADE_UP)
def test_made_up_inputs_through_call_and_grid(name, order):
    samples, expected = stored(name)
    surface = check_order(samples, expected, order)

    size, checked = 2.0**-6, 0
    for x, y, value in expected[:, [0, 1, 2 + order]]:
        grid = Grid(west=x - size / 2, north=y + size / 2, pixel_size=size, columns=3, rows=3)
        if (grid.west + size / 2, grid.north - size / 2) == (x, y):
            assert_close(surface.grid(grid)[0, 0], value, 1e-9 * np.ptp(samples[:, 2]))
            checked += 1
    assert checked > len(expected) / 2


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("name", PUBLIC)
def test_public_data_sets(name, order, shared_data, shared_expected):
    samples = read_table(shared_data / PUBLIC[name])
    check_order(samples, read_table(shared_expected / f"{name}.values.csv"), order)


@pytest.mark.parametrize(("smoothness", "column"), [("sibson", 2), ("farin", 3), ("hiyoshi", 4)])
def test_smooth_interpolants(smoothness, column):
    samples, expected = stored("smooth")
    surface = surface_with_derivatives(*smooth_samples(samples), smoothness)
    assert_close(surface(expected[:, :2]), expected[:, column])
