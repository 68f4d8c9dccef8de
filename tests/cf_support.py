"""CF datasets whose values are their own coordinates, and the two ways to rectify them."""

import numpy as np
import pytest
import rasterio
from support import grid_of, read

from georectify import rectify, rectify_xarray

xarray = pytest.importorskip("xarray")

NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
CLASSIC, HDF = "NETCDF3_CLASSIC", "NETCDF4"
FORMATS = [CLASSIC, "NETCDF3_64BIT", HDF]


def axis(name, units="m"):
    return {"standard_name": f"projection_{name}_coordinate", "units": units}


def own_coordinates(x, y, x_attrs=EAST, y_attrs=NORTH, mapping=None, held=None):
    """Band 1 is x and band 2 is y. `held` are the coordinates as the dataset has them."""
    held_x, held_y = held or (x, y)
    data = xarray.Dataset(
        {"v": (("part", "row", "col"), np.array(np.meshgrid(x, y), float))},
        {"col": ("col", held_x, x_attrs), "row": ("row", held_y, y_attrs)},
    )
    if mapping:
        data["crs"] = (), np.int32(0), mapping
        data.v.attrs["grid_mapping"] = "crs"
    return data


def one_band(values, **attrs):
    """On a small grid of longitude and latitude."""
    values = np.atleast_2d(values).repeat(2, axis=0)
    lat, lon = 50.0 - np.arange(len(values)), 8.0 + np.arange(values.shape[1])
    return xarray.Dataset(
        {"v": (("lat", "lon"), values, attrs)},
        {"lat": ("lat", lat, NORTH), "lon": ("lon", lon, EAST)},
    )


def saved(data, path, form="NETCDF4", **options):
    """With exactly its own attributes."""
    encoding = {
        n: {"_FillValue": None}
        for n in data.variables
        if "_FillValue" not in {*data[n].attrs, *data[n].encoding}
    }
    data.to_netcdf(path, format=form, engine="netcdf4", encoding=encoding, **options)
    return f'NETCDF:"{path}":v'


def physical(path):
    with rasterio.open(path) as dataset:
        values = read(path, masked=True).astype(float).filled(np.nan)
        return values * dataset.scales[0] + dataset.offsets[0]


def both_ways(data, folder, form="NETCDF4", atol=1e-9, **options):
    """The map of the saved file and its grid, after checking that xarray gives the same."""
    output = folder / "both.tif"
    rectify(saved(data, folder / "both.nc", form), output, overwrite=True, **options)
    values, grid = physical(output), grid_of(output)
    result = rectify_xarray(xarray.load_dataset(folder / "both.nc"), **options)
    dims = [next(d for d in result.v.dims if result[d].attrs.get("axis") == a) for a in "YX"]
    np.testing.assert_allclose(
        result.v.transpose(..., *dims).values.reshape(values.shape), values, rtol=1e-6, atol=atol
    )
    corner = grid.transform @ (0.5, 0.5)
    np.testing.assert_allclose([result[dims[1]][0], result[dims[0]][0]], corner, rtol=1e-12)
    return values, grid
