"""The switch `overviews`. An image of its own coordinates shows where each level is placed."""

import json

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.enums import Resampling
from rasterio.rpc import RPC
from support import (
    NORTH_UP,
    UTM,
    centres,
    coordinate_image,
    grid_of,
    invoke,
    noise,
    read,
    rotated,
    write_raster,
)

from georectify import GeorectifyWarning, rectify, run_batch

HEIGHT, WIDTH = 301, 403
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def with_overviews(path, method="average", factors=(2, 4, 8), external=False):
    with rasterio.Env(TIFF_USE_OVR=external), rasterio.open(path, "r+") as dataset:
        dataset.build_overviews(factors, Resampling[method])
    return path


def coordinates(path, external=False, **profile):
    """Each level holds the exact positions of its pixels' centres at full resolution."""
    with_overviews(
        write_raster(path, coordinate_image(HEIGHT, WIDTH), **profile), external=external
    )
    for level in range(3):
        name = f"GTIFF_DIR:{level + 1}:{path}.ovr" if external else f"GTIFF_DIR:{level + 2}:{path}"
        with rasterio.open(name, "r+") as dataset:
            ratios = np.divide((WIDTH, HEIGHT), dataset.shape[::-1])
            dataset.write(coordinate_image(*dataset.shape) * ratios[:, None, None])
    return path


def assert_placed_as_in_full(source, output, level, within=0.01, **options):
    options |= {"resampling": "linear", "antialias": False}
    result = rectify(source, output, overviews=True, **options)
    with pytest.warns(GeorectifyWarning, match="Give overviews"):
        rectify(source, full := output.with_name("full.tif"), **options)
    assert result.overview_levels == (level,)
    assert grid_of(output) == grid_of(full)
    ours, theirs = read(output, masked=True), read(full, masked=True)
    inner = ((theirs > 8) & (theirs < [[[WIDTH - 8]], [[HEIGHT - 8]]])).filled(False).all(axis=0)
    assert inner.sum() > 500
    assert np.abs(ours.filled(-1) - theirs.data)[:, inner].max() < within
    return np.count_nonzero(np.ma.getmaskarray(ours) != np.ma.getmaskarray(theirs))


@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize("crs", [UTM, "EPSG:32633"])
def test_odd_sizes_are_placed_exactly(tmp_path, output, crs, external):
    source = coordinates(tmp_path / "in.tif", external, transform=rotated(20))
    assert not assert_placed_as_in_full(source, output, 1, crs=crs, resolution=150)


def test_control_points(tmp_path, output):
    places = [(col, row) for col in (0, 200, 400) for row in (0, 150, 300)]
    points = [GroundControlPoint(r, c, *(rotated(9) @ (c + r * r / 9000, r))) for c, r in places]
    source = coordinates(tmp_path / "in.tif", transform=None, gcps=points)
    assert not assert_placed_as_in_full(source, output, 1, model="poly2", resolution=150)


@pytest.mark.parametrize("has_dem", [False, True])
def test_an_rpc(tmp_path, output, has_dem):
    one, lon, lat, height = np.eye(20)[:4]
    rpc = RPC(
        *(0, 500, 45, 0.05), list(one), list(-lat), 150, 150, 9, 0.08,
        list(one), list(lon + 0.02 * height), 200, 200,
    )  # fmt: skip
    source = coordinates(tmp_path / "in.tif", transform=None, crs=None, rpcs=rpc)
    hills = 200 * np.sin(np.indices((60, 60)).sum(axis=0) / 5)
    dem = write_raster(tmp_path / "dem.tif", hills, Affine(0.005, 0, 8.85, 0, -0.005, 45.15), 4326)
    terrain = {"dem": dem, "geoid": "none"} if has_dem else {"height": 0}
    assert_placed_as_in_full(source, output, 1, crs=UTM, resolution=180, **terrain)


def test_a_swath(tmp_path, output):
    cols, rows = coordinate_image(HEIGHT, WIDTH)
    ground = {"lon": 9 + cols * 4e-4 + rows * 5e-5, "lat": 45 - rows * 3e-4 + cols**2 * 1e-8}
    arrays = [write_raster(tmp_path / f"{k}.tif", v, None, None) for k, v in ground.items()]
    source = coordinates(tmp_path / "in.tif", transform=None, crs=None)
    assert_placed_as_in_full(source, output, 1, geolocation=arrays, crs=UTM, resolution=180)


def test_jpeg_2000_levels_lie_where_the_wavelet_puts_them(tmp_path, output):
    image = (coordinate_image(1027, 1203) * 32).astype("uint16")
    settings = {"driver": "JP2OpenJPEG", "REVERSIBLE": "YES", "QUALITY": 100, "RESOLUTIONS": 4}
    rasterio.shutil.copy(write_raster(tmp_path / "a.tif", image), tmp_path / "a.jp2", **settings)
    result = rectify(tmp_path / "a.jp2", output, overviews=True, resolution=150, antialias=False)
    assert result.overview_levels == (1,)
    expected = np.array(~NORTH_UP @ centres(grid_of(output)))
    assert np.abs(read(output) / 32 - expected)[:, 4:200, 4:200].max() < 0.05


