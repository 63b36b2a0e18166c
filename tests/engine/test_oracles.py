"""The judges are judged: each oracle meets values found another way, and catches planted faults."""

import numpy as np
import pytest

from support.control_nets import Neighbourhood
from support.exact_geometry import delaunay_faults
from support.power_tiles import standard_weights
from support.stored_values import smooth_samples, stored
from support.surfaces import assert_close

KITE = np.array([[0.0, 0.0], [2.0, -1.0], [4.0, 0.0], [2.0, 1.0]])


def test_power_tiles_meet_the_stored_values():
    samples, expected = stored("cocircular")
    for row in expected[:5]:
        assert_close(standard_weights(samples[:, :2], row[:2], 3) @ samples[:, 2], row[2:], 1e-12)


def test_control_nets_meet_the_stored_values():
    samples, expected = stored("smooth")
    data = smooth_samples(samples)
    for row in expected[:3]:
        weights = standard_weights(samples[:, :2], row[:2], 2)
        first, second = (Neighbourhood(row[:2], weights[order], *data) for order in (1, 2))
        assert_close([first.sibson(), first.farin(), second.hiyoshi()], row[2:], 1e-12)


@pytest.mark.parametrize(
    ("triangles", "neighbours", "fault"),
    [
        ([[0, 1, 2], [0, 2, 3]], [[-1, -1, 1], [0, -1, -1]], "inside the circle"),
        ([[0, 1, 3]], [[-1, -1, -1]], "unused"),
        ([[0, 3, 1], [1, 2, 3]], [[-1, 1, -1], [-1, -1, 0]], "clockwise"),
        ([[0, 1, 3], [1, 2, 3]], [[1, -1, -1], [-1, -1, 0]], "wrong neighbour"),
    ],
)
def test_the_delaunay_check_sees_planted_faults(triangles, neighbours, fault):
    faults = delaunay_faults(KITE, np.array(triangles), np.array(neighbours))
    assert any(fault in found for found in faults)
