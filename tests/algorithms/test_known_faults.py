"""Inputs that have made other interpolators fail, each with the value that is right."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy.spatial import ConvexHull, KDTree

from support.qgis_runs import (
    Log,
    assert_is,
    assert_same,
    column,
    hills,
    layer_of,
    plane,
    points_layer,
    polygons_layer,
    rasterise,
    run,
    scatter,
    square,
    survey,
)


def lattice(columns, rows):
    return np.stack(np.meshgrid(np.arange(columns), np.arange(rows)), -1).reshape(-1, 2) * 1.0


def depth_inside_hull(xy, raster):
    a, b, c = ConvexHull(xy).equations.T
    return -(raster.x[..., None] * a + raster.y[..., None] * b + c).max(axis=-1)


def test_blank_values_are_skipped_and_counted():
    xy, log = scatter(), Log()
    values = plane(*xy.T).tolist()
    values[10:13] = None, None, float("nan")
    assert_is(rasterise(points_layer(xy, values), log, PIXEL_SIZE=5), plane)
    assert "Skipped 3 features with a blank value" in log.warnings


def test_every_point_counts_at_coordinates_in_the_millions():
    random = np.random.default_rng(0)
    cells = lattice(200, 200)[random.choice(40_000, 2000, replace=False)]
    xy, values = (cells + 0.5) / 8 + (500_000, 6_000_000), random.normal(size=2000)
    raster = rasterise(points_layer(xy, values), PIXEL_SIZE=1 / 8)
    np.testing.assert_allclose([raster.at(*point) for point in xy], values, atol=1e-9)


def test_fanned_survey_lines_give_one_result_in_any_order():
    angle, reach = np.meshgrid(np.radians(np.arange(10, 80, 10)), np.arange(1, 100, 2.0))
    xy = np.column_stack([(reach * np.cos(angle)).ravel(), (reach * np.sin(angle)).ravel()])
    shuffled = np.random.default_rng(0).permutation(xy)
    assert_same(*(rasterise(points_layer(p, hills(*p.T)), PIXEL_SIZE=2) for p in (xy, shuffled)))


def test_a_long_narrow_lattice_takes_no_weight_from_afar():
    xy = lattice(600, 3)
    raster = rasterise(points_layer(xy, 1.0 * (xy[:, 0] == 300)), PIXEL_SIZE=0.5)
    assert np.abs(raster.z[np.abs(raster.x - 300) > 1.5]).max() < 1e-12
    assert raster.defined.all()


def test_a_lattice_does_not_depend_on_its_diagonals():
    xy, values = lattice(9, 9), np.random.default_rng(0).normal(size=(9, 9))
    raster = rasterise(points_layer(xy, values.ravel()), PIXEL_SIZE=1)
    corner_means = (values[1:, 1:] + values[:-1, 1:] + values[1:, :-1] + values[:-1, :-1]) / 4
    np.testing.assert_allclose(raster.z, corner_means[::-1], atol=1e-9)


@pytest.mark.parametrize("smoothness", range(6))
def test_centres_on_points_and_edges_leave_no_hole(smoothness):
    xy = lattice(7, 7) * 2
    layer = points_layer(xy, hills(*xy.T * 9))
    raster = rasterise(layer, PIXEL_SIZE=1, EXTENT="-0.5,12.5,-0.5,12.5", SMOOTHNESS=smoothness)
    assert raster.defined.all()
    np.testing.assert_allclose(raster.z[::2, ::2], hills(raster.x * 9, raster.y * 9)[::2, ::2])


def test_nearly_collinear_hull_points_stay_within_the_range():
    random = np.random.default_rng(0)
    along = np.linspace(0, 100, 60)
    xy = np.vstack([np.column_stack([along, along + random.normal(0, 1e-13, 60)]), [(90, 10)]])
    raster = rasterise(points_layer(xy, random.uniform(0, 1, 61)), PIXEL_SIZE=1)
    assert raster.defined[depth_inside_hull(xy, raster) > 1e-6].all()
    assert -1e-9 <= np.nanmin(raster.z) <= np.nanmax(raster.z) <= 1 + 1e-9


@pytest.mark.parametrize("smoothness", [1, 2, 3, 4])
def test_three_points_give_their_plane(smoothness):
    xy = np.array([(0, 0), (100, 7), (30, 90)])
    raster = rasterise(points_layer(xy, plane(*xy.T)), PIXEL_SIZE=4, SMOOTHNESS=smoothness)
    inside = depth_inside_hull(xy, raster) > 1e-6
    np.testing.assert_allclose(raster.z[inside], plane(raster.x, raster.y)[inside], atol=1e-8)


def test_a_smooth_surface_has_no_creases_near_the_hull():
    def bowl(x, y):
        return (x * x + 3 * x * y - 2 * y * y) / 100

    assert_is(rasterise(survey(bowl), PIXEL_SIZE=1, SMOOTHNESS=2), bowl, 1e-7)


def test_a_smaller_extent_gives_the_same_values():
    whole = rasterise(survey(hills), PIXEL_SIZE=1, SMOOTHNESS=2)
    part = rasterise(survey(hills), PIXEL_SIZE=1, SMOOTHNESS=2, EXTENT="40,50,30,45")
    np.testing.assert_allclose(part.z, whole.z[55:70, 40:50], atol=1e-8)


def test_a_pixel_size_of_a_tenth_is_exact_and_the_format_is_the_one_named(tmp_path):
    layer = points_layer([(0.3, 0.7), (10.03, 0.7), (5, 9.1)], [1, 2, 3])
    dataset = rasterise(layer, PIXEL_SIZE=0.1, OUTPUT=str(tmp_path / "out.tif")).dataset
    assert dataset.GetGeoTransform() == (0.3, 0.1, 0, 9.1, 0, -0.1)
    assert (dataset.RasterXSize, dataset.RasterYSize) == (98, 84)
    assert gdal.IdentifyDriver(str(tmp_path / "out.tif")).ShortName == "GTiff"


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"EXTENT": "500,600,500,600"}, "extent does not overlap.*CRS"),
        ({"EXTENT": "80,100,80,100"}, "extent is beyond the outermost points"),
        ({"MASK": square(500, 500, 600, 600)}, "mask .* lies outside.*CRS"),
        ({"MASK": square(10.1, 10.1, 10.2, 10.2)}, "mask holds no cell"),
        ({"MASK": square(80, 80, 90, 90)}, "mask is beyond the outermost points"),
        ({"MAX_DISTANCE": 0.01}, "maximum distance of 0.01"),
    ],
)
def test_an_empty_raster_is_an_error_that_names_the_cause(tmp_path, parameters, cause):
    if "MASK" in parameters:
        parameters = {"MASK": polygons_layer(f"Polygon ({parameters['MASK']})")}
    layer = points_layer([(0, 0), (100, 0), (0, 100)], [1, 2, 3])
    with pytest.raises(QgsProcessingException, match=cause):
        rasterise(layer, PIXEL_SIZE=2, OUTPUT=str(tmp_path / "out.tif"), **parameters)
    assert not list(tmp_path.iterdir())


def test_too_many_cells_are_refused_at_once_with_the_size():
    layer = points_layer([(0, 0), (22_000, 0), (0, 45_000)], [1, 2, 3])
    expected = r"220,000 × 450,000 = 99,000,000,000 cells.*pixel size of [\d.]+ or more"
    with pytest.raises(QgsProcessingException, match=expected):
        rasterise(layer, PIXEL_SIZE=0.1)


def test_multipoints_are_taken():
    parts = [
        ",".join(f"({x} {y} {plane(x, y)})" for x, y in group)
        for group in scatter().reshape(-1, 4, 2)
    ]
    layer = layer_of("MultiPointZ", [(f"MultiPointZ ({part})",) for part in parts], "")
    assert_is(rasterise(layer, Z_FIELD=None, PIXEL_SIZE=5), plane)


@pytest.mark.parametrize(("rule", "expected"), list(enumerate([5, 4, 1, 11, 3, 5])))
def test_repeated_positions_follow_the_rule_and_are_reported(rule, expected):
    xy = [(0, 0), (10, 0), (0, 10)] + [(2.5, 2.5)] * 4
    log = Log()
    raster = rasterise(points_layer(xy, [0, 0, 0, 3, 11, 1, 5]), log, PIXEL_SIZE=1, DUPLICATES=rule)
    assert raster.at(2.5, 2.5) == pytest.approx(expected)
    assert "Merged 3 duplicate points" in log.warnings
    assert "widest disagreement is 10, at 2.5, 2.5" in log.warnings


def test_points_within_the_merge_distance_are_duplicates():
    layer = points_layer([(0, 0), (10, 0), (0, 10), (3, 3), (3.01, 3)], [0, 0, 0, 4, 8])
    sites = run(
        "estimatederivatives", INPUT=layer, Z_FIELD="z", MERGE_DISTANCE=0.1, OUTPUT="memory:"
    )
    assert column(sites["OUTPUT"], "value").tolist() == [0, 0, 0, 6]


def test_a_distance_limit_leaves_empty_ground_empty():
    xy = scatter()
    raster = rasterise(survey(), PIXEL_SIZE=1, MAX_DISTANCE=7)
    distance, _ = KDTree(xy).query(np.stack([raster.x, raster.y], -1))
    np.testing.assert_array_equal(raster.defined, distance <= 7)


def test_a_lake_with_an_island_and_a_pond_on_it():
    lake = f"Polygon ({square(10, 10, 90, 90)},{square(30, 30, 70, 70)})"
    pond, bay = f"Polygon ({square(45, 45, 55, 55)})", f"Polygon ({square(80, 40, 95, 60)})"
    raster = rasterise(survey(), PIXEL_SIZE=0.125, MASK=polygons_layer(lake, pond, bay))
    reach = np.maximum(np.abs(raster.x - 50), np.abs(raster.y - 50))
    in_bay = (np.abs(raster.x - 87.5) < 7.5) & (np.abs(raster.y - 50) < 10)
    water = ((reach < 40) & (reach > 20)) | (reach < 5) | in_bay
    assert_is(raster, lambda x, y: np.where(water, plane(x, y), np.nan))


def test_extrapolation_fills_the_extent():
    settings = {"PIXEL_SIZE": 5, "EXTENT": "-50,150,-50,150"}
    nearest = rasterise(survey(), EXTRAPOLATION=1, **settings)
    assert_is(nearest, lambda x, y: plane(x.clip(0, 100), y.clip(0, 100)))
    assert_is(rasterise(survey(), EXTRAPOLATION=2, **settings), plane, 1e-6)
