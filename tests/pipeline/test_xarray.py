from types import SimpleNamespace

import numpy as np
import pytest
from affine import Affine
from pyproj import Transformer
from rasterio.control import GroundControlPoint
from support import LANDSCAPE, NORTH_UP, UTM, centres, grid_of, noise, read, rotated, write_raster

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
    with pytest.raises(GeorectifyError, match="no y dimension"):
        rectify_xarray(bare.rename(lat="row"), src_crs=4326)


def ground(grid):
    """Two bands that are the x and y of their own pixels."""
    return np.array(centres(grid))


def assert_in_place(result, slack=1e-6):
    assert np.isfinite(result).mean() > 0.3
    assert np.nanmax(np.abs(result.values - np.meshgrid(result.x, result.y))) < slack


TILTED = Grid(UTM, rotated(30), 40, 30)
CUTS = [np.s_[:, :, :], np.s_[:, 7:25, 12:], np.s_[:, 25:3:-2, 5::3]]


@pytest.mark.parametrize("cut", CUTS)
def test_a_slice_of_a_rotated_grid(tmp_path, cut):
    geobox = pytest.importorskip("odc.geo.geobox").GeoBox(TILTED.shape, TILTED.transform, UTM)
    by_odc = pytest.importorskip("odc.geo.xr").wrap_xr(
        ground(TILTED), geobox, axis=1, dims=("part", "y", "x")
    )
    by_rioxarray = opened(write_raster(tmp_path / "in.tif", ground(TILTED), TILTED.transform))
    for data in (by_odc, by_rioxarray, rectify_xarray(by_rioxarray, like=TILTED)):
        assert_in_place(rectify_xarray(data[cut], antialias=False))


def test_control_points_from_rioxarray_and_odc_geo(tmp_path):
    corners = [(4, 3), (39, 3), (4, 29), (39, 29), (20, 10)]
    gcps = [GroundControlPoint(row, col, *(TILTED.transform @ (col, row))) for col, row in corners]
    data = opened(write_raster(tmp_path / "in.tif", ground(TILTED), None, gcps=gcps))
    assert_in_place(rectify_xarray(data), 1e-3)
    counted = data.assign_coords(x=np.arange(40) + 0.5, y=np.arange(30) + 0.5)  # as odc-geo has it
    assert_in_place(rectify_xarray(counted[:, 2:, 3:]), 1e-3)


def stacked(corner):
    """As stackstac makes it, with coordinates this far into each pixel."""
    x, y = (NORTH_UP @ (np.arange(20) + corner, 0))[0], (NORTH_UP @ (0, np.arange(16) + corner))[1]
    attrs = {
        "crs": "epsg:32632",
        "transform": NORTH_UP,
        "resolution": 30,
        "spec": SimpleNamespace(transform=NORTH_UP),
    }
    values = ground(Grid(UTM, NORTH_UP, 20, 16))
    return xarray.DataArray(
        values, {"x": x, "y": y, "epsg": 32632}, ("band", "y", "x"), attrs=attrs
    )


@pytest.mark.parametrize("corner", [0, 0.5])
@pytest.mark.parametrize("cut", [np.s_[:], np.s_[:, 12:3:-1, 5:]])
def test_stackstac_labels_corners_or_centres(corner, cut):
    data = stacked(corner)[cut]
    result = rectify_xarray(data, resolution=20)
    assert_in_place(result)
    assert not {"epsg", "transform", "spec", "resolution"} & {*result.coords, *result.attrs}
    assert_in_place(rectify_xarray(data.rio.write_crs(UTM).rio.write_transform()))
    assert_in_place(rectify_xarray(rectify_xarray(result, like=data, antialias=False)))


def test_stackstac_without_its_transform_draws_a_warning():
    with pytest.warns(GeorectifyWarning, match="centres or the corners"):
        rectify_xarray(stacked(0).drop_attrs())


@pytest.mark.parametrize(
    "latitudes", [np.linspace(47.7, 47.85, 31).round(3), 47.7 + np.linspace(0, 0.4, 30) ** 2]
)
def test_like_gives_its_very_coordinates_and_names(latitudes):
    longitudes = np.linspace(10.3, 10.5, 41).astype("f4")
    other = xarray.DataArray(
        np.zeros((len(latitudes), 41)), {"lat": latitudes, "lon": longitudes}, attrs={"crs": 4326}
    )
    grid = Grid(UTM, NORTH_UP @ Affine.scale(10), 40, 40)
    x, y = centres(grid)
    data = xarray.DataArray(
        ground(grid), {"x": x[0], "y": y[:, 0]}, ("part", "y", "x"), attrs={"crs": UTM}
    )
    for like in (other, other.to_dataset(name="z").assign_attrs(crs=4326).drop_vars("z")):
        result = rectify_xarray(data, like=like, antialias=False)
        assert (result - other).shape == (2, *other.shape)
        truth = Transformer.from_crs(4326, UTM, always_xy=True).transform(
            *np.meshgrid(longitudes, latitudes)
        )
        assert np.nanmax(np.abs(result.values - truth)) < 0.5


def test_variables_on_staggered_grids_each_land_in_place():
    def field(dim, start):
        at = start + 30.0 * np.arange(10)
        coords = {dim: (dim, at, {"axis": "X"}), "y": 5_300_000 - 30.0 * np.arange(6)}
        return xarray.DataArray(np.tile(at, (6, 1)), coords, ("y", dim))

    data = xarray.Dataset({"t": field("x", 600_015), "u": field("x_face", 600_000)})
    result = rectify_xarray(data, src_crs=UTM, resolution=10)
    for name in "tu":
        assert np.nanmax(np.abs(result[name] - result.x)) < 1e-6


def test_uneven_axes_stay_lazy():
    coords = {"lat": 40 + np.linspace(0, 3, 50) ** 2, "lon": np.linspace(5, 12, 60)}
    data = xarray.DataArray(noise((50, 60), "f4"), coords, attrs={"crs": 4326})
    lazy = rectify_xarray(data.chunk(20), crs=UTM, tile_size=25)
    xarray.testing.assert_identical(lazy.compute(), rectify_xarray(data, crs=UTM))


@pytest.mark.parametrize("corner", [0, 0.5])
@pytest.mark.parametrize("factor", [2, 3, 4])
@pytest.mark.filterwarnings("ignore:.*centres or the corners")
def test_stackstac_coarsened(corner, factor):
    merged = stacked(corner).coarsen(x=factor, y=factor, boundary="trim").mean()
    assert_in_place(rectify_xarray(merged))


def test_stackstac_sliced_without_coordinates_is_refused():
    data = stacked(0).drop_vars(["x", "y"])
    data.attrs["spec"].shape = data.shape[1:]
    assert_in_place(rectify_xarray(data))
    with pytest.raises(GeorectifyError, match="sliced"):
        rectify_xarray(data[:, 3:])


def test_a_result_like_stackstacs_can_be_saved(tmp_path):
    rectify_xarray(stacked(0.5), like=stacked(0)).rename("v").to_netcdf(tmp_path / "out.nc")
    assert_in_place(rectify_xarray(xarray.load_dataset(tmp_path / "out.nc")).v)


def test_coordinates_that_gdal_has_already_unpacked(tmp_path):
    data = opened(write_raster(tmp_path / "in.tif", ground(Grid(UTM, NORTH_UP, 9, 9))))
    for dim in "xy":
        data[dim].attrs.update(units="rad", scale_factor=5.6e-5)
    assert_in_place(rectify_xarray(data))
    data.encoding = {}
    assert_in_place(rectify_xarray(data))
