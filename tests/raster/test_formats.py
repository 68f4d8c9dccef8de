"""Sources in other formats and places, and outputs in other layouts."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from support import invoke, noise, read, write_raster

from georectify import GeorectifyError, rectify
from georectify.raster.names import anchored


@pytest.fixture
def source(tmp_path):
    return write_raster(tmp_path / "in.tif", noise((300, 400)), tiled=True, nodata=0)


@pytest.fixture
def expected(source, tmp_path):
    return read(rectify(source, tmp_path / "expected.tif", crs=32633).output)


@pytest.mark.parametrize(
    ("driver", "name", "options"),
    [
        ("JP2OpenJPEG", "in.jp2", {"REVERSIBLE": "YES", "QUALITY": 100}),
        ("ENVI", "in.img", {}),
        ("VRT", "in.vrt", {}),
        ("netCDF", "in.nc", {"FORMAT": "NC4"}),
        ("PNG", "in.png", {}),
    ],
)
def test_other_formats(source, expected, output, driver, name, options):
    rasterio.shutil.copy(source, source.with_name(name), driver=driver, **options)
    rectify(source.with_name(name), output, crs=32633, threads=4, tile_size=64)
    np.testing.assert_array_equal(read(output), expected)


def test_a_member_of_a_zip_file(source, expected, output):
    archive = source.with_suffix(".zip")
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.write(source, "in.tif")
    rectify(f"zip://{archive}!in.tif", output, crs=32633)
    np.testing.assert_array_equal(read(output), expected)
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(f"zip://{archive}!in.tif", archive, overwrite=True)
    with pytest.raises(GeorectifyError, match="zip://"):
        rectify(archive, output, overwrite=True)


def test_a_container_lists_its_rasters(tmp_path, output):
    container = tmp_path / "two.nc"
    rasterio.shutil.copy(
        write_raster(tmp_path / "in.tif", noise((2, 9, 9), "int16")), container, driver="netCDF"
    )
    with pytest.raises(GeorectifyError, match="container of 2") as refusal:
        rectify(container, output)
    rectify(str(refusal.value).split()[-1], output)
    np.testing.assert_array_equal(read(output)[0], read(tmp_path / "in.tif")[1])


def test_a_url_is_read_through_one_failing_reply(source, expected, output, server):
    shutil.copy(source, source.with_name("flaky.tif"))
    rectify(f"http://me:secret@{server}/flaky.tif?token=secret", output, crs=32633)
    assert source.with_name("failed once").exists()
    np.testing.assert_array_equal(read(output), expected)
    assert b"flaky.tif" in output.read_bytes()
    assert b"secret" not in output.read_bytes()


@pytest.mark.parametrize("name", ["broken.tif", "absent.tif"])
def test_a_url_that_keeps_failing_is_an_error(source, output, server, name, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_RETRY_DELAY", "0.01")
    shutil.copy(source, source.with_name("broken.tif"))
    outcome = invoke("warp", f"http://me:secret@{server}/{name}?token=secret", output)
    assert outcome.exit_code == 1
    assert f"{name}: cannot be read" in outcome.stderr
    assert "secret" not in outcome.stderr
    assert not output.exists()


def test_a_layer_of_a_virtual_file_is_not_taken_for_a_local_one():
    name = 'NETCDF:"/vsizip//data/a.zip/a.nc":sst'
    assert anchored(name, Path("/jobs")) == name
