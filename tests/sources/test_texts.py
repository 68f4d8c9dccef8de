"""Text that is not UTF-8."""

import logging

import pytest
import rasterio
from pyproj import CRS
from support import invoke, noise, write_raster
from tagging import all_tags, write_envi, write_tagged

from georectify import GeorectifyWarning, rectify
from georectify.sources import describe


def in_windows_1252(path):
    path.write_bytes(path.read_bytes().replace(b"cafX", "café".encode("cp1252")))
    return path


def test_names_units_and_tags_are_recovered(tmp_path, output):
    source = write_tagged(tmp_path / "in.tif", noise((2, 4, 4)), {"a": "cafX"}, [{"cafX": "b"}])
    with rasterio.open(source, "r+") as dataset:
        dataset.descriptions, dataset.units = ("cafX", "雪 <1>"), ("", "cafX")
    with pytest.warns(GeorectifyWarning, match="read as Windows-1252.*café"):
        rectify(in_windows_1252(source), output, report=tmp_path / "report.html")
    with rasterio.open(output) as dataset:
        assert (dataset.descriptions, dataset.units) == (("café", "雪 <1>"), (None, "café"))
    assert all_tags(output) == [{"a": "café"}, {"café": "b"}, {}]
    assert invoke("info", source).exit_code == 0


@pytest.mark.parametrize("level", [logging.NOTSET, logging.CRITICAL])
def test_an_envi_header_with_any_bytes(tmp_path, caplog, level):
    lines = [b"sensor type = \x80 \x81", b"class names = {For\xeat}"]
    source = write_envi(tmp_path / "in.img", noise((4, 4)), lines)
    with caplog.at_level(level, "rasterio"):
        scene = describe(str(source))
    assert scene.tags[""]["sensor_type"] == "€ \N{REPLACEMENT CHARACTER}"
    assert "Forêt" in scene.bands[0].tags[""]["CLASS_NAMES"]
    assert len(scene.warnings) == 1


def test_text_that_is_dropped_draws_no_warning(tmp_path, output):
    source = write_tagged(tmp_path / "in.tif", noise((4, 4)), {"STATISTICS_BY": "cafX"})
    rectify(in_windows_1252(source), output)


def test_the_names_of_control_points(tmp_path):
    (source := tmp_path / "in.vrt").write_text(
        '<VRTDataset rasterXSize="4" rasterYSize="4"><GCPList Projection="EPSG:4326">'
        '<GCP Id="cafX" Pixel="1.5" Line="2" X="11.123456789" Y="48" Z="5"/></GCPList>'
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>'
    )
    scene = describe(str(in_windows_1252(source)))
    assert scene.gcps == (("café", 1.5, 2, 11.123456789, 48, 5),)
    assert scene.gcp_crs.to_epsg() == 4326


def test_the_name_of_a_crs(tmp_path):
    wkt = CRS("+proj=tmerc +lon_0=10 +datum=WGS84").to_wkt("WKT1_GDAL")
    source = write_raster(tmp_path / "in.tif", noise((4, 4)), crs=wkt.replace("unknown", "cafX", 1))
    scene = describe(str(in_windows_1252(source)))
    assert scene.crs.name == "café"
    assert "café" in scene.warnings[-1]


def test_a_job_goes_on_with_the_name_of_a_crs(tmp_path, output):
    wkt = CRS("+proj=tmerc +lon_0=10 +datum=WGS84").to_wkt("WKT1_GDAL")
    source = write_raster(tmp_path / "in.tif", noise((4, 4)), crs=wkt.replace("unknown", "cafX", 1))
    with pytest.warns(GeorectifyWarning, match="Windows-1252"):
        rectify(in_windows_1252(source), output)
    with rasterio.open(output) as dataset:
        assert (dataset.read(1) == noise((4, 4))).all()
