"""Each option of the Method group reaches the surface, in all four algorithms."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from support.qgis_runs import (
    Log,
    assert_is,
    assert_same,
    column,
    hills,
    layer_of,
    plane,
    points_layer,
    rasterise,
    run,
    save,
    scatter,
    survey,
)


def cubic(x, y):
    return (x**3 - 2 * x * x * y + 3 * y**3) / 1e4


def cubic_derivatives(x, y):
    dx, dy = 3 * x * x - 4 * x * y, 9 * y * y - 2 * x * x
    return np.array([dx, dy, 6 * x - 4 * y, -4 * x, 18 * y]) / 1e4


def at_points(layer, targets, log=None, **parameters):
    settings = {"Z_FIELD": "z", "TARGET": targets, "OUTPUT": "memory:"} | parameters
    return run("interpolateatpoints", log, INPUT=layer, **settings)["OUTPUT"]


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (0, {"COORDINATES": 1}),
        (1, {}),
        (1, {"COORDINATES": 2}),
        (3, {"COORDINATES": 3, "ORDER": 3}),
    ],
)
def test_coordinates_meet_the_exact_values(shared_data, shared_expected, order, options):
    data = np.loadtxt(shared_data / "davis_topo/topo.csv", delimiter=",", skiprows=1)
    exact = np.loadtxt(shared_expected / "davis_topo.values.csv", delimiter=",", skiprows=1)
    layer, targets = points_layer(data[:, :2], data[:, 2]), points_layer(exact[:, :2], exact[:, 0])
    found = column(at_points(layer, targets, **options), "value")
    np.testing.assert_allclose(found, exact[:, 2 + order], rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("choice", "peer"), [(4, LinearNDInterpolator), (5, NearestNDInterpolator)]
)
def test_tin_and_thiessen_match_scipy(choice, peer):
    raster = rasterise(survey(hills), PIXEL_SIZE=3, EXTENT="1,97,2,98", COORDINATES=choice)
    assert_is(raster, peer(scatter(), hills(*scatter().T)))


def test_hiyoshi_reproduces_a_cubic_and_the_file_says_how_it_was_made():
    raster = rasterise(survey(cubic), PIXEL_SIZE=4, SMOOTHNESS=3)
    assert_is(raster, cubic, 1e-6)
    assert raster.dataset.GetMetadataItem("NATURAL_NEIGHBOUR_SMOOTHNESS") == "C2 Hiyoshi"


def test_known_derivatives_are_used_and_blank_ones_estimated():
    xy = scatter(6)  # too few for any fit to find a cubic
    names = ["dx", "dy", "dxx", "dxy", "dyy"]
    fields = " ".join(f"{name}:double" for name in ["z", *names])
    layer = points_layer(xy, cubic(*xy.T), *cubic_derivatives(*xy.T), fields=fields)
    chosen = {f"{name.upper()}_FIELD": name for name in names}
    assert_is(rasterise(layer, PIXEL_SIZE=4, SMOOTHNESS=3, DERIVATIVES=5, **chosen), cubic, 1e-6)

    gaps = points_layer(xy, plane(*xy.T), [0.3, None] * 3, fields="z:double dx:double")
    assert_is(rasterise(gaps, PIXEL_SIZE=4, SMOOTHNESS=2, DERIVATIVES=5, DX_FIELD="dx"), plane)


def test_limiting_overshoot_keeps_rainfall_from_going_negative():
    layer = survey(lambda x, y: np.maximum(hills(x * 3, y * 3) - 50, 0))
    assert rasterise(layer, PIXEL_SIZE=1, SMOOTHNESS=2).z.min() < -0.1
    assert rasterise(layer, PIXEL_SIZE=1, SMOOTHNESS=2, LIMIT_OVERSHOOT=True).z.min() >= 0


def test_anisotropy_is_a_squeeze_along_the_bearing():
    xy, probes, values = scatter(), scatter(seed=2)[4:], hills(*scatter().T)
    sine, cosine = np.sin(np.radians(30)), np.cos(np.radians(30))
    squeeze = np.array([[sine / 3, cosine], [cosine / 3, -sine]])
    found = at_points(
        survey(hills), points_layer(probes, values), ANISOTROPY_RATIO=3, ANISOTROPY_ANGLE=30
    )
    expected = at_points(points_layer(xy @ squeeze, values), points_layer(probes @ squeeze, values))
    np.testing.assert_allclose(column(found, "value"), column(expected, "value"), atol=1e-8)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"SMOOTHNESS": 3, "COORDINATES": 2}, "only C1"),
        ({"ORDER": 4}, "order is not used"),
        ({"DX_FIELD": "z"}, "fields are not used"),
    ],
)
def test_a_choice_that_does_less_than_it_says_is_warned_of(options, warning):
    log = Log()
    assert_is(rasterise(survey(), log, PIXEL_SIZE=10, **options), plane)
    assert warning in log.warnings


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        ("interpolate", {"COORDINATES": 5, "SMOOTHNESS": 2}, "Thiessen"),
        ("interpolate", {"SMOOTHNESS": 2, "DERIVATIVES": 5}, "no field is chosen"),
        ("derivativeraster", {"COORDINATES": 5}, "no slope"),
    ],
)
def test_a_meaningless_choice_is_refused_before_the_run(algorithm, options, message):
    with pytest.raises(QgsProcessingException, match=f"Unable to execute algorithm\n.*{message}"):
        rasterise(survey(), algorithm=algorithm, **options)


def derivative(layer, quantity, **options):
    return rasterise(layer, algorithm="derivativeraster", QUANTITY=quantity, **options)


def test_slope_and_aspect_of_a_plane():
    assert_is(derivative(survey(), 0, PIXEL_SIZE=5), lambda x, y: np.degrees(np.arctan(0.5)), 1e-6)
    downhill = 360 - np.degrees(np.arctan(3 / 4))  # north-north-west
    assert_is(derivative(survey(), 1, PIXEL_SIZE=5), lambda x, y: downhill, 1e-6)


def test_level_ground_has_no_aspect():
    raster = derivative(survey(lambda x, y: 700 + np.maximum(x - 80, 0), 400), 1, PIXEL_SIZE=2)
    middle = np.abs(raster.y - 50) < 30
    assert not raster.defined[middle & (raster.x < 50)].any()
    assert raster.defined[middle & (raster.x > 85)].all()


def test_gradient_and_hessian_bands_of_a_cubic():
    gradient, hessian = (derivative(survey(cubic), q, PIXEL_SIZE=10, SMOOTHNESS=3) for q in (2, 3))
    expected = cubic_derivatives(gradient.x, gradient.y)
    np.testing.assert_allclose(np.vstack([gradient.bands, hessian.bands]), expected, atol=1e-6)
    assert hessian.dataset.GetRasterBand(2).GetDescription() == "dxy"


def test_estimated_derivatives_of_a_cubic_feed_back_in():
    found = run(
        "estimatederivatives", INPUT=survey(cubic), Z_FIELD="z", DERIVATIVES=3, OUTPUT="memory:"
    )
    sites, names = found["OUTPUT"], ["dx", "dy", "dxx", "dxy", "dyy"]
    assert sites.fields().names() == ["value", *names]
    estimates = [column(sites, name) for name in names]
    np.testing.assert_allclose(estimates, cubic_derivatives(*scatter().T), atol=1e-7)
    settings = {"PIXEL_SIZE": 5, "SMOOTHNESS": 2}
    assert_same(
        rasterise(sites, Z_FIELD="value", DERIVATIVES=5, DX_FIELD="dx", DY_FIELD="dy", **settings),
        rasterise(survey(cubic), DERIVATIVES=3, **settings),
    )


def test_targets_keep_their_fields_and_are_null_where_undefined():
    rows = [("Point (10 20)", "a"), ("Point (500 20)", "b"), (None, "c")]
    log = Log()
    found = at_points(survey(), layer_of("Point", rows, "Value:string"), log)
    assert [feature["Value"] for feature in found.getFeatures()] == ["a", "b", "c"]
    np.testing.assert_allclose(column(found, "value_2"), [plane(10, 20), np.nan, np.nan])
    assert "2 of 3 targets are NULL" in log.warnings


def test_each_point_of_a_multipoint_target_gets_its_value(tmp_path):
    targets = save(layer_of("MultiPoint", [("MultiPoint (10 20, 30 40)", 7)]), tmp_path / "t.gpkg")
    found = QgsVectorLayer(at_points(survey(), targets, OUTPUT=str(tmp_path / "out.gpkg")))
    np.testing.assert_allclose(column(found, "value"), [plane(10, 20), plane(30, 40)])
    assert column(found, "z").tolist() == [7, 7]
