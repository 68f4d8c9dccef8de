"""Nodata, masks and alpha, in and out."""

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp
from support import noise, read, rotated, write_raster

from georectify import GeorectifyError, GeorectifyWarning, OptionError, rectify

INSIDE = np.pad(np.ones((20, 24), bool), 8)


def with_alpha(path, alpha, **options):
    colours = np.where(INSIDE, 60, 255)
    return write_raster(
        path, np.uint8([colours] * 3 + [alpha]), photometric="RGB", alpha="YES", **options
    )


def test_colours_under_zero_alpha_never_leak(tmp_path, output):
    rectify(with_alpha(tmp_path / "in.tif", INSIDE * 255, transform=rotated(25)), output)
    *colours, alpha = read(output)
    assert set(np.unique(alpha)) == {0, 255}
    assert np.count_nonzero(alpha) == pytest.approx(INSIDE.sum(), abs=6)
    assert (np.array(colours)[:, alpha > 0] == 60).all()
    np.testing.assert_array_equal(read(output, masked=True).mask[0], alpha == 0)


def test_faint_alpha_is_not_rounded_away(tmp_path, output):
    alpha = INSIDE * np.where(noise(INSIDE.shape) > 125, 255, 1)
    rectify(with_alpha(tmp_path / "in.tif", alpha), output, resolution=10)
    np.testing.assert_array_equal(read(output)[3] > 0, INSIDE.repeat(3, 0).repeat(3, 1))


def test_alpha_that_is_left_out_becomes_a_mask(tmp_path, output):
    rectify(with_alpha(tmp_path / "in.tif", INSIDE * 255), output, bands="3,2,1")
    np.testing.assert_array_equal(read(output, masked=True).mask, [~INSIDE] * 3)


def test_near_infrared_tagged_as_alpha(tmp_path, output):
    source = with_alpha(tmp_path / "in.tif", INSIDE * noise(INSIDE.shape))
    rectify(source, output, resolution=15)
    assert (read(output, masked=True)[:3] == 60).all()

    result = rectify(source, output, src_alpha=False, overwrite=True)
    assert result.valid_fraction == 1
    assert read(output, masked=True).count() == 4 * INSIDE.size
    with rasterio.open(output) as dataset:
        assert ColorInterp.alpha not in dataset.colorinterp


@pytest.mark.parametrize(("internal", "bands"), [(True, 3), (False, 3), (True, 9)])
def test_a_mask_comes_through(tmp_path, output, internal, bands):
    samples = np.uint8([np.where(INSIDE, 60, 255)] * bands)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal):
        source = write_raster(tmp_path / "in.tif", samples, mask=INSIDE)
    assert (tmp_path / "in.tif.msk").exists() != internal
    rectify(source, output, resolution=15)
    found = read(output, masked=True)
    np.testing.assert_array_equal(~found.mask, [INSIDE.repeat(2, 0).repeat(2, 1)] * bands)
    assert (found == 60).all()


@pytest.mark.parametrize(
    ("options", "nodata", "expected"),
    [
        ({}, 7, [None, 8, 9]),
        ({"src_nodata": 9}, 9, [7, 8, None]),
        ({"src_nodata": "none"}, None, [7, 8, 9]),
        ({"nodata": 8}, 8, [None, 9, 9]),
        ({"nodata": "none"}, None, [None, 8, 9]),
        ({"dtype": "Float32", "nodata": "-1e30"}, -1e30, [None, 8, 9]),
    ],
)
def test_nodata_options(tmp_path, output, options, nodata, expected):
    rectify(write_raster(tmp_path / "in.tif", np.uint8([[7, 8, 9]]), nodata=7), output, **options)
    with rasterio.open(output) as dataset:
        assert dataset.nodata == pytest.approx(nodata)
        assert dataset.read(1, masked=True).tolist() == [expected]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dtype": "uint8"}, "uint8 cannot hold the source's nodata value -9999"),
        ({"nodata": 40_000}, "int16 cannot hold 40000"),
        ({"nodata": 0.5}, "cannot hold"),
        ({"nodata": "nan"}, "cannot hold"),
        ({"src_nodata": 1e9}, "cannot hold"),
        ({"dtype": "complex64"}, "imaginary"),
        ({"bands": [3]}, "no band 3"),
        ({"bands": "0"}, "counting from 1"),
        ({"compress": "jpeg"}, "jpeg needs uint8"),
    ],
)
def test_values_that_cannot_be_stored_are_refused(tmp_path, output, options, message):
    source = write_raster(tmp_path / "in.tif", noise((2, 4, 4), "int16"), nodata=-9999)
    with pytest.raises(OptionError, match=message):
        rectify(source, output, **options)


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_a_nodata_value_that_a_float_would_round(tmp_path, output, dtype):
    largest = np.iinfo(dtype).max
    source = write_raster(tmp_path / "in.tif", np.array([[largest, largest - 1, 5]], dtype))
    rectify(source, output, src_nodata=largest)
    assert read(output, masked=True).tolist() == [[[None, largest - 1, 5]]]
    rectify(output, tmp_path / "again.tif")
    assert read(tmp_path / "again.tif", masked=True).tolist() == [[[None, largest - 1, 5]]]


