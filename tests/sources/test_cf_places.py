"""Where a CF variable lies, as a netCDF file and in xarray alike."""

import json

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine
from cf_support import EAST, FORMATS, NORTH, axis, both_ways, own_coordinates, saved, xarray
from pyproj import CRS, Transformer
from support import UTM, centres, coordinate_image, grid_of, read, rotated, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify, rectify_xarray

LON, LAT = 8 + 0.25 * np.arange(14), 50 - 0.25 * np.arange(11)
SPHERE = {"earth_radius": 6371229.0}
UTM_MAPPING = {"crs_wkt": CRS(UTM).to_wkt()}


def assert_in_place(values, grid, crs, tolerance):
    """Each pixel holds the coordinates, in `crs`, of its own centre."""
    truth = np.array(Transformer.from_crs(grid.crs, crs, always_xy=True).transform(*centres(grid)))
    assert np.isfinite(values).mean() > 0.4
    assert np.nanmax(np.abs(values - truth)) < tolerance


@pytest.mark.parametrize("seed", range(16))
def test_any_order_direction_format_and_slice(tmp_path, seed):
    random = np.random.default_rng(seed)
    x, y = 600_000 + 40.0 * np.arange(30), 5_300_000 - 20.0 * np.arange(40)
    unit, metres = [("m", 1), ("km", 1000), ("100 km", 1e5), ("feet", 0.3048)][random.integers(4)]
    stale = UTM_MAPPING | {"GeoTransform": "599980 40 0 5300010 0 -20"}
    data = own_coordinates(x, y, axis("x", unit), axis("y", unit), stale, (x / metres, y / metres))
    cuts = {dim: slice(random.integers(8), None, random.integers(1, 3)) for dim in ("row", "col")}
    flips = {dim: slice(None, None, random.choice([1, -1])) for dim in cuts}
    data = (
        data.isel(cuts).isel(flips).transpose(*random.permutation(["part", "row", "col"]).tolist())
    )
    values, grid = both_ways(data, tmp_path, FORMATS[seed % len(FORMATS)], crs=32633, resolution=15)
    assert_in_place(values, grid, UTM, 0.05)


@pytest.mark.parametrize(
    ("east", "north"),
    [
        (EAST, NORTH),
        ({"units": "degreeE"}, {"units": "degree_N"}),
        ({"standard_name": "longitude"}, {"standard_name": "latitude", "units": "degrees"}),
        ({"_CoordinateAxisType": "Lon"}, {"_CoordinateAxisType": "Lat"}),
        ({"axis": "X"}, NORTH),
    ],
)
def test_longitude_and_latitude_need_no_grid_mapping(tmp_path, east, north):
    values, grid = both_ways(own_coordinates(LON, LAT, east, north), tmp_path)
    assert (grid.crs, grid.transform) == ("EPSG:4326", Affine(0.25, 0, 7.875, 0, -0.25, 50.125))
    assert_in_place(values, grid, 4326, 1e-9)


def test_auxiliary_axes_beside_indices(tmp_path):
    data = own_coordinates(LON, LAT, {}, {}, held=(np.arange(14), np.arange(11)))
    data = data.rename(row="y", col="x").assign_coords(lon=("x", LON, EAST), lat=("y", LAT, NORTH))
    assert_in_place(*both_ways(data, tmp_path), 4326, 1e-9)


LAMBERT = {"grid_mapping_name": "lambert_conformal_conic", "longitude_of_central_meridian": -95.0}
PROJECTIONS = {
    "a cone whose origin is off its parallel": (
        LAMBERT
        | {
            "standard_parallel": 25.0,
            "latitude_of_projection_origin": 40.0,
            "false_easting": 300.0,
        },
        "+proj=lcc +lat_1=25 +lat_2=25 +lat_0=40 +lon_0=-95 +x_0=300000",
    ),
    "albers with one parallel": (
        LAMBERT
        | {
            "grid_mapping_name": "albers_conical_equal_area",
            "standard_parallel": 45.0,
            "latitude_of_projection_origin": 40.0,
        },
        "+proj=aea +lat_1=45 +lat_2=45 +lat_0=40 +lon_0=-95",
    ),
    "sinusoidal by its other name": (
        LAMBERT | {"grid_mapping_name": "sinusoidal"},
        "+proj=sinu +lon_0=-95",
    ),
    "the south pole with an unsigned parallel": (
        {
            "grid_mapping_name": "polar_stereographic",
            "standard_parallel": 71.0,
            "latitude_of_projection_origin": -90.0,
            "longitude_of_projection_origin": 30.0,
        },
        "+proj=stere +lat_0=-90 +lat_ts=-71 +lon_0=30",
    ),
}


