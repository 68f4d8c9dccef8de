"""GeoTIFFs that came from netCDF cubes, as rioxarray then sees their outputs."""

import numpy as np
import pytest
import rasterio.shutil
from tagging import all_tags

from georectify import rectify

xarray = pytest.importorskip("xarray")
rioxarray = pytest.importorskip("rioxarray")


def translated(path, times, levels=None, units="s"):
    """Each band holds its time plus its level."""
    extra = {"time": ("time", times, {"units": units})} | ({"level": levels} if levels else {})
    axes = {
        "lat": ("lat", [48.1, 48.0], {"units": "degrees_north"}),
        "lon": ("lon", [11.0, 11.1], {"units": "degrees_east"}),
    }
    values = (np.add.outer(times, levels) if levels else np.array(times))[..., None, None]
    cube = xarray.Dataset(
        {"t": ([*extra, *axes], values * np.ones((2, 2)), {"actual_range": [0, 99], "a": "b"})},
        extra | axes,
        {"geospatial_lat_min": 48, "title": "A cube"},
    )
    cube.to_netcdf(path.with_suffix(".nc"), engine="scipy")
    rasterio.shutil.copy(path.with_suffix(".nc"), path, driver="GTiff")
    return path


def labelled(sources, output, **options):
    rectify(sources, output, src_crs=4326, **options)
    with rioxarray.open_rasterio(output, decode_times=False) as found:
        name = found.dims[0]
        return name, found[name].values.tolist(), found.values[:, 0, 0].tolist()


@pytest.mark.parametrize(
    ("levels", "bands", "expected"),
    [
        (None, [3, 1], ("time", [30, 10], [30, 10])),
        (None, [2], ("time", [20], [20])),
        ([1.0, 2.0], [6, 2], ("time", [30, 10], [32, 12])),
        ([1.0, 2.0], [3, 4], ("level", [1, 2], [21, 22])),
        ([1.0, 2.0], None, ("band", [1, 2, 3, 4, 5, 6], [11, 12, 21, 22, 31, 32])),
    ],
)
def test_labels_follow_the_chosen_bands(tmp_path, output, levels, bands, expected):
    source = translated(tmp_path / "in.tif", [10.0, 20.0, 30.0], levels)
    assert labelled(source, output, bands=bands) == expected


@pytest.mark.parametrize(
    ("times", "units", "combine", "expected"),
    [
        ([3.0], "s", "stack", ("time", [1, 2, 3], [1, 2, 3])),
        ([1.0, 2.0], "s", "stack", ("time", [1, 2, 1, 2], [1, 2, 1, 2])),
        ([3.0], "h", "stack", ("band", [1, 2, 3], [1, 2, 3])),
        ([1.0, 2.0], "s", "mosaic", ("time", [1, 2], [1, 2])),
        ([3.0, 4.0], "s", "mosaic", ("band", [1, 2], [3, 4])),
    ],
)
@pytest.mark.filterwarnings("ignore::georectify.GeorectifyWarning")
def test_labels_of_several_sources(tmp_path, output, times, units, combine, expected):
    first = translated(tmp_path / "a.tif", [1.0, 2.0])
    second = translated(tmp_path / "b.tif", times, units=units)
    assert labelled([first, second], output, combine=combine) == expected


def test_the_old_grid_and_range_are_dropped(tmp_path, output):
    rectify(translated(tmp_path / "in.tif", [1.0, 2.0]), output, src_crs=4326)
    whole, band, _ = all_tags(output)
    assert {key for key in whole if "#" in key} == {"NC_GLOBAL#title", "t#a", "time#units"}
    assert band == {"NETCDF_DIM_time": "1", "NETCDF_VARNAME": "t", "a": "b"}
