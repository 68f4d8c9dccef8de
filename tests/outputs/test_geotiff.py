"""COGs and creation options."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rio_cogeo import cog_validate
from support import LANDSCAPE, invoke, names_in, noise, read, write_raster

from georectify import OptionError, rectify


@pytest.fixture
def source(tmp_path):
    return write_raster(tmp_path / "in.tif", noise((300, 400)), tiled=True, nodata=0)


@pytest.fixture
def expected(source, tmp_path):
    return read(rectify(source, tmp_path / "expected.tif", crs=32633).output)


@pytest.mark.parametrize(
    "options", [{}, {"nodata": "none", "compress": "zstd"}, {"dtype": "float32", "compress": "lzw"}]
)
def test_a_cog_is_valid_and_holds_the_same_image(tmp_path, output, options):
    options |= {"crs": 32633, "resolution": 14, "bands": [3, 2]}
    rectify(LANDSCAPE, output, format="COG", **options)
    assert names_in(tmp_path) == ["out.tif"]
    assert cog_validate(output, strict=True, quiet=True) == (True, [], [])
    plain = rectify(LANDSCAPE, tmp_path / "plain.tif", **options).output
    with rasterio.open(output) as cog, rasterio.open(plain) as tiff:
        assert cog.overviews(1) == [2, 4]
        assert (cog.descriptions, cog.scales, cog.nodata) == (
            tiff.descriptions,
            tiff.scales,
            tiff.nodata,
        )
        np.testing.assert_array_equal(cog.read(), tiff.read())
        np.testing.assert_array_equal(cog.dataset_mask(), tiff.dataset_mask())


def test_the_overviews_of_classes_are_classes(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.tile(np.uint8([2, 10]), (600, 300)))
    rectify(source, output, format="cog", resampling="nearest")
    with rasterio.open(output, overview_level=0) as overview:
        assert set(np.unique(overview.read())) <= {2, 10}


def test_creation_options(source, expected, output):
    invoke(
        "warp",
        source,
        output,
        "--crs=32633",
        "--co",
        "blockxsize=48",
        "--co=BLOCKYSIZE=32",
        "--co=COMPRESS=PACKBITS",
    )
    with rasterio.open(output) as dataset:
        assert (dataset.block_shapes, dataset.compression.value) == ([(32, 48)], "PACKBITS")
        np.testing.assert_array_equal(dataset.read(), expected)


@pytest.mark.parametrize("kind", ["gtiff", "cog"])
@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("ZLEVLE=9", "ZLEVLE"),
        ("COMPRESS=RAR", "RAR"),
        ("TFW=YES", "one file"),
        ("TILED=NO", "always tiled"),
        ("9", "KEY=VALUE"),
    ],
)
def test_wrong_creation_options_are_refused(source, output, kind, setting, message):
    with pytest.raises(OptionError, match=message):
        rectify(source, output, format=kind, creation_options=setting)