def test_a_jpegs_levels_are_exact_halves(tmp_path, output):
    cols = coordinate_image(1027, 1201)[0]
    wave = write_raster(tmp_path / "a.tif", (128.5 + 100 * np.sin(cols / 20)).astype("uint8"))
    rasterio.shutil.copy(wave, tmp_path / "a.jpg", driver="JPEG", QUALITY=100)
    result = rectify(tmp_path / "a.jpg", output, overviews=True, resolution=150, antialias=False)
    assert result.overview_levels == (1,)
    expected = 128 + 100 * np.sin((~NORTH_UP @ centres(grid_of(output)))[0] / 20)
    assert np.abs(read(output)[0] - expected)[4:-4, 4:-4].max() < 3


@pytest.mark.parametrize(
    ("degrees", "resolution", "level"),
    [
        (0, 30, None),
        (0, 58, None),
        (0, 60, 0),
        (0, 117, 0),
        (0, 120, 1),
        (0, 900, 2),
        (0, (300, 70), 0),
        (45, 120, 1),
        (45, (600, 70), 0),
        (45, (600, 30), None),
    ],
)
def test_the_level_is_as_fine_as_the_output_in_every_direction(
    tmp_path, output, degrees, resolution, level
):
    source = coordinates(tmp_path / "in.tif", transform=rotated(degrees))
    result = rectify(source, output, overviews=True, resolution=resolution)
    assert result.overview_levels == (level,)


@pytest.mark.parametrize("marking", ["nodata", "mask", "alpha"])
def test_invalid_pixels_stay_so(tmp_path, output, marking):
    image, valid = noise((4, 256, 256), "uint8"), np.ones((256, 256), bool)
    valid[64:128] = False
    image[3] = 255
    profile = {
        "nodata": {"nodata": 0, "photometric": "minisblack"},
        "mask": {"mask": valid, "photometric": "minisblack"},
        "alpha": {"photometric": "rgb", "alpha": "yes"},
    }[marking]
    source = with_overviews(write_raster(tmp_path / "in.tif", image * valid, **profile))
    assert rectify(source, output, overviews=True, resolution=120).overview_levels == (1,)
    with rasterio.open(source, overview_level=1) as level:
        np.testing.assert_array_equal(read(output), level.read())
    np.testing.assert_array_equal(~read(output, masked=True).mask[0], valid[::4, ::4])


@pytest.mark.parametrize("external", [False, True])
@pytest.mark.parametrize("inner_mask", [False, True])
def test_overviews_without_the_mask_are_not_read(tmp_path, output, external, inner_mask):
    source = with_overviews(write_raster(tmp_path / "in.tif", noise((256, 256))), external=external)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=inner_mask), rasterio.open(source, "r+") as dataset:
        dataset.write_mask(np.indices((256, 256))[0] >= 128)
    with pytest.warns(GeorectifyWarning, match="lack its mask"):
        result = rectify(source, output, overviews=True, resolution=120)
    assert (result.overview_levels, result.valid_fraction) == ((None,), 0.5)


def test_nodata_that_was_rounded_in_an_overview(tmp_path, output):
    source = with_overviews(write_raster(tmp_path / "in.tif", np.ones((256, 256)), nodata=-1e30))
    with rasterio.open(f"GTIFF_DIR:3:{source}", "r+") as level:
        level.write(np.where(np.indices((1, 64, 64))[1] < 16, float(np.float32(-1e30)), 1))
    assert rectify(source, output, overviews=True, resolution=120).valid_fraction == 0.75


def test_fill_that_the_overviews_took_for_data_draws_a_warning(tmp_path, output):
    source = with_overviews(write_raster(tmp_path / "in.tif", noise((256, 256))))
    with pytest.warns(GeorectifyWarning, match="without regard to its fill"):
        rectify(source, output, overviews=True, resolution=120, src_nodata=1)


def test_classes_that_may_be_mixed_draw_a_warning(tmp_path, output):
    source = with_overviews(write_raster(tmp_path / "in.tif", noise((256, 256), "uint8")))
    with rasterio.open(source, "r+") as dataset:
        dataset.update_tags(1, flag_values="1 2 3", flag_meanings="a b c", LAYER_TYPE="thematic")
    with pytest.warns(GeorectifyWarning, match="may have mixed"):
        rectify(source, output, overviews=True, resolution=120)