@pytest.mark.parametrize("name", PROJECTIONS)
def test_projections_in_kilometres(tmp_path, name):
    mapping, truth = PROJECTIONS[name]
    x, y = 900_000 + 12_000.0 * np.arange(12), 1_500_000 + 12_000.0 * np.arange(12)
    data = own_coordinates(
        x, y, axis("x", "km"), axis("y", "km"), mapping | SPHERE, (x / 1e3, y / 1e3)
    )
    with pytest.warns(GeorectifyWarning, match="ballpark"):
        values, grid = both_ways(data, tmp_path, crs=4326, antialias=False)
    assert_in_place(values, grid, f"{truth} +R=6371229", 20)


def test_the_packed_scanning_angles_of_a_geostationary_imager(tmp_path):
    height, step = 35_786_023.0, np.float32(5.6e-5)
    mapping = {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": height,
        "sweep_angle_axis": "x",
    }
    mapping |= {
        "longitude_of_projection_origin": -75.0,
        "semi_major_axis": 6378137.0,
        "inverse_flattening": 298.257223563,
    }
    counts = np.arange(900, 930, dtype="i2")
    packed = [axis(name, "rad") | {"scale_factor": step} for name in "xy"]
    metres = counts * float(step) * height
    data = own_coordinates(metres, metres, *packed, mapping, (counts, counts))
    truth = f"+proj=geos +h={height} +sweep=x +lon_0=-75 +datum=WGS84"
    assert_in_place(*both_ways(data, tmp_path, crs=4326, antialias=False), truth, 3)


@pytest.mark.filterwarnings("ignore:.*ballpark")
def test_a_rotated_pole(tmp_path):
    mapping = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    names = [
        {"standard_name": f"grid_{name}", "units": "degrees"} for name in ("longitude", "latitude")
    ]
    values, grid = both_ways(
        own_coordinates(LON - 12, LAT - 48, *names, mapping), tmp_path, crs=4326, antialias=False
    )
    truth = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
    assert_in_place(values, grid, truth, 1e-3)


@pytest.mark.parametrize(
    "store", [np.float32, lambda at: at.round(4), lambda at: at.round(3).astype("f4")]
)
def test_rounded_coordinates_give_the_grid_that_was_meant(tmp_path, store):
    x, y = 10 + (np.arange(100) + 0.5) / 120, 50 - (np.arange(90) + 0.5) / 120
    _, grid = both_ways(own_coordinates(x, y, held=(store(x), store(y))), tmp_path)
    assert grid.transform.almost_equals(Affine(1 / 120, 0, 10, 0, -1 / 120, 50), 1e-12)


UNEVEN = {
    "gaussian": np.degrees(np.arcsin(np.polynomial.legendre.leggauss(48)[0])),
    "stretched": 40 + 0.2 * np.arange(20) + 0.02 * np.arange(20) ** 2,
    "one row a little off": 40 + 0.25 * np.arange(30) + 0.002 * (np.arange(30) == 11),
}


@pytest.mark.parametrize("name", UNEVEN)
@pytest.mark.parametrize("direction", [1, -1])
def test_uneven_axes_are_mapped_exactly(tmp_path, name, direction):
    data = own_coordinates(LON, UNEVEN[name][::direction])
    bounds = LON[0], UNEVEN[name][0], LON[-1], UNEVEN[name][-1]
    options = {"resampling": "linear", "bounds": bounds, "size": (20, 200)}
    assert_in_place(*both_ways(data, tmp_path, **options), 4326, 1e-9)


def test_uneven_axes_in_another_crs_stay_within_the_tolerance(tmp_path, output):
    data = own_coordinates(LON, UNEVEN["stretched"])
    options = {
        "resampling": "linear",
        "crs": UTM,
        "bounds": (45e4, 445e4, 6e5, 56e5),
        "resolution": 3000,
    }
    assert_in_place(*both_ways(data, tmp_path, **options), 4326, 0.001 * 0.25)
    assert rectify(tmp_path / "both.nc", output).model == "axes"
    assert (
        rectify(tmp_path / "both.nc", output, model="swath", dry_run=True, overwrite=True).model
        == "swath"
    )


@pytest.mark.parametrize(
    "lon",
    [
        np.arange(0.0, 360, 10),
        np.roll(np.arange(0.0, 360, 10), 18),
        5 * np.sin(np.arange(36.0)) + np.arange(0, 360, 10),
    ],
)
def test_longitudes_that_go_round_have_no_seam(tmp_path, lon):
    data = own_coordinates(
        np.cos(np.radians(lon)), UNEVEN["gaussian"], held=(lon, UNEVEN["gaussian"])
    )
    values, grid = both_ways(
        data, tmp_path, bounds=(-180, -60, 180, 60), resolution=2.5, resampling="linear"
    )
    expected = np.interp(centres(grid)[0], lon, np.cos(np.radians(lon)), period=360)
    np.testing.assert_allclose(values[0], expected, atol=1e-9)


