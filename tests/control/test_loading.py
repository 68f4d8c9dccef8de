"""Units, the CRS, ids and the checks that follow reading."""

from dataclasses import replace

import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Transformer
from support import NORTH_UP, UTM, rotated

from georectify.control.formats.qgis import qgis_points_text
from georectify.control.loading import load_points
from georectify.control.points import MOST_POINTS, ControlPoints
from georectify.errors import GeorectifyError, OptionError
from georectify.sources import describe_array

PIXELS = np.array([[10.5, 900, 880, 30, 450], [20, 40.25, 700, 760, 300]])
GROUND = np.array(NORTH_UP @ PIXELS)
DEGREES = np.array(Affine(0.001, 0, 9, 0, -0.001, 48) @ PIXELS)
UPWARD = PIXELS * [[1], [-1]]
QGIS = "mapX,mapY,sourceX,sourceY"
SCAN = describe_array(np.zeros((800, 1000), "u1"), None)


@pytest.fixture
def load(tmp_path):
    def loaded(header, *columns, crs=UTM, units="auto", **source):
        rows = [",".join(map(str, row)) for row in np.vstack(columns).T]
        (tmp_path / "points").write_text("\n".join([header, *rows]))
        return load_points(replace(SCAN, **source), str(tmp_path / "points"), crs, units)

    return loaded


def only_warning(points):
    (warning,) = points.warnings
    return warning


@pytest.mark.parametrize(
    "transform", [rotated(20), Affine(1e-3, 0, 20, 0, -1e-3, -33), Affine(2, 0, 0, 0, -2, 0)]
)
def test_map_units_are_detected_and_said(load, transform):
    positions = transform @ PIXELS
    points = load(QGIS, GROUND, positions, transform=transform)
    np.testing.assert_allclose(points.pixels, PIXELS, atol=1e-8)
    assert "map units" in only_warning(points)
    assert not load(QGIS, GROUND, positions, transform=transform, units="map").warnings


@pytest.mark.parametrize("transform", [NORTH_UP, Affine(1e3, 0, -5e5, 0, -1e3, 4e5)])
def test_pixels_on_a_georeferenced_image_stay_pixels(load, transform):
    points = load(QGIS, GROUND, UPWARD, transform=transform)
    np.testing.assert_array_equal(points.pixels, PIXELS)
    assert not points.warnings


def test_units_override_the_detection(load):
    points = load(QGIS, GROUND, UPWARD, transform=Affine(2, 0, 0, 0, -2, 0), units="pixels")
    np.testing.assert_array_equal(points.pixels, PIXELS)
    assert not points.warnings


@pytest.mark.parametrize(("units", "cause"), [("map", "geotransform"), ("inches", "resolution")])
def test_units_that_the_source_cannot_give(load, units, cause):
    with pytest.raises(GeorectifyError, match=cause):
        load(QGIS, GROUND, UPWARD, units=units)


def test_inches_run_up_from_the_bottom_left_corner(load):
    inches = PIXELS[0] / 200, (800 - PIXELS[1]) / 100
    points = load("", inches, GROUND, dots_per_inch=(200, 100))
    np.testing.assert_allclose(points.pixels, PIXELS)
    assert "inches" in only_warning(points)
    assert not load("", inches, GROUND, dots_per_inch=(200, 100), units="inches").warnings
    with pytest.raises(GeorectifyError, match=r"inches.*no resolution"):
        load("", inches, GROUND)


def test_positive_rows_in_a_link_table_are_said(load):
    points = load("", PIXELS, GROUND, dots_per_inch=(300, 300))
    np.testing.assert_array_equal(points.pixels, PIXELS)
    assert "positive downwards" in only_warning(points)


def test_the_crs_is_never_guessed_silently(load):
    with pytest.raises(GeorectifyError, match="Give gcp_crs"):
        load("col,row,x,y", PIXELS, DEGREES, crs=None)
    points = load("col,row,lon,lat", PIXELS, DEGREES, crs=None)
    assert points.crs == CRS(4326)
    assert "WGS 84" in only_warning(points)
    assert not load("col,row,lon,lat", PIXELS, DEGREES, crs="EPSG:4258").warnings


@pytest.mark.parametrize("stated", ["EPSG:32633", "nonsense"])
def test_the_option_overrides_the_files_crs(load, stated):
    assert load(f"#CRS: {stated}\n{QGIS}", GROUND, UPWARD).crs == CRS(UTM)


def test_unusable_crss(load):
    with pytest.raises(GeorectifyError, match="'foo', is not recognised"):
        load(f"#CRS: foo\n{QGIS}", GROUND, UPWARD, crs=None)
    with pytest.raises(OptionError, match="gcp_crs"):
        load(QGIS, GROUND, UPWARD, crs="EPSG:1")
    with pytest.raises(GeorectifyError, match="not the CRS of a map"):
        load(QGIS, GROUND, UPWARD, crs="EPSG:5703")


@pytest.mark.parametrize(("crs", "expected"), [(UTM, GROUND), (None, DEGREES)])
def test_the_crs_chooses_between_two_kinds_of_ground_column(load, crs, expected):
    points = load("col,row,x,y,lon,lat", PIXELS, GROUND, DEGREES, crs=crs)
    np.testing.assert_array_equal(points.ground, expected)


