"""What the interpolator takes, and what it refuses."""

import numpy as np
import pytest

from natural_neighbour.engine import (
    Grid,
    InputError,
    IntegratedMinkowski,
    NaturalNeighbourInterpolator,
    WeakMinkowski,
)
from support.layouts import awkward_probes, layout, rough_values
from support.surfaces import SMOOTHNESSES, assert_close

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]
HEIGHTS = [0, 2, 6, 4]


def test_refusals_are_value_errors():
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda rows: np.array(rows, np.uint8),
        lambda rows: np.array(rows, np.float32),
        lambda rows: np.array(rows, ">f8", order="F"),
        lambda rows: np.broadcast_to(np.array(rows, float), np.shape(rows)),
    ],
    ids=["lists", "unsigned", "float32", "big-endian columns", "read-only"],
)
def test_any_array_like_will_do(convert):
    surface = NaturalNeighbourInterpolator(convert(SQUARE), convert(HEIGHTS))
    assert_close(surface(convert([[1, 1], [2, 1]])), [3, 4])


def test_the_callers_arrays_are_neither_changed_nor_relied_on():
    points, values = np.array(SQUARE, float), np.array(HEIGHTS, float)
    surface = NaturalNeighbourInterpolator(points, values, smoothness="farin")
    assert (points.tolist(), values.tolist()) == (SQUARE, HEIGHTS)
    points[:], values[:] = 0, 0
    assert_close(surface([[0.5, 1]]), [2.5])


@pytest.mark.parametrize("smoothness", SMOOTHNESSES)
def test_several_columns_of_values_are_interpolated_separately(smoothness):
    points = layout("random")
    columns, probes = [rough_values(points, seed) for seed in range(3)], awkward_probes(points, 50)
    together = NaturalNeighbourInterpolator(points, np.transpose(columns), smoothness=smoothness)
    apart = [NaturalNeighbourInterpolator(points, each, smoothness=smoothness) for each in columns]
    assert_close(together(probes), np.transpose([surface(probes) for surface in apart]))


@pytest.mark.parametrize("smoothness", SMOOTHNESSES)
def test_constant_values_give_a_constant(smoothness):
    points = layout("survey_lines")
    surface = NaturalNeighbourInterpolator(points, np.full(len(points), 7.0), smoothness=smoothness)
    assert_close(surface(awkward_probes(points, 50)), 7)


def test_repeated_positions_are_averaged_and_share_their_weight():
    surface = NaturalNeighbourInterpolator([*SQUARE, [-0.0, 0], [0, -0.0]], [*HEIGHTS, 3, 9])
    assert_close(surface([[0, 0], [1, 1]]), [4, 4])
    assert_close(surface.weights([[1, 1]]).toarray(), np.array([[1, 3, 3, 3, 1, 1]]) / 12)


@pytest.mark.parametrize("extrapolation", ["none", "nearest", "slope"])
def test_a_location_that_is_not_finite_is_undefined(extrapolation):
    surface = NaturalNeighbourInterpolator(SQUARE, HEIGHTS, extrapolation=extrapolation)
    values = surface([[np.nan, 1], [1, 1], [np.inf, 1], [1, -np.inf]])
    assert np.isnan(values).tolist() == [True, False, True, True]


def test_outside_the_hull_there_is_no_value_and_no_weight():
    surface = NaturalNeighbourInterpolator(SQUARE, HEIGHTS)
    outside = [[-1e-12, 1], [3, 0], [-1, -1], [1e300, 1e300]]
    assert np.isnan(surface(outside)).all()
    assert surface.weights(outside).count_nonzero() == 0


def test_no_locations_give_empty_results():
    surface, nowhere = NaturalNeighbourInterpolator(SQUARE, HEIGHTS), np.empty((0, 2))
    assert surface(nowhere).shape == (0,)
    assert surface.weights(nowhere).shape == (0, 4)
    assert surface.gradient(nowhere).shape == (0, 2)
    assert surface.hessian(nowhere).shape == (0, 2, 2)


