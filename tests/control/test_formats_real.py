"""Files that the programs themselves wrote, against each format's stated conventions."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer

from georectify.box import Box
from georectify.control.loading import load_points
from georectify.errors import GeorectifyError
from georectify.sources import describe


@pytest.fixture(scope="module")
def folder(real_data):
    return real_data / "control_points"


@pytest.fixture(scope="module")
def capture(folder):
    return describe(str(next(folder.glob("qgis/erie*.png"))))


def load(capture, path, crs=None, image="image.tif"):
    large = replace(capture.store, box=Box(0, 0, 7000, 7000))
    return load_points(replace(capture, path=image, store=large), str(path), crs, "auto")


@pytest.mark.parametrize(
    ("pattern", "crs", "name"),
    [("erie*", None, "WGS 84"), ("gcps*", None, "LAEA Europe"), ("1954*", "EPSG:3857", "Mercator")],
)
def test_qgis(folder, capture, pattern, crs, name):
    (path,) = folder.glob(f"qgis/{pattern}.points")
    table = np.loadtxt(path, delimiter=",", comments=("#", "mapX"), encoding="latin-1")
    x, y, column, up = table[table[:, 4] == 1, :4].T
    points = load(capture, path, crs)
    np.testing.assert_array_equal([*points.ground, *points.pixels], [x, y, column, -up])
    assert points.crs.name.endswith(name)
    assert not points.warnings


@pytest.mark.parametrize("name", ["gcps-arcgis-csv.csv", "gcps-arcgis-tsv.txt"])
def test_arcgis_agrees_with_the_same_points_from_qgis(folder, capture, name):
    points = load(capture, folder / "arcgis" / name, "EPSG:4326")
    peer = load(capture, folder / "qgis/gcps-qgis-projection.points")
    np.testing.assert_array_equal(points.pixels, peer.pixels)
    projected = Transformer.from_crs(points.crs, peer.crs, always_xy=True).transform(*points.ground)
    np.testing.assert_allclose(projected, peer.ground, rtol=0, atol=0.1)


def test_envi(folder, capture):
    table = np.loadtxt(folder / "envi/sample.pts", comments=";").T
    points = load(capture, folder / "envi/sample.pts")
    np.testing.assert_array_equal([points.ground, points.pixels], [table[:2], table[2:] - 1])
    assert points.crs.name == "NAD27 / UTM zone 13N"


@pytest.mark.parametrize(
    ("name", "metres"),
    [("copr_gcp_list", np.nan), ("gcp_extras", 1), ("gcp_latlon_valid", 1), ("*feet*", 0.3048)],
)
def test_opendronemap(folder, capture, name, metres):
    (path,) = folder.glob(f"odm/{name}.txt")
    table = np.loadtxt(path, str, skiprows=1, ndmin=2)
    for image in set(table[:, 5]):
        rows = table[table[:, 5] == image, :5].astype(float).T
        points = load(capture, path, image=image.swapcase())
        np.testing.assert_array_equal([points.ground, points.pixels], [rows[:2], rows[3:] + 0.5])
        np.testing.assert_allclose(points.heights, rows[2] * metres)


def test_map_warper(folder, capture):
    one, several = folder / "mapwarper/gcps_map.csv", folder / "mapwarper/gcps_many_maps.csv"
    points = load(capture, one)
    expected = np.loadtxt(one, delimiter=",", skiprows=1, usecols=range(4)).T
    np.testing.assert_array_equal([*points.pixels, *points.ground], expected)
    with pytest.raises(GeorectifyError, match="several maps"):
        load(capture, several)
    number, *expected = np.loadtxt(several, delimiter=",", skiprows=1, usecols=range(5))[-1]
    points = load(capture, several, image=f"{number:.0f}.tif")
    assert [*points.pixels.flat, *points.ground.flat] == expected


def test_ozi_and_mapinfo_files_are_sources(folder, capture):
    for path in [*folder.glob("ozi/*.map"), folder / "mapinfo/byte_nogeoref.tab"]:
        with pytest.raises(GeorectifyError, match="as the source"):
            load(capture, path)


def test_orthority_is_half_a_pixel_from_the_same_numbers_in_the_raster(real_data):
    source = describe(str(real_data / "rpc/quickbird/qb2_basic1b.tif"))
    own = load_points(source, None, None, "auto")
    points = load_points(source, str(real_data / "rpc/quickbird/gcps.geojson"), None, "auto")
    np.testing.assert_allclose(points.pixels, own.pixels + 0.5)
    np.testing.assert_allclose([*points.ground, points.heights], [*own.ground, own.heights])