def test_coordinates_on_the_edges_of_their_cells(tmp_path):
    data = own_coordinates(LON + 0.125, LAT, EAST | {"bounds": "cells"}, held=(LON, LAT))
    data["cells"] = ("col", "side"), np.transpose([LON, LON + 0.25])
    assert_in_place(*both_ways(data, tmp_path), 4326, 1e-9)


@pytest.mark.parametrize("order", [("row", "col"), ("col", "row")])
def test_arrays_of_longitude_and_latitude(tmp_path, order):
    lon, lat = Affine(0.01, 0.002, 10, 0.003, 0.01, 45) @ coordinate_image(30, 20)
    coords = {"a": (("row", "col"), lon, EAST), "b": (("col", "row"), lat.T, NORTH)}
    data = xarray.Dataset({"v": (("part", "row", "col"), [lon, lat])}, coords)
    data["v"] = data.v.variable.transpose(*order, "part")
    assert_in_place(*both_ways(data, tmp_path), 4326, 1e-6)


@pytest.mark.parametrize("part", [np.s_[:], np.s_[5:25:2]])
def test_a_rotated_grid_that_gdal_wrote(tmp_path, part):
    ground = np.array(rotated(25) @ coordinate_image(30, 30))
    tiff = write_raster(tmp_path / "in.tif", ground, rotated(25))
    rasterio.shutil.copy(tiff, tmp_path / "in.nc", driver="netCDF")
    data = xarray.load_dataset(tmp_path / "in.nc").isel(x=part, y=part)
    data = data.assign(v=xarray.concat([data.Band1, data.Band2], "part")).drop_vars(
        ["Band1", "Band2"]
    )
    data["transverse_mercator"] = (), 0, data.transverse_mercator.attrs
    assert_in_place(*both_ways(data, tmp_path), UTM, 1e-6)


def metres(mapping):
    x, y = 600_000 + 1000.0 * np.arange(9), 5_300_000 - 1000.0 * np.arange(9)
    return own_coordinates(x, y, axis("x"), axis("y"), mapping)


def with_degrees(data, crs):
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*data.v.values)
    return data.assign_coords(lon=(("row", "col"), lon, EAST), lat=(("row", "col"), lat, NORTH))


def with_units(data, units):
    return data.assign_coords({dim: data[dim].assign_attrs(units=units) for dim in ("row", "col")})


