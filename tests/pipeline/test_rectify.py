"""From a file to a file."""

import hashlib
import pickle

import numpy as np
import pytest
import rasterio
from affine import Affine
from support import LANDSCAPE, NORTH_UP, grid_of, noise, read, rotated, write_raster

from georectify import GeorectifyWarning, Job, OptionError, rectify, rectify_array
from georectify.options import WarpOptions
from georectify.pipeline.planning.planner import make_plan

GDAL_TYPES = [
    *(f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)),
    *("float32", "float64", "complex64", "complex128"),
    *(["float16"] if rasterio.dtypes.check_dtype("float16") else []),
]


@pytest.mark.parametrize("dtype", GDAL_TYPES)
def test_an_identity_warp_returns_every_bit(tmp_path, output, dtype):
    """Random bits include NaNs with payloads, infinities and integers past 2**53."""
    size = np.dtype(dtype).itemsize
    samples = noise((2, 300, 40 * size), "uint8", low=0, high=256).view(dtype)
    transform = Affine(0.1, 0, 600_000.3, 0, -0.1, 5_300_000.7)
    rectify(write_raster(tmp_path / "in.tif", samples, transform), output)
    assert read(output).tobytes() == samples.tobytes()


def test_complex_integers_stay_complex_integers(tmp_path, output):
    ramp = (np.arange(8) * (1 - 1j))[None].repeat(3, axis=0).astype("complex64")
    source = write_raster(tmp_path / "in.tif", ramp, dtype="complex_int16")
    rectify(source, output, bounds=(600_015, 5_299_910, 600_225, 5_300_000))
    with rasterio.open(output) as dataset:
        assert dataset.dtypes == ("complex_int16",)
        # Both k + 1/2 and -k - 1/2 round up.
        np.testing.assert_array_equal(dataset.read(1)[0], np.arange(1, 8) - 1j * np.arange(7))


