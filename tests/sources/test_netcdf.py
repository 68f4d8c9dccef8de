"""netCDF files: their formats, groups and bands, damage, and the order of their rows."""

import os
import pickle

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from cf_support import CLASSIC, EAST, FORMATS, HDF, NORTH, one_band, saved, xarray
from support import ROOT, centres, coordinate_image, grid_of, noise, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify
from georectify.sources import describe

netCDF4 = pytest.importorskip("netCDF4")


def cube(dtype="i2"):
    data = one_band(np.zeros((3, 5))).assign_coords(time=[10.0, 20.0, 30.0], level=[500, 850])
    return data.assign(v=(("time", "level", "lat", "lon"), noise((3, 2, 6, 5), dtype, high=100)))


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("growing", [[], ["time"]])
@pytest.mark.parametrize("dtype", ["i1", "i2", "f8"])
def test_every_format_gives_the_librarys_values(tmp_path, output, form, growing, dtype):
    rectify(saved(cube(dtype), tmp_path / "in.nc", form, unlimited_dims=growing), output)
    with netCDF4.Dataset(tmp_path / "in.nc") as peer:
        np.testing.assert_array_equal(read(output), peer["v"][:].reshape(6, 6, 5))


def test_a_lone_growing_variable_has_no_padding(tmp_path, output):
    data = cube("i1").isel(level=0, lat=slice(3), drop=True).drop_vars("time")
    rectify(saved(data, tmp_path / "in.nc", CLASSIC, unlimited_dims=["time"]), output)
    np.testing.assert_array_equal(read(output), data.v)


@pytest.mark.parametrize("order", ["time level lat lon", "lon time lat level"])
@pytest.mark.parametrize("bands", [[6, 1], [4], [3, 5]])
def test_chosen_bands_keep_their_labels(tmp_path, output, order, bands):
    data = cube()
    rectify(saved(data.transpose(*order.split()), tmp_path / "in.nc"), output, bands=bands)
    with rasterio.open(output) as dataset:
        for place, band in enumerate(bands, start=1):
            expected = data.v[divmod(band - 1, 2)]
            np.testing.assert_array_equal(dataset.read(place), expected)
            labels = [float(dataset.tags(place)[f"NETCDF_DIM_{dim}"]) for dim in ("time", "level")]
            assert labels == [expected.time, expected.level]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("growing", [[], ["time"]])
@pytest.mark.parametrize("missing", [4, 150])
def test_a_cut_off_file_is_refused(tmp_path, output, form, growing, missing):
    source = saved(cube(), tmp_path / "in.nc", form, unlimited_dims=growing)
    os.truncate(tmp_path / "in.nc", (tmp_path / "in.nc").stat().st_size - missing)
    with pytest.raises(GeorectifyError, match=r"cut off|complete"):
        rectify(source, output)
    assert not output.exists()


@pytest.mark.parametrize("form", [CLASSIC, HDF])
def test_a_scene_can_go_to_a_worker(tmp_path, form):
    store = pickle.loads(pickle.dumps(describe(saved(cube(), tmp_path / "in.nc", form)))).store
    handle = store.open()
    np.testing.assert_array_equal(store.decode(handle, store.box).samples[0], cube().v[0, 0])
    handle.close()


def test_text_in_another_encoding(tmp_path, output):
    saved(one_band(np.float32([1, 2]), units="Xm"), tmp_path / "in.nc", CLASSIC)
    (tmp_path / "in.nc").write_bytes((tmp_path / "in.nc").read_bytes().replace(b"Xm", b"\xb5m"))
    with pytest.warns(GeorectifyWarning, match="1252"):
        rectify(tmp_path / "in.nc", output)
    with rasterio.open(output) as dataset:
        assert dataset.units == ("\N{MICRO SIGN}m",)


