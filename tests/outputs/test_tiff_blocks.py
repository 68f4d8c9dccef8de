"""Files whose blocks we pack ourselves, as GDAL and tifffile read them."""

from itertools import pairwise

import numpy as np
import pytest
import rasterio
import tifffile
from rio_cogeo import cog_validate
from support import LANDSCAPE, names_in, read, write_raster

from georectify import rectify
from georectify.errors import StoppedError
from georectify.options import JobOptions
from georectify.outputs.tiff import format as tiff_format
from georectify.outputs.tiff import settings
from georectify.pipeline.running.task import Watcher, run_job

TYPES = [f"{kind}int{bits}" for kind in ("", "u") for bits in (8, 16, 32, 64)]
TYPES += ["float32", "float64"]
BY_GDAL = {"creation_options": {"BIGTIFF": "NO"}}  # any creation option leaves the file to GDAL


def any_values(dtype, shape):
    random = np.random.default_rng(1)
    if dtype.startswith("float"):
        return random.normal(0, 1e6, shape).astype(dtype)
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def by_tifffile(page):
    """Bands first."""
    samples = page.asarray().reshape(page.shaped)[:, 0]
    return np.moveaxis(samples, -1, 1).reshape(-1, *samples.shape[1:3])


@pytest.mark.parametrize("dtype", TYPES)
@pytest.mark.parametrize("kind", ["gtiff", "cog"])
@pytest.mark.parametrize("compress", ["deflate", "none"])
def test_two_readers_find_the_same_values(tmp_path, output, dtype, kind, compress):
    values = any_values(dtype, (2, 270, 530))
    values[1, 100:] = 7  # flat blocks are packed by another library
    source = write_raster(tmp_path / "in.tif", values)
    rectify(source, output, format=kind, compress=compress, nodata="none")
    with rasterio.open(output) as dataset, tifffile.TiffFile(output) as tiff:
        np.testing.assert_array_equal(dataset.read(), values, strict=True)
        np.testing.assert_array_equal(by_tifffile(tiff.pages[0]), values, strict=True)
        assert not any(page.is_mask for page in tiff.pages)


@pytest.mark.parametrize("kind", ["gtiff", "cog"])
@pytest.mark.parametrize("is_big", [False, True])
def test_masks_and_empty_blocks(tmp_path, output, monkeypatch, kind, is_big):
    options = {"crs": 32633, "nodata": "none", "format": kind, "bands": [1, 2], "resolution": 20}
    with rasterio.open(rectify(LANDSCAPE, tmp_path / "grid.tif", **options).output) as dataset:
        left, bottom, right, top = dataset.bounds
    options["bounds"] = (left - 12_000, bottom, right, top)
    expected = rectify(LANDSCAPE, tmp_path / "gdal.tif", **options, **BY_GDAL).output
    monkeypatch.setattr(settings, "_BIGTIFF_BYTES", 0 if is_big else 10**9)
    rectify(LANDSCAPE, output, **options)
    with rasterio.open(expected) as peer, rasterio.open(output) as ours:
        samples, mask = peer.read(), peer.dataset_mask()
        np.testing.assert_array_equal(ours.read(), samples)
        np.testing.assert_array_equal(ours.dataset_mask(), mask)
        assert (ours.profile, ours.overviews(1)) == (peer.profile, peer.overviews(1))
    assert 0.1 < np.mean(mask > 0) < 0.6
    with tifffile.TiffFile(output) as tiff:
        assert tiff.is_bigtiff == is_big
        assert all(min(page.databytecounts) > 0 for page in tiff.pages)
        np.testing.assert_array_equal(by_tifffile(tiff.pages[0]), samples)
        np.testing.assert_array_equal(tiff.pages[1].asarray(), mask > 0)
    if kind == "cog":
        assert cog_validate(output, strict=True, quiet=True) == (True, [], [])


@pytest.mark.parametrize("nodata", [0, -1])
def test_empty_blocks_hold_nodata(tmp_path, output, nodata):
    source = write_raster(tmp_path / "in.tif", np.full((2, 9, 9), 5, "int16"), nodata=nodata)
    with rasterio.open(source) as dataset:
        left, bottom, right, top = dataset.bounds
        bounds = (left, bottom, right + 600 * dataset.res[0], top)
    rectify(source, output, bounds=bounds, compress="none")
    expected = np.full((2, 9, 609), nodata)
    expected[..., :9] = 5
    np.testing.assert_array_equal(tifffile.imread(output), expected)


@pytest.mark.parametrize("kind", ["gtiff", "cog"])
def test_gdals_configuration_cannot_mislabel_the_blocks(tmp_path, output, monkeypatch, kind):
    values = any_values("uint16", (2, 20, 600))
    source = write_raster(tmp_path / "in.tif", values)
    monkeypatch.setenv("GDAL_TIFF_ENDIANNESS", "BIG")
    monkeypatch.setenv("GDAL_TIFF_OVR_BLOCKSIZE", "64")
    monkeypatch.setenv("COMPRESS_OVERVIEW", "LZW")
    rectify(source, output, format=kind)
    levels = levels_in(output)
    np.testing.assert_array_equal(levels[0], values)
    if kind == "cog":
        means = values.reshape(2, 10, 2, 300, 2).mean(axis=(2, 4))
        np.testing.assert_array_equal(levels[1], np.floor(means + 0.5))