def test_complex_32_bit_integers_lose_nothing(tmp_path, output):
    samples = np.full((4, 4), 2**30 + 1 - 16_777_217j)
    write_raster(tmp_path / "in.tif", samples)
    (tmp_path / "in.vrt").write_text(
        '<VRTDataset rasterXSize="4" rasterYSize="4"><SRS>EPSG:32632</SRS>'
        "<GeoTransform>600000,30,0,5300000,0,-30</GeoTransform>"
        '<VRTRasterBand dataType="CInt32" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">in.tif</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    rectify(tmp_path / "in.vrt", output, resolution=15)
    assert (read(output) == samples[0, 0]).all()


@pytest.mark.parametrize(
    ("hole", "declared"), [(-32768, True), (1.70141e38, True), (np.nan, False)]
)
def test_a_hole_never_leaks(tmp_path, output, hole, declared):
    samples = np.full((40, 40), 100, np.float32)
    samples[15:22, 12:25] = hole
    source = write_raster(
        tmp_path / "in.tif", samples, rotated(5), nodata=hole if declared else None
    )
    rectify(source, output)
    np.testing.assert_array_equal(np.unique(read(output)), np.sort(np.float32([100, hole])))
    assert read(output, masked=True).count() == pytest.approx(1600 - 91, abs=8)


def test_a_hole_stays_in_its_band(tmp_path, output):
    samples = np.full((2, 20, 20), 50, np.int16)
    samples[0, 5:9, 5:9] = -999
    rectify(write_raster(tmp_path / "in.tif", samples, nodata=-999), output, resolution=15)
    np.testing.assert_array_equal(read(output), samples.repeat(2, axis=1).repeat(2, axis=2))


def test_without_nodata_corners_are_masked_and_zeros_are_valid(tmp_path, output):
    samples = noise((64, 64), "uint8", low=0, high=256)
    samples[20:40, 20:40] = 0
    result = rectify(write_raster(tmp_path / "in.tif", samples, rotated(30)), output)
    with rasterio.open(output) as dataset:
        assert dataset.nodata is None
        assert dataset.files == [str(output)]
    found = read(output, masked=True)[0]
    assert found.mask[[0, 0, -1, -1], [0, -1, 0, -1]].all()
    assert found.count() == pytest.approx(64 * 64, rel=0.01)
    assert result.valid_fraction == found.count() / found.size
    assert (found == 0).sum() > 16 * 16


@pytest.fixture(scope="module")
def speckled(tmp_path_factory):
    samples = noise((5, 300, 540), high=60_000)
    samples[noise(samples.shape, seed=1, low=0, high=20) == 0] = 0
    return write_raster(
        tmp_path_factory.mktemp("speckled") / "in.tif", samples, rotated(20), nodata=0
    )


@pytest.mark.parametrize(
    "job",
    [
        {},
        {"crs": 32633},
        {"crs": 32633, "resolution": 37.51},  # the stretch sets in across the image
        {"resolution": 400, "resampling": "cubic,average,mode,lanczos,spline", "dtype": "float32"},
        {
            "resolution": 60,
            "resampling": "spline,cubic6,lagrange,rifman,nearest",
            "antialias": False,
        },
    ],
)
def test_pixels_do_not_depend_on_threads_tiles_or_memory(speckled, output, job):
    checksums = set()
    for options in (
        {"threads": 1},
        {"threads": 2, "tile_size": 100},
        {"threads": 8, "tile_size": 37},
        {"threads": 8, "tile_size": 1024},
        {"memory": "16MB"},
    ):
        rectify(speckled, output, overwrite=True, compress="none", **job, **options)
        checksums.add(hashlib.sha256(read(output)).hexdigest())
    assert len(checksums) == 1


def test_pixels_do_not_depend_on_the_other_bands_or_on_files(speckled, output):
    rectify(speckled, output, crs="EPSG:32633")
    alone = rectify_array(read(speckled)[3], grid_of(speckled), grid_of(output), nodata=0)
    np.testing.assert_array_equal(alone, read(output)[3])


@pytest.mark.parametrize("nodata", [0, "none"])
def test_the_file_is_the_same_on_every_run(output, nodata):
    checksums = set()
    for _ in range(3):
        rectify(
            LANDSCAPE, output, crs=32633, resolution=12, nodata=nodata, threads=4, overwrite=True
        )
        checksums.add(hashlib.sha256(output.read_bytes()).hexdigest())
    assert len(checksums) == 1


def test_hundreds_of_bands(tmp_path, output):
    levels = np.arange(300, dtype=np.float32)[:, None, None]
    rectify(
        write_raster(tmp_path / "in.tif", levels + np.zeros((12, 12), "f4"), rotated(9)), output
    )
    found = read(output, masked=True)
    assert (found == levels).all()


@pytest.mark.parametrize("angle", [5, 90])
def test_strips_are_decoded_once_though_the_image_exceeds_the_cache(
    tmp_path, output, decoded, angle
):
    samples = np.ones((12_000, 1000), np.uint8)
    source = write_raster(tmp_path / "in.tif", samples, rotated(angle), compress="lzw")
    rectify(source, output, memory="32MB", threads=2, compress="none")
    assert sum(window.height for window in decoded) == 12_000


def test_tiles_off_the_footprint_read_nothing(tmp_path, output, decoded):
    source = write_raster(tmp_path / "in.tif", noise((20, 20)), nodata=0)
    with pytest.warns(GeorectifyWarning, match="no pixel is valid"):
        rectify(source, output, crs=32633, bounds=(400_000, 5_000_000, 430_000, 5_030_000))
    assert decoded == []
    assert not read(output).any()


def test_a_job_is_frozen_and_a_plan_can_be_pickled(output):
    job = Job(source=LANDSCAPE, output=output, crs="EPSG:4326")
    with pytest.raises(ValueError, match="frozen"):
        job.crs = "EPSG:3857"
    plan = make_plan(job.source, WarpOptions(crs=job.crs))
    result = job.run()
    assert pickle.loads(pickle.dumps(plan)).target.grid.shape == (result.height, result.width)
    assert pickle.loads(pickle.dumps(job)) == job


def test_a_crop_copies_its_pixels(tmp_path, output):
    samples = noise((1, 30, 30))
    (left, top), (right, bottom) = NORTH_UP @ (4, 7), NORTH_UP @ (35, 20)
    rectify(write_raster(tmp_path / "in.tif", samples), output, bounds=(left, bottom, right, top))
    found = read(output, masked=True)
    np.testing.assert_array_equal(found[..., :26], samples[:, 7:20, 4:])
    assert found.mask[..., 26:].all()


def test_a_strong_reduction_does_not_decode_strips_for_each_tile(tmp_path, output, decoded):
    source = write_raster(tmp_path / "in.tif", np.ones((2000, 20_000), np.uint8), compress="lzw")
    rectify(source, output, memory="16MB", threads=1, resolution=3000)
    assert sum(window.height for window in decoded) == 2000
    assert (read(output) == 1).all()


def test_a_palette_chooses_nearest_and_is_copied(tmp_path, output):
    source = write_raster(
        tmp_path / "in.tif", np.where(noise((40, 40)) > 125, 200, 1).astype("u1"), rotated(20)
    )
    with rasterio.open(source, "r+") as dataset:
        dataset.write_colormap(1, {1: (10, 20, 30, 255), 200: (250, 0, 0, 255)})
    rectify(source, output)
    assert set(read(output, masked=True).compressed()) == {1, 200}
    with rasterio.open(source) as before, rasterio.open(output) as after:
        assert after.colormap(1) == before.colormap(1)
    with pytest.warns(GeorectifyWarning, match="mixes a palette's classes"):
        rectify(source, output, resampling="linear", overwrite=True)
    assert len(set(read(output, masked=True).compressed())) > 2


@pytest.mark.parametrize("resampling", ["nearest", "mode"])
def test_overviews_are_not_read(tmp_path, output, resampling):
    source = write_raster(tmp_path / "in.tif", np.tile(np.uint8([2, 10]), (256, 128)), tiled=True)
    with rasterio.open(source, "r+") as dataset:
        dataset.build_overviews([2, 4, 8], rasterio.enums.Resampling.average)
    with pytest.warns(GeorectifyWarning, match="Give overviews"):
        rectify(source, output, resolution=240, resampling=resampling)
    assert set(np.unique(read(output))) <= {2, 10}


def test_each_band_has_its_own_resampling(speckled, output):
    names = ["cubic", "cubic", "nearest", "linear", "mode"]
    rectify(speckled, output, resolution=90, resampling=names)
    grids = grid_of(speckled), grid_of(output)
    for name, band, found in zip(names, read(speckled), read(output), strict=True):
        np.testing.assert_array_equal(found, rectify_array(band, *grids, resampling=name, nodata=0))
    with pytest.raises(OptionError, match="2 names for 5 bands"):
        rectify(speckled, output, resampling="cubic,nearest", overwrite=True)