def test_impossible_latitudes(load):
    with pytest.raises(GeorectifyError, match=r"point 1 .* impossible.*swapped"):
        load("col,row,lat,lon", PIXELS, DEGREES[0] + 100, DEGREES[1], crs=None)
    with pytest.raises(GeorectifyError, match=r"impossible.*projected"):
        load("col,row,x,y", PIXELS, GROUND, crs="EPSG:4326")


@pytest.mark.parametrize(
    ("ground", "crs", "warning"),
    [
        (DEGREES[::-1], "EPSG:4326", "mirror image"),
        (DEGREES[::-1], "EPSG:4258", "area of use"),
        (GROUND[::-1], UTM, "area of use"),
        (DEGREES, UTM, "look like degrees"),
    ],
)
def test_unlikely_ground_coordinates_draw_a_warning(load, ground, crs, warning):
    assert warning in only_warning(load("col,row,x,y", PIXELS, ground, crs=crs))


@pytest.mark.parametrize("longitudes", [[179, -179, -179, 179, 180], [-175, 150, 140, -170, -20]])
def test_the_antimeridian_and_world_maps_are_no_mirror_images(load, longitudes):
    points = load("col,row,x,y", PIXELS, longitudes, DEGREES[1] * 100 - 4750, crs="EPSG:4326")
    assert points.ground[0].tolist() == longitudes
    assert not points.warnings


def test_a_crs_with_mirrored_axes_is_no_mirror_image(load):
    to_krovak = Transformer.from_crs(4156, 5513, always_xy=True)
    ground = to_krovak.transform(DEGREES[0] + 6, DEGREES[1] + 2)
    assert not load("col,row,x,y", PIXELS, ground, crs="EPSG:5513").warnings


def test_points_outside_the_image(load):
    lower = describe_array(np.zeros((600, 1000), "u1"), None)
    assert ": 3, 4." in only_warning(load("col,row,x,y", PIXELS, GROUND, store=lower.store))
    with pytest.raises(GeorectifyError, match="all its points lie far outside"):
        load("col,row,x,y", PIXELS + 5000, GROUND)


def test_ids_are_the_files_own_or_row_numbers_and_unique(load):
    points = load("id,col,row,x,y", ["a", "a", "", "a-2", "a"], PIXELS, GROUND)
    assert points.ids == ("a", "a-3", "3", "a-2", "a-4")


@pytest.mark.parametrize(
    ("column", "cells", "expected"),
    [
        ("z", [0] * 5, [np.nan] * 5),
        ("elev", [0, "", "NaN", -9999, 7], [0, np.nan, np.nan, np.nan, 7]),
        ("Height (ft)", [100] * 5, [30.48] * 5),
    ],
)
def test_heights(load, column, cells, expected):
    points = load(f"col,row,x,y,{column}", PIXELS, GROUND, cells)
    np.testing.assert_allclose(points.heights, expected)


def test_the_rasters_own_points():
    gcps = tuple(
        (label, *values, 0.0)
        for label, values in zip(["", "", "p", "p", ""], np.vstack([PIXELS, GROUND]).T, strict=True)
    )
    points = load_points(replace(SCAN, gcps=gcps, gcp_crs=CRS(UTM)), None, None, "auto")
    np.testing.assert_array_equal([points.pixels, points.ground], [PIXELS, GROUND])
    assert (points.ids, points.crs) == (("1", "2", "p", "p-2", "5"), CRS(UTM))
    with pytest.raises(GeorectifyError, match="Give gcp_crs"):
        load_points(replace(SCAN, gcps=gcps), None, None, "auto")
    with pytest.raises(GeorectifyError, match="no control points"):
        load_points(SCAN, None, None, "auto")


def test_limits(tmp_path):
    path = tmp_path / "many.csv"
    path.write_text("col,row,x,y\n" + "1,2,3,4\n" * 2 * MOST_POINTS)
    with pytest.raises(GeorectifyError, match="limit of 100,000 points"):
        load_points(SCAN, str(path), UTM, "auto")
    with path.open("ab") as file:
        file.truncate(65 << 20)
    with pytest.raises(GeorectifyError, match="limit of 64 MB"):
        load_points(SCAN, str(path), UTM, "auto")


@pytest.mark.parametrize("transform", [None, rotated(33), Affine(1e-4, 0, 20, 0, -1e-4, -33)])
def test_written_qgis_points_read_back(tmp_path, transform):
    source, path = replace(SCAN, transform=transform), tmp_path / "out.points"
    written = ControlPoints("", tuple("abcde"), PIXELS / 3, GROUND + 1 / 7, np.zeros(5), CRS(UTM))
    used = np.array([True, True, False, True, True])
    path.write_text(qgis_points_text(written, source, used, np.tile([[3.0], [4.0]], 5)), "utf-8")
    lines = path.read_text().splitlines()
    assert lines[0].startswith("#CRS: PROJCRS[")
    assert lines[1] == f"{QGIS},enable,dX,dY,residual"
    assert lines[4].endswith(",0,3.0,4.0,5.0")
    points = load_points(source, str(path), None, "auto")
    assert (points.ids, points.crs) == (("1", "2", "4", "5"), CRS(UTM))
    np.testing.assert_array_equal(points.ground, written.ground[:, used])
    tolerance = 0 if transform is None else 1e-9
    np.testing.assert_allclose(points.pixels, written.pixels[:, used], rtol=0, atol=tolerance)