def shares(length):
    """How much of each pixel below lies in each pixel of the overview."""
    edges = np.linspace(0, length, max(length // 2, 1) + 1)[:, None]
    return np.diff(np.clip(edges - np.arange(length), 0, 1), axis=0).round(12)


def levels_in(path):
    with rasterio.open(path) as dataset:
        levels, count = [dataset.read(masked=True)], len(dataset.overviews(1))
    for level in range(count):
        with rasterio.open(path, overview_level=level) as dataset:
            levels.append(dataset.read(masked=True))
    return levels


@pytest.mark.parametrize("shape", [(1031, 1027), (1026, 1100), (1, 2051), (1025, 3)])
@pytest.mark.parametrize(
    ("dtype", "nodata"), [("uint16", 0), ("int32", "none"), ("float32", np.nan), ("uint8", "none")]
)
def test_an_overview_is_the_mean_of_the_valid_ground(tmp_path, output, shape, dtype, nodata):
    random = np.random.default_rng(2)
    values = random.integers(1, 250, (1, *shape)).astype(dtype)
    values[:, :600, :600] *= random.random(values[:, :600, :600].shape) < 0.4
    source = write_raster(tmp_path / "in.tif", values, nodata=0)
    rectify(source, output, format="cog", nodata=nodata)
    levels = levels_in(output)
    assert max(levels[-1].shape) <= 512 < max(levels[-2].shape)
    for (below,), (above,) in pairwise(levels):
        down, across = map(shares, below.shape)
        area = down @ ~np.ma.getmaskarray(below) @ across.T
        np.testing.assert_array_equal(np.ma.getmaskarray(above), area == 0)
        mean = (down @ below.filled(0) @ across.T)[area > 0] / area[area > 0]
        assert np.abs(above.compressed() - mean).max() < (1e-4 if dtype == "float32" else 0.501)


def test_a_mean_never_becomes_nodata(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.tile(np.int16([-1, 1]), (4, 300)), nodata=0)
    rectify(source, output, format="cog")
    assert (levels_in(output)[1].filled(9) == 1).all()


def test_what_is_transparent_does_not_tint_an_overview(tmp_path, output):
    values = np.full((4, 4, 600), 255, np.uint8)
    values[:3], values[:, :, 1::2] = 100, 0
    source = write_raster(tmp_path / "in.tif", values, photometric="RGB", alpha="YES")
    rectify(source, output, format="cog")
    assert levels_in(output)[1].data[:, 0, 0].tolist() == [100, 100, 100, 255]


def test_classes_are_picked_as_gdal_picks_them(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", any_values("uint8", (1, 601, 1031)), nodata=3)
    options = {"format": "cog", "resampling": "nearest"}
    expected = rectify(source, tmp_path / "gdal.tif", **options, **BY_GDAL).output
    rectify(source, output, **options)
    for ours, theirs in zip(levels_in(output), levels_in(expected), strict=True):
        np.testing.assert_array_equal(ours.data, theirs.data)


@pytest.mark.parametrize(
    "options", [{"nodata": "none"}, {"dtype": "float32"}, {"compress": "none"}]
)
def test_a_cog_is_the_same_when_its_blocks_must_be_read_back(tmp_path, monkeypatch, options):
    options |= {"crs": 32633, "resolution": 13, "bands": [1, 2], "format": "cog"}
    ample = rectify(LANDSCAPE, tmp_path / "out.tif", threads=2, **options).output.read_bytes()
    pyramid = tiff_format.Pyramid
    monkeypatch.setattr(tiff_format, "Pyramid", lambda *given: pyramid(*given[:4], 0, given[5]))
    tight = rectify(LANDSCAPE, tmp_path / "out.tif", threads=1, overwrite=True, **options).output
    assert tight.read_bytes() == ample


@pytest.mark.parametrize("options", [{"resolution": 30}, {"resolution": 8, "dtype": "uint8"}])
def test_a_file_is_about_as_small_as_gdal_makes_it(tmp_path, output, options):
    values = np.cumsum(np.random.default_rng(3).normal(0, 1, (1, 300, 300)), axis=2) + 100
    source = write_raster(tmp_path / "in.tif", values.astype("float32"), nodata=0)
    expected = rectify(source, tmp_path / "gdal.tif", crs=32633, **options, **BY_GDAL).output
    rectify(source, output, crs=32633, **options)
    assert output.stat().st_size <= 1.03 * expected.stat().st_size


@pytest.mark.parametrize("gain", [1, 40, 257])
def test_stretched_imagery_is_about_as_small_too(tmp_path, output, gain):
    source = write_raster(tmp_path / "in.tif", (read(LANDSCAPE)[3] // 32 * gain).astype("uint16"))
    expected = rectify(source, tmp_path / "gdal.tif", **BY_GDAL).output
    assert rectify(source, output).output.stat().st_size <= 1.03 * expected.stat().st_size


def test_a_cog_can_be_stopped_while_it_is_laid_out(tmp_path, output, monkeypatch):
    watcher, write_cog = Watcher(), tiff_format.write_cog

    def interrupted(*arguments):
        watcher.stop.set()
        write_cog(*arguments)

    monkeypatch.setattr(tiff_format, "write_cog", interrupted)
    with pytest.raises(StoppedError):
        run_job(JobOptions(source=LANDSCAPE, output=output, format="cog"), watcher)
    assert names_in(tmp_path) == []