DOUBTS = {
    "shape of the Earth": metres(LAMBERT | {"standard_parallel": (30.0, 60.0)}),
    "WKT, which is used": metres(CRS(UTM).to_cf() | {"longitude_of_central_meridian": 9.5}),
    "are not those of": metres(
        {k: v for k, v in CRS(UTM).to_cf().items() if k != "crs_wkt"} | {"epsg_code": "EPSG:32633"}
    ),
    "code that it carries": metres(
        {"crs_wkt": CRS(UTM).to_wkt().replace('origin",9', 'origin",9.5')}
    ),
    "cannot be in km": with_units(metres(UTM_MAPPING), "km"),
    "cannot be in cubits": with_units(metres(UTM_MAPPING), "cubits"),
    "are longitude and latitude": own_coordinates(LON, LAT, mapping=UTM_MAPPING),
    "m apart": with_degrees(metres(UTM_MAPPING), 32633),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_what_disagrees_is_said(tmp_path, output, doubt):
    source = saved(DOUBTS[doubt], tmp_path / "in.nc")
    with pytest.warns(GeorectifyWarning, match=f"{doubt}.*src_crs"):
        rectify(source, output)
    with pytest.warns(GeorectifyWarning, match=f"{doubt}.*src_crs"):
        rectify_xarray(DOUBTS[doubt])


def test_what_agrees_draws_no_warning(tmp_path):
    assert_in_place(*both_ways(with_degrees(metres(CRS(UTM).to_cf()), UTM), tmp_path), UTM, 1e-6)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (own_coordinates(LON[[0, 2, 1, 3]], LAT), "does not rise or fall"),
        (own_coordinates(np.array([8, np.nan, 10]), LAT), "missing values"),
        (own_coordinates(LON[:1], LAT), "one value"),
        (
            metres({"grid_mapping_name": "butterfly", "longitude_of_projection_origin": 0.0}),
            "cannot be used",
        ),
        (metres({"grid_mapping_name": "sinusoidal"}), "lacks"),
        (metres(UTM_MAPPING).drop_vars("crs"), "grid mapping crs is missing"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_the_cause(tmp_path, output, data, cause):
    with pytest.raises(GeorectifyError, match=cause):
        rectify(saved(data, tmp_path / "in.nc"), output)
    with pytest.raises(GeorectifyError, match=cause):
        rectify_xarray(data)


def test_a_file_as_like_follows_its_coordinates(tmp_path, output):
    source = write_raster(
        tmp_path / "in.tif", np.ones((9, 9), "f4"), Affine(1, 0, 5, 0, -1, 52), "EPSG:4326"
    )
    rectify(source, output, like=saved(own_coordinates(LON, LAT[::-1]), tmp_path / "like.nc"))
    assert grid_of(output).transform == Affine(0.25, 0, 7.875, 0, -0.25, 50.125)
    assert (read(output) == 1).all()
    nearly, far = (
        saved(own_coordinates(LON, UNEVEN[n]), tmp_path / f"{n}.nc")
        for n in ("gaussian", "stretched")
    )
    with pytest.warns(GeorectifyWarning, match="not evenly spaced"):
        rectify(source, output, like=nearly, overwrite=True)
    with pytest.raises(GeorectifyError, match="not evenly spaced"):
        rectify(source, output, like=far, overwrite=True)


@pytest.mark.parametrize(
    "lon", [np.r_[0:31, 350:360], np.r_[-180:-160, 170:180], np.r_[0:31, 350:360][::-1]]
)
def test_a_region_cut_from_both_ends_of_a_global_grid(tmp_path, lon):
    meant = np.where(lon > 100, lon - 360.0, lon)
    values, grid = both_ways(
        own_coordinates(meant, LAT, held=(lon, LAT)), tmp_path, resolution=(0.5, 0.25)
    )
    assert grid.bounds[::2] == (meant.min() - 0.5, meant.max() + 0.5)
    assert_in_place(values, grid, 4326, 1e-9)


def test_a_gap_in_an_axis_is_said():
    with pytest.warns(GeorectifyWarning, match="jumps from 40 to 4"):
        rectify_xarray(own_coordinates(LON, np.r_[0:5, 40:45].astype(float)))


CURVED = np.array(Affine(0.1, 0, 10, 0, 0.1, 45) @ coordinate_image(30, 20))
CURVED[0, 24:] += 0.05 * np.arange(6)[:, None]


def test_nominal_axes_give_way_to_arrays(tmp_path):
    data = own_coordinates(CURVED[0, 0], CURVED[1, :, 0]).copy(data={"v": CURVED})
    data = data.assign_coords(
        a=(("row", "col"), CURVED[0], EAST), b=(("row", "col"), CURVED[1], NORTH)
    )
    assert_in_place(*both_ways(data, tmp_path, resampling="linear", antialias=False), 4326, 0.03)


@pytest.mark.parametrize(
    "attrs", [(EAST, NORTH), ({"long_name": "Longitude"}, {"long_name": "Latitude"})]
)
def test_arrays_that_are_repeated_for_each_time(tmp_path, attrs):
    dims = ("time", "row", "col")
    coords = {
        name: (dims, [at, at], more) for name, at, more in zip("ab", CURVED, attrs, strict=True)
    }
    data = xarray.Dataset({"v": (dims, CURVED)}, coords)
    assert_in_place(*both_ways(data, tmp_path, resampling="linear", antialias=False), 4326, 0.03)


@pytest.mark.parametrize("order", [("row", "col"), ("col", "row")])
def test_a_zarr_store_in_kilometres(tmp_path, output, order):
    data = metres(UTM_MAPPING).isel(part=0, row=slice(6)).transpose(*order)
    data = with_units(data.assign_coords(row=data.row / 1000, col=data.col / 1000), "km")
    for name in ("row", "col"):
        data[name].attrs["axis"] = "Y" if name == "row" else "X"
    (tmp_path / ".zgroup").write_text('{"zarr_format": 2}')
    for name, held in data.variables.items():
        (folder := tmp_path / name).mkdir()
        layout = {"shape": held.shape, "chunks": held.shape, "dtype": held.dtype.str, "order": "C"}
        plain = dict.fromkeys(("compressor", "filters", "fill_value"))
        (folder / ".zarray").write_text(json.dumps({"zarr_format": 2} | layout | plain))
        (folder / ".zattrs").write_text(json.dumps(held.attrs | {"_ARRAY_DIMENSIONS": held.dims}))
        (folder / (".".join("0" * held.ndim) or "0")).write_bytes(held.values.tobytes())
    rectify(f'ZARR:"{tmp_path}":/v', output)
    np.testing.assert_allclose(read(output)[0], centres(grid_of(output))[0])