BAD_SAMPLES = {
    "no points": (np.empty((0, 2)), []),
    "two points": (SQUARE[:2], HEIGHTS[:2]),
    "two distinct points": (SQUARE[:2] * 2, HEIGHTS),
    "one line": ([[0, 0], [1, 2], [2, 4], [3, 6]], HEIGHTS),
    "one upright line": ([[5, 0], [5, 2], [5, 4], [5, 6]], HEIGHTS),
    "flat list": ([0, 1, 2, 3], HEIGHTS),
    "four columns": (np.eye(4), HEIGHTS),
    "ragged": ([[0, 0], [1], [2, 2], [0, 2]], HEIGHTS),
    "too few values": (SQUARE, HEIGHTS[:3]),
    "one value": (SQUARE, 1.0),
    "text values": (SQUARE, ["a", "b", "c", "d"]),
    "NaN value": (SQUARE, [0, 1, np.nan, 3]),
    "infinite value": (SQUARE, [0, 1, np.inf, 3]),
    "masked value": (SQUARE, np.ma.masked_equal([0, 1, -9999, 3], -9999)),
    "absurd position": ([*SQUARE[:3], [1, 3.4e38]], HEIGHTS),
    "NaN position": ([*SQUARE[:3], [np.nan, 1]], HEIGHTS),
    "infinite position": ([*SQUARE[:3], [1, np.inf]], HEIGHTS),
}


@pytest.mark.parametrize("name", BAD_SAMPLES)
def test_bad_samples_are_refused(name):
    with pytest.raises(InputError):
        NaturalNeighbourInterpolator(*BAD_SAMPLES[name])


@pytest.mark.parametrize(
    "options",
    [
        {"order": -1},
        {"order": 9},
        {"order": 1.5},
        {"coordinates": "polar"},
        {"smoothness": "silky"},
        {"smoothness": "farin", "derivatives": "guess"},
        {"smoothness": "farin", "coordinates": "thiessen"},
        {"smoothness": "farin", "gradients": [[0, 0]]},
        {"smoothness": "farin", "gradients": [[np.inf, 0]] * 4},
        {"smoothness": "hiyoshi", "hessians": [[0, 0]] * 4},
        {"anisotropy": (0, 0)},
        {"anisotropy": (2, np.nan)},
        {"extrapolation": "far"},
        {"max_distance": -1},
        {"max_distance": np.nan},
        {"threads": 0},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        NaturalNeighbourInterpolator(SQUARE, HEIGHTS, **options)


@pytest.mark.parametrize(
    ("system", "arguments"),
    [
        (WeakMinkowski, [0]),
        (WeakMinkowski, [np.nan]),
        (IntegratedMinkowski, [-0.1, 1]),
        (IntegratedMinkowski, [0.5, 0.5]),
        (IntegratedMinkowski, [0, np.inf]),
    ],
)
def test_meaningless_minkowski_parameters_are_refused(system, arguments):
    with pytest.raises(InputError):
        NaturalNeighbourInterpolator(SQUARE, HEIGHTS, coordinates=system(*arguments))


@pytest.mark.parametrize("locations", [[[1, 1, 1]], [["a", "b"]], 1.0])
def test_bad_locations_are_refused(locations):
    with pytest.raises(InputError):
        NaturalNeighbourInterpolator(SQUARE, HEIGHTS)(locations)


@pytest.mark.parametrize(
    "fault",
    [{"pixel_size": 0}, {"pixel_size": np.nan}, {"columns": 0}, {"rows": 2.5}, {"west": np.inf}],
    ids=str,
)
def test_bad_grids_are_refused(fault):
    with pytest.raises(InputError):
        Grid(**{"west": 0, "north": 2, "pixel_size": 1, "columns": 2, "rows": 2, **fault})
