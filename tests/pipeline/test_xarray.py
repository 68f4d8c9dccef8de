import numpy as np
import pytest
from affine import Affine
from support import LANDSCAPE, grid_of, noise, read, rotated, write_raster

from georectify import (
    GeorectifyError,
    GeorectifyWarning,
    Grid,
    rectify,
    rectify_array,
    rectify_xarray,
)

xarray = pytest.importorskip("xarray")
rioxarray = pytest.importorskip("rioxarray")
dask = pytest.importorskip("dask")


def opened(path, **options):
    with rioxarray.open_rasterio(path, **options) as data:
        return data.load()


@pytest.fixture(scope="module")
def scene():
    return opened(LANDSCAPE)


def test_a_data_array_matches_the_file_and_rioxarray_reads_it(scene, output):
    result = rectify_xarray(scene, crs="EPSG:4326")
    rectify(LANDSCAPE, output, crs="EPSG:4326")
    np.testing.assert_array_equal(result, read(output))
    assert (result.dims, result.rio.crs, result.rio.nodata) == (scene.dims, "EPSG:4326", 0)
    assert result.rio.transform(recalc=True).almost_equals(grid_of(output).transform, 1e-12)
    assert result.attrs["long_name"] == scene.attrs["long_name"]
    np.testing.assert_array_equal(result.band, scene.band)


@pytest.mark.parametrize(
    "options", [{"crs": 32633}, {"resolution": 130, "resampling": "lanczos"}, {}]
)
def test_dask_data_stays_lazy_and_gives_the_same_bits(scene, options):
    series = xarray.concat([scene[:2], scene[2:].assign_coords(band=[1, 2])], "time").transpose(
        "time", "y", "x", "band"
    )

    def forbidden(*arguments, **options):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=forbidden):
        lazy = rectify_xarray(
            series.chunk({"time": 1, "x": 200, "y": 150}),
            tile_size=None if options.get("crs") else 100,
            **options,
        )
    assert lazy.chunksizes["time"] == (1, 1)
    assert lazy.dims == series.dims
    xarray.testing.assert_identical(lazy.compute(), rectify_xarray(series, **options))


def test_a_lazy_globe_wraps(tmp_path):
    globe = opened(
        write_raster(
            tmp_path / "in.tif", noise((45, 90), "float32"), Affine(4, 0, 0, 0, -4, 90), "EPSG:4326"
        )
    )
    options = {"bounds": (-30, -20, 30, 20), "resolution": 1.5, "tile_size": 10}
    xarray.testing.assert_identical(
        rectify_xarray(globe.chunk(20), **options).compute(), rectify_xarray(globe, **options)
    )


def test_a_dataset_keeps_what_is_not_on_the_map(scene):
    dataset = xarray.Dataset(
        {"red": scene[2].drop_vars("band"), "all": scene, "gain": ("band", [1, 2, 3, 4])},
        attrs={"title": "t"},
    )
    result = rectify_xarray(dataset, resolution=60)
    assert (result.sizes["x"], result.attrs, result.gain.values.tolist()) == (
        256,
        {"title": "t"},
        [1, 2, 3, 4],
    )
    np.testing.assert_array_equal(result["red"], result["all"][2])
    assert result.rio.crs == "EPSG:32632"


def test_a_slice_follows_its_coordinates_and_like_takes_an_object(scene):
    part = scene[:, 300:100:-1, 50:250]
    np.testing.assert_array_equal(rectify_xarray(part), scene[:, 101:301, 50:250])
    np.testing.assert_array_equal(rectify_xarray(scene, like=part), part)


def test_masked_data_is_written_back_with_its_nodata(output):
    result = rectify_xarray(opened(LANDSCAPE, masked=True), crs=32633)
    assert np.isnan(result[0, 0, 0])
    assert result.rio.encoded_nodata == 0


def test_a_rotated_source(tmp_path):
    source = write_raster(tmp_path / "in.tif", noise((1, 20, 30)), rotated(30))
    grid = Grid.from_bounds(32632, grid_of(source).bounds, 40, 40)
    expected = rectify_array(read(source), grid_of(source), grid)
    with pytest.warns(GeorectifyWarning, match="no fill value"):
        np.testing.assert_array_equal(rectify_xarray(opened(source), like=grid), expected)


def test_what_is_missing_is_named():
    bare = xarray.DataArray(np.ones((3, 3)), {"lat": [3, 2, 1], "lon": [1, 2, 3]})
    with pytest.raises(GeorectifyError, match="src_crs"):
        rectify_xarray(bare)
    assert rectify_xarray(bare, src_crs=4326, resolution=0.5).shape == (6, 6)
    with pytest.raises(GeorectifyError, match="not evenly spaced"):
        rectify_xarray(bare.assign_coords(lon=[1, 2, 4]), src_crs=4326)
    with pytest.raises(GeorectifyError, match="no y dimension"):
        rectify_xarray(bare.rename(lat="row"), src_crs=4326)


def test_an_overshoot_cannot_wrap_when_the_result_is_packed_again():
    step = xarray.DataArray(
        np.tile(np.repeat([1.0, 32_760.0], 4), (3, 1)), {"y": [3, 2, 1], "x": range(8)}
    )
    step.encoding = {"dtype": np.dtype("int16"), "_FillValue": -32_768}
    assert rectify_xarray(step, src_crs=32632, resolution=0.25).max() == 32_767