def test_a_dem_on_uneven_axes_gives_its_own_heights(tmp_path, output):
    options = {"geoid": "none", "crs": "EPSG:32632", "resolution": 90, "dtype": "float32"}
    scene = ROOT / "data" / "satellite.tif"

    def plane(name, lat):
        lon = np.linspace(9, 13, 41)
        coords = {"lat": ("lat", lat, NORTH), "lon": ("lon", lon, EAST)}
        heights = 600 + 3000 * (lat[:, None] - 48) + 0 * lon
        return saved(xarray.Dataset({"v": (("lat", "lon"), heights)}, coords), tmp_path / name)

    rectify(
        scene, tmp_path / "even.tif", dem=plane("even.nc", np.linspace(47.6, 48.6, 500)), **options
    )
    uneven = plane("uneven.nc", 47.6 + np.linspace(0.3, 1, 500) ** 2 - 0.09)
    rectify(scene, output, dem=uneven, like=tmp_path / "even.tif", geoid="none", dtype="float32")
    difference = read(output, masked=True) - read(tmp_path / "even.tif", masked=True)
    assert difference.count() > 1000
    assert np.abs(difference).max() < 1


LON, LAT = Affine(0.01, 0.002, 10, 0.002, -0.01, 45) @ coordinate_image(31, 20)


@pytest.fixture
def granule(tmp_path):
    """Each image is its own latitude, and every file has the same order of rows on disk."""
    arrays = {name: (("line", "sample"), at) for name, at in (("a", LON), ("b", LAT), ("v", LAT))}
    saved(xarray.Dataset(arrays), tmp_path / "in.nc")
    names = {f"netcdf {n}": f'NETCDF:"{tmp_path}/in.nc":{n}' for n in "abv"}
    names |= {f"hdf5 {n}": f'HDF5:"{tmp_path}/in.nc"://{n}' for n in "abv"}
    for name, (_, values) in arrays.items():
        names[f"tiff {name}"] = write_raster(tmp_path / f"{name}.tif", values, None, None)
        for kind, origin, driver in (
            ("copy", "netcdf", "GTiff"),
            ("vrt", "netcdf", "VRT"),
            ("hdfvrt", "hdf5", "VRT"),
        ):
            names[f"{kind} {name}"] = tmp_path / f"{kind}-{name}.{driver.lower()}"
            rasterio.shutil.copy(names[f"{origin} {name}"], names[f"{kind} {name}"], driver=driver)
    return names


def assert_upright(output):
    values = read(output, masked=True)[0]
    assert values.count() > 400
    assert np.abs(values - centres(grid_of(output))[1]).max() < 1e-6


@pytest.mark.filterwarnings(
    "ignore:.*as they lie on disk", "ignore::rasterio.errors.NotGeoreferencedWarning"
)
@pytest.mark.parametrize("image", ["netcdf", "hdf5", "tiff", "copy", "vrt", "hdfvrt"])
@pytest.mark.parametrize("arrays", ["netcdf", "hdf5", "tiff", "copy"])
def test_an_image_and_its_arrays_agree_in_row_order(granule, output, image, arrays):
    rectify(granule[f"{image} v"], output, geolocation=[granule[f"{arrays} {n}"] for n in "ab"])
    assert_upright(output)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_pairing_that_cannot_be_checked_is_said(granule, output):
    with pytest.warns(GeorectifyWarning, match="as they lie on disk"):
        rectify(granule["tiff v"], output, geolocation=[granule[f"netcdf {n}"] for n in "ab"])


def test_locations_in_another_group(tmp_path, output):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        for name, size in zip(("line", "sample"), LAT.shape, strict=True):
            file.createDimension(name, size)
        for name, values, attrs in (
            ("nav/lon", LON, EAST),
            ("nav/lat", LAT, NORTH),
            ("other/v", LON, {}),
            ("data/v", LAT, {}),
        ):
            variable = file.createVariable(name, "f8", ("line", "sample"))
            variable[:] = values
            variable.setncatts(attrs)
    rectify(f'NETCDF:"{tmp_path}/in.nc":/data/v', output)
    assert_upright(output)


def test_a_cut_off_member_of_a_vrt_is_refused(tmp_path, output):
    rasterio.shutil.copy(
        saved(cube(), tmp_path / "in.nc", CLASSIC), tmp_path / "in.vrt", driver="VRT"
    )
    os.truncate(tmp_path / "in.nc", (tmp_path / "in.nc").stat().st_size - 150)
    with pytest.raises(GeorectifyError, match="cut off"):
        rectify(tmp_path / "in.vrt", output, src_crs=4326)
