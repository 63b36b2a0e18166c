"""Layers in different CRSs, in degrees, and across 180°."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
)

from support.qgis_runs import (
    UTM,
    Log,
    assert_is,
    assert_same,
    column,
    hills,
    plane,
    points_layer,
    polygons_layer,
    rasterise,
    ring,
    run,
    scatter,
    square,
    survey,
    transformed,
)

WGS84 = "EPSG:4326"
ORIGIN = np.array([500_000, 6_000_000])


def utm_plane(x, y):
    return plane(x - ORIGIN[0], y - ORIGIN[1])


def utm_survey(crs=UTM):
    xy = scatter() + ORIGIN
    return points_layer(transformed(xy, UTM, crs), utm_plane(*xy.T), crs=crs)


def values_at(layer, targets, **parameters):
    found = run(
        "interpolateatpoints",
        INPUT=layer,
        Z_FIELD="z",
        TARGET=targets,
        OUTPUT="memory:",
        **parameters,
    )
    return found["OUTPUT"]


def test_samples_are_transformed_to_the_target_crs():
    raster = rasterise(utm_survey(WGS84), TARGET_CRS=UTM, PIXEL_SIZE=5)
    assert_is(raster, utm_plane, 1e-6)
    assert raster.dataset.GetSpatialRef().GetAuthorityCode(None) == "32633"


def test_extent_and_mask_are_transformed():
    (west, south), (east, north) = transformed(np.add(ORIGIN, [(20, 30), (60, 80)]), UTM, WGS84)
    corners = transformed(np.add(ORIGIN, [(30, 40), (50, 40), (50, 70), (30, 70)]), UTM, WGS84)
    raster = rasterise(
        utm_survey(),
        PIXEL_SIZE=1,
        EXTENT=f"{west},{east},{south},{north} [{WGS84}]",
        MASK=polygons_layer(f"Polygon ({ring(*corners)})", crs=WGS84),
    )
    assert (raster.x[0, 0], raster.y[0, 0]) == pytest.approx((500_020.5, 6_000_079.5), abs=0.01)
    inside = (np.abs(raster.x - ORIGIN[0] - 40) < 10) & (np.abs(raster.y - ORIGIN[1] - 55) < 15)
    assert_is(raster, lambda x, y: np.where(inside, utm_plane(x, y), np.nan))


def test_a_bare_extent_is_in_the_output_crs_whatever_the_project_has():
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(WGS84))
    assert rasterise(survey(), PIXEL_SIZE=5, EXTENT="10,50,20,40").z.shape == (4, 8)


def test_targets_are_transformed_and_keep_their_crs_unless_one_is_chosen():
    xy = ORIGIN + np.array([(20, 30), (70, 10)])
    targets = points_layer(transformed(xy, UTM, WGS84), [0, 0], crs=WGS84)
    kept, moved = (values_at(utm_survey(), targets, TARGET_CRS=crs) for crs in (None, UTM))
    np.testing.assert_allclose(column(kept, "value"), utm_plane(*xy.T), atol=1e-6)
    assert (kept.crs().authid(), moved.crs().authid()) == (WGS84, UTM)
    assert tuple(next(moved.getFeatures()).geometry().asPoint()) == pytest.approx(xy[0], abs=1e-5)


def test_longitude_is_scaled_by_the_cosine_of_the_mid_latitude():
    xy, log = scatter() / 100 + (10, 59.5), Log()
    values, probes = hills(*scatter().T), scatter(seed=2)[4:] / 100 + (10, 59.5)
    found = values_at(
        points_layer(xy, values, crs=WGS84), points_layer(probes, values, crs=WGS84), log=log
    )
    squeezed = values_at(
        points_layer(xy * (0.5, 1), values), points_layer(probes * (0.5, 1), values)
    )
    np.testing.assert_allclose(column(found, "value"), column(squeezed, "value"), atol=1e-8)
    assert "scaled by 0.5000" in log.notes
    assert not log.warnings


def test_a_wide_span_of_latitude_is_warned_of():
    log = Log()
    rasterise(points_layer(scatter() * 0.7, range(60), crs=WGS84), log, PIXEL_SIZE=5)
    assert "Choose a projected CRS" in log.warnings


def test_derivatives_in_degrees_come_out_per_metre():
    xy = scatter() / 100 + (10, 59.5)
    layer = points_layer(xy, 1000 * xy[:, 0] + 500 * xy[:, 1], crs=WGS84)
    geodesic = QgsDistanceArea()
    geodesic.setEllipsoid("WGS84")

    def gradient(y):
        start = QgsPointXY(10, y)
        steps = QgsPointXY(10.0001, y), QgsPointXY(10, y + 0.0001)
        return np.array([0.1, 0.05]) / [geodesic.measureLine(start, step) for step in steps]

    raster = rasterise(layer, algorithm="derivativeraster", QUANTITY=2, PIXEL_SIZE=0.1)
    for row in (0, 9):
        np.testing.assert_allclose(raster.bands[:, row, 4], gradient(raster.y[row, 0]), rtol=1e-5)
    sites = run("estimatederivatives", INPUT=layer, Z_FIELD="z", OUTPUT="memory:")["OUTPUT"]
    first = next(sites.getFeatures())
    np.testing.assert_allclose([first["dx"], first["dy"]], gradient(59.5), rtol=1e-5)
    np.testing.assert_allclose([first["dx_deg"], first["dy_deg"]], [1000, 500])


def strip(west, count_from=None):
    xy = scatter() / 10 + (west, -5)
    if count_from is not None:
        xy[:, 0] = (xy[:, 0] - count_from) % 360 + count_from
    return points_layer(xy, hills(*scatter().T), crs=WGS84)


@pytest.mark.parametrize(("west", "count_from"), [(175, -180), (175, 0), (-5, 0), (200, 0)])
def test_data_across_a_seam_is_continuous(west, count_from):
    raster = rasterise(strip(west, count_from), PIXEL_SIZE=0.5)
    assert_same(raster, rasterise(strip(20), PIXEL_SIZE=0.5))
    assert raster.x[0, 0] == west + 0.25


def test_extent_mask_and_targets_may_count_longitude_the_other_way():
    layer, expected = strip(175, -180), rasterise(strip(20), PIXEL_SIZE=0.5)
    world = rasterise(layer, PIXEL_SIZE=0.5, EXTENT="-180,180,-5,5")
    np.testing.assert_allclose(np.hstack([world.z[:, -10:], world.z[:, :10]]), expected.z)
    assert world.defined.sum() == 400

    halves = [f"Polygon ({square(west, -1, west + 1, 1)})" for west in (179, -180)]
    masked = rasterise(layer, PIXEL_SIZE=0.5, MASK=polygons_layer(*halves, crs=WGS84))
    inside = (np.abs(masked.x - 180) < 1) & (np.abs(masked.y) < 1)
    np.testing.assert_array_equal(masked.defined, inside)
    corners = transformed([(179, -1), (-179, -1), (-179, 1), (179, 1)], WGS84, "EPSG:3832")
    pacific = polygons_layer(f"Polygon ({ring(*corners)})", crs="EPSG:3832")
    assert_same(rasterise(layer, PIXEL_SIZE=0.5, MASK=pacific), masked)

    found = values_at(layer, points_layer([(-178.25, 0.25)], [0], crs=WGS84))
    assert column(found, "value")[0] == pytest.approx(expected.at(26.75, 0.25))


def test_global_data_has_no_seam():
    xy = np.random.default_rng(0).uniform((-180, -60), (180, 60), (300, 2))
    settings = {"PIXEL_SIZE": 4, "EXTENT": "-180,180,-40,40"}
    raster = rasterise(points_layer(xy, hills(*xy.T), crs=WGS84), **settings)
    turned = np.column_stack([xy[:, 0] % 360 - 180, xy[:, 1]])
    other = rasterise(points_layer(turned, hills(*xy.T), crs=WGS84), **settings)
    assert raster.defined.all()
    np.testing.assert_allclose(raster.z, np.roll(other.z, 45, axis=1), atol=1e-8)


def test_no_crs_is_said_and_kept():
    log = Log()
    raster = rasterise(survey(crs=""), log, PIXEL_SIZE=5)
    assert_is(raster, plane)
    assert "no CRS" in log.warnings
    assert not raster.dataset.GetProjection()


def test_metres_labelled_as_degrees_are_said_to_be_so():
    log = Log()
    assert_is(rasterise(survey(crs=WGS84), log, PIXEL_SIZE=5), plane)
    assert "cannot be longitudes and latitudes" in log.warnings


def test_points_that_fail_to_transform_are_counted():
    xy, log = scatter() + ORIGIN, Log()
    degrees = np.vstack([transformed(xy, UTM, WGS84), [(15, 95), (15, 200)]])
    layer = points_layer(degrees, [*utm_plane(*xy.T).tolist(), 1, 2], crs=WGS84)
    assert_is(rasterise(layer, log, TARGET_CRS=UTM, PIXEL_SIZE=5), utm_plane, 1e-6)
    assert "2 of 62 points cannot be transformed" in log.warnings
    with pytest.raises(QgsProcessingException, match="60 of 60 points cannot be transformed"):
        rasterise(points_layer(xy, range(60), crs=WGS84), TARGET_CRS=UTM)