@pytest.mark.parametrize("combine", ["mosaic", "stack"])
def test_each_source_has_its_own_level(tmp_path, output, combine):
    sources = []
    for k, scale in enumerate((1, 2, 1)):
        place = NORTH_UP @ Affine.translation(256 * k, 0) @ Affine.scale(scale)
        image = np.full((256 // scale,) * 2, k + 1, "uint8")
        sources.append(write_raster(tmp_path / f"{k}.tif", image, place, nodata=0))
    with_overviews(sources[0]), with_overviews(sources[1])
    with pytest.warns(GeorectifyWarning, match=r"2\.tif: no overview of it suits"):
        result = rectify(sources, output, overviews=True, resolution=120, combine=combine)
    assert result.overview_levels == (1, 0, None)
    assert (read(output).max(axis=0) == np.repeat([1, 2, 3], 64)).all()


def test_a_global_source_keeps_its_seam(tmp_path, output):
    place = Affine(360 / 403, 0, -180, 0, -180 / 301, 90)
    source = coordinates(tmp_path / "in.tif", transform=place, crs="EPSG:4326")
    result = rectify(source, output, overviews=True, resolution=4, bounds=(100, -40, 260, 40))
    assert (result.overview_levels, result.valid_fraction) == ((1,), 1)


def test_the_level_is_recorded(tmp_path, output, job_file):
    source = coordinates(tmp_path / "in.tif")
    outcome = invoke("warp", source, output, "--overviews", "--resolution=240", "--json")
    assert json.loads(outcome.stdout)["overview_levels"] == [2]
    with rasterio.open(output) as dataset:
        assert dataset.tags()["GEORECTIFY_OVERVIEW_LEVELS"] == "[2]"
    jobs = job_file(
        "version: 1\njobs: [{source: in.tif, output: b.tif, overviews: yes, size: '50,37'}]"
    )
    for status in ("done", "skipped"):
        [job] = run_batch(jobs).jobs
        assert (job.status, job.result.overview_levels) == (status, (2,))


def test_without_the_switch_they_are_mentioned_once_and_not_read(tmp_path, output):
    places = {"a.tif": NORTH_UP, "b.tif": NORTH_UP @ Affine.translation(256, 0)}
    sources = [write_raster(tmp_path / name, noise((256, 256)), at) for name, at in places.items()]
    assert not rectify(sources, tmp_path / "before.tif", resolution=120).warnings
    sources = [with_overviews(source, "nearest") for source in sources]
    assert not rectify(sources, tmp_path / "slight.tif", resolution=100).warnings
    with pytest.warns(GeorectifyWarning, match="Give overviews"):
        result = rectify(sources, output, resolution=120)
    assert (len(result.warnings), result.overview_levels) == (1, ())
    np.testing.assert_array_equal(read(output), read(tmp_path / "before.tif"))


def test_on_dask(tmp_path, output):
    pytest.importorskip("distributed")
    source, options = coordinates(tmp_path / "in.tif"), {"crs": 32633, "resolution": 150}
    rectify(source, output, overviews=True, scheduler="local", threads=1, **options)
    rectify(source, tmp_path / "here.tif", overviews=True, **options)
    np.testing.assert_array_equal(read(output), read(tmp_path / "here.tif"))


def test_a_vrt_of_jpeg_2000_is_read_in_full(tmp_path, output):
    settings = {"driver": "JP2OpenJPEG", "REVERSIBLE": "YES", "QUALITY": 100, "RESOLUTIONS": 4}
    plain = write_raster(tmp_path / "a.tif", noise((1100, 1200)))
    rasterio.shutil.copy(plain, tmp_path / "a.jp2", **settings)
    rasterio.shutil.copy(tmp_path / "a.jp2", tmp_path / "a.vrt", driver="VRT")
    with pytest.warns(GeorectifyWarning, match="read in full in spite of"):
        result = rectify(tmp_path / "a.vrt", output, overviews=True, resolution=150)
    assert result.overview_levels == (None,)


def test_mode_says_that_the_values_are_classes(tmp_path, output):
    source = with_overviews(write_raster(tmp_path / "in.tif", noise((256, 256), "uint8")))
    with pytest.warns(GeorectifyWarning, match="may have mixed"):
        rectify(source, output, overviews=True, resolution=120, resampling="mode")


@pytest.mark.parametrize("name", ["in.tif", "in.vrt"])
def test_nodata_that_was_declared_afterwards_draws_a_warning(tmp_path, output, name):
    source = with_overviews(write_raster(tmp_path / "in.tif", noise((1024, 1024))))
    if name == "in.vrt":
        rasterio.shutil.copy(source, tmp_path / name, driver="VRT")
        with rasterio.open(tmp_path / name, "r+") as dataset:
            dataset.nodata = 1
    else:
        band = '<PAMRasterBand band="1"><NoDataValue>1</NoDataValue></PAMRasterBand>'
        (tmp_path / "in.tif.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    with pytest.warns(GeorectifyWarning, match="without regard to its fill"):
        rectify(tmp_path / name, output, overviews=True, resolution=120)


def test_the_levels_follow_the_sources_and_not_the_bands(tmp_path, output):
    sources = [
        with_overviews(write_raster(tmp_path / f"{k}.tif", noise((2, 256, 256)))) for k in "abc"
    ]
    result = rectify(
        sources, output, overviews=True, resolution=120, combine="stack", bands=[5, 1, 6]
    )
    assert result.overview_levels == (1, None, 1)
    result = rectify(
        sources, output, overviews=True, resolution=120, combine="stack", bands=[3], overwrite=True
    )
    assert result.overview_levels == (None, 1, None)