def test_one_mask_for_unlike_bands_draws_a_warning(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.uint8([[[7, 1]], [[1, 1]]]), nodata=7)
    with pytest.warns(GeorectifyWarning, match="valid in only some bands"):
        rectify(source, output, nodata="none")


@pytest.mark.parametrize("kind", ["gtiff", "cog"])
def test_lossy_output_gets_a_mask(tmp_path, output, kind):
    source = write_raster(tmp_path / "in.tif", np.uint8([INSIDE * 120] * 3), nodata=0)
    rectify(source, output, compress="jpeg", format=kind)
    with rasterio.open(output) as dataset:
        assert (dataset.compression.value, dataset.nodata) == ("JPEG", None)
        np.testing.assert_array_equal(dataset.dataset_mask() > 0, INSIDE)
        assert np.abs(dataset.read()[:, INSIDE] - 120.0).max() < 15


def test_src_crs_supplies_or_replaces_a_crs(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", noise((4, 4)), crs=None)
    with pytest.raises(GeorectifyError, match=r"no CRS\. Give src_crs"):
        rectify(source, output)
    assert rectify(source, output, src_crs=32633).crs == "EPSG:32633"
    assert rectify(output, tmp_path / "again.tif", src_crs=32634).crs == "EPSG:32634"


@pytest.mark.parametrize("options", [{"src_nodata": 255}, {"src_nodata": 255, "nodata": "none"}])
def test_alpha_follows_nodata_but_is_not_taken_for_it(tmp_path, output, options):
    source = with_alpha(tmp_path / "in.tif", np.full(INSIDE.shape, 255))
    rectify(source, output, bounds=(600_000, 5_298_920, 630_000, 5_300_000), **options)
    np.testing.assert_array_equal(read(output)[3], np.pad(INSIDE, ((0, 0), (0, 960))) * 255)


def test_alpha_gives_way_to_a_mask_in_another_type(tmp_path, output):
    rectify(with_alpha(tmp_path / "in.tif", INSIDE * 255), output, dtype="uint16")
    with rasterio.open(output) as dataset:
        np.testing.assert_array_equal(dataset.dataset_mask(), INSIDE * 255)


@pytest.mark.parametrize("nodata", [None, 255])
def test_a_type_that_is_too_narrow_draws_a_warning(tmp_path, output, nodata):
    source = write_raster(tmp_path / "in.tif", np.full((4, 4), 900, "u2"))
    with pytest.warns(GeorectifyWarning, match="16 pixels are at the top of uint8"):
        rectify(source, output, dtype="uint8", nodata=nodata)


@pytest.mark.parametrize("options", [{}, {"resolution": 15}])
def test_a_pixel_counts_as_valid_if_any_band_is(tmp_path, output, options):
    samples = np.zeros((2, 8, 8), "u1")
    samples[0, :4], samples[1, :, :4] = 9, 9
    source = write_raster(tmp_path / "in.tif", samples, nodata=0)
    assert rectify(source, output, **options).valid_fraction == 0.75
