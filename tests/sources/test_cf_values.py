"""What the values of a CF variable mean, as a netCDF file and in xarray alike."""

import numpy as np
import pytest
from cf_support import CLASSIC, HDF, both_ways, one_band, physical, saved, xarray
from support import read

from georectify import GeorectifyWarning, rectify, rectify_xarray

NAN, SHORT = np.nan, np.int16
PACKED = {"scale_factor": np.float32(0.5), "add_offset": np.float32(10), "_FillValue": SHORT(-1)}
CASES = {
    "fill": ("i2", [1, -9, 3], {"_FillValue": SHORT(-9)}, [1, NAN, 3]),
    "fill and missing values": (
        "i2",
        [1, -9, -8, -7],
        {"_FillValue": SHORT(-9), "missing_value": SHORT([-8, -7])},
        [1, NAN, NAN, NAN],
    ),
    "a missing value in another type": (
        "f4",
        [1, 1e20],
        {"missing_value": np.float32(1e20)},
        [1, NAN],
    ),
    "never written": ("f4", [1, 9.969209968386869e36], {}, [1, NAN]),
    "a range": ("f4", [-1, 0, 5, 6], {"valid_range": np.float32([0, 5])}, [NAN, 0, 5, NAN]),
    "only a top": ("f8", [-1, 5, 6], {"valid_max": 5.0}, [-1, 5, NAN]),
    "packed": ("i2", [0, -1, 4], PACKED, [10, NAN, 12]),
    "a packed range": (
        "i2",
        [1, 2, 8, 9],
        PACKED | {"valid_range": SHORT([2, 8])},
        [NAN, 11, 14, NAN],
    ),
    "an unpacked range": (
        "i2",
        [1, 2, 8, 9],
        PACKED | {"valid_range": np.float32([11, 14])},
        [NAN, 11, 14, NAN],
    ),
    "a packed range in floats": (
        "i2",
        [1, 2000, 8],
        {"scale_factor": 1 / 64, "_FillValue": SHORT(0), "valid_range": np.float32([2, 30_000])},
        [NAN, 31.25, 0.125],
    ),
    "a negative scale": (
        "i2",
        [1, 2, 9],
        PACKED | {"scale_factor": np.float32(-2), "valid_max": SHORT(8)},
        [8, 6, NAN],
    ),
    "unsigned": (
        "i2",
        [2, -6, -5, -1],
        PACKED | {"_Unsigned": "true", "valid_range": SHORT([0, -6])},
        [11, 32775, NAN, NAN],
    ),
    "unsigned bytes": (
        "i1",
        [2, -56, -1],
        {"_Unsigned": "true", "_FillValue": np.int8(-1)},
        [2, 200, NAN],
    ),
}


@pytest.mark.filterwarnings("ignore:variable 'v' has multiple fill values")
@pytest.mark.parametrize("form", [CLASSIC, HDF])
@pytest.mark.parametrize("name", CASES)
def test_each_way_of_marking_and_packing(tmp_path, name, form):
    dtype, stored, attrs, meant = CASES[name]
    values, _ = both_ways(one_band(np.array(stored, dtype), **attrs), tmp_path, form)
    np.testing.assert_array_equal(values[0, 0], meant)
    raw = rectify_xarray(xarray.load_dataset(tmp_path / "both.nc", mask_and_scale=False))
    np.testing.assert_array_equal(xarray.decode_cf(raw).v[0], meant)


def test_what_is_out_of_range_never_leaks_into_its_neighbours(tmp_path):
    stored = np.full((5, 8), 7, "i2")
    stored[2, 3] = 30_000
    values, _ = both_ways(
        one_band(stored, valid_max=SHORT(100), **PACKED), tmp_path, resolution=0.3
    )
    assert set(np.unique(values[np.isfinite(values)])) == {13.5}


def test_bytes_with_a_range_and_no_fill_get_a_mask(tmp_path, output):
    rectify(
        saved(one_band(np.int8([0, -56, -5]), valid_range=SHORT([0, 250])), tmp_path / "in.nc"),
        output,
    )
    assert read(output, masked=True)[0, 0].tolist() == [0, 200, None]


@pytest.mark.parametrize(("given", "meant"), [(2, [-9, NAN, NAN]), ("none", [-9, 2, 60])])
def test_src_nodata_settles_it(tmp_path, output, given, meant):
    data = one_band(np.float32([-9, 2, 60]), _FillValue=np.float32(-9), valid_max=np.float32(50))
    rectify(saved(data, tmp_path / "in.nc"), output, src_nodata=given)
    np.testing.assert_array_equal(physical(output)[0, 0], meant)
    result = rectify_xarray(data, src_nodata=given)
    np.testing.assert_array_equal(xarray.decode_cf(result).v[0], meant)


@pytest.mark.parametrize("key", ["flag_values", "flag_masks", "flag_meanings"])
def test_flags_stay_flags(tmp_path, key):
    codes = np.random.default_rng(0).choice(SHORT([4, 64]), (6, 9))
    data = one_band(codes, _FillValue=SHORT(0), **{key: "a b" if "mean" in key else SHORT([4, 64])})
    values, _ = both_ways(data, tmp_path, resolution=0.37)
    assert set(np.unique(values[np.isfinite(values)])) == {4, 64}
    with pytest.warns(GeorectifyWarning, match="mixes the flags"):
        rectify_xarray(data, resolution=0.37, resampling="linear")


@pytest.fixture
def opened(tmp_path):
    stored = np.tile(SHORT([1, 1, 1, 32_760, 32_760, 32_760]), (2, 1))
    saved(one_band(stored, valid_range=SHORT([0, 32_760]), **PACKED), tmp_path / "in.nc")
    return xarray.load_dataset(tmp_path / "in.nc").v


@pytest.mark.parametrize("lazy", [False, True])
def test_a_result_is_saved_as_it_is(opened, tmp_path, lazy):
    result = rectify_xarray(opened.chunk() if lazy else opened, resolution=0.25)
    assert result.max() > 0.5 * 32_767 + 10  # an overshoot, which the old packing cannot hold
    result.to_netcdf(tmp_path / "out.nc")
    np.testing.assert_array_equal(xarray.load_dataset(tmp_path / "out.nc").v, result)
    rectify(f'NETCDF:"{tmp_path}/out.nc":v', tmp_path / "out.tif")
    np.testing.assert_array_equal(physical(tmp_path / "out.tif")[0], result)


def test_a_value_that_equals_the_old_fill_is_still_a_value(tmp_path):
    data = one_band(np.float32([-1, 1])).v
    data.encoding = {"_FillValue": 0, "dtype": "int16"}
    rectify_xarray(data, size=(1, 1), resampling="average").to_netcdf(tmp_path / "out.nc")
    assert xarray.load_dataset(tmp_path / "out.nc").v.item() == 0


@pytest.mark.parametrize(
    "change", [lambda at: at * 1e-4, lambda at: at - 273.15, lambda at: (at * -1.0).chunk()]
)
def test_a_range_that_arithmetic_made_stale_hides_nothing(opened, change):
    changed = change(opened).assign_attrs(opened.attrs)
    changed.encoding = {} if changed.chunks else opened.encoding
    with pytest.warns(GeorectifyWarning, match="valid range"):
        np.testing.assert_array_equal(rectify_xarray(changed), changed)


def test_two_kinds_of_nodata_that_differ():
    with pytest.warns(GeorectifyWarning, match="also names 0 as nodata"):
        result = rectify_xarray(one_band(SHORT([0, -9]), _FillValue=-9, nodata=0).v, nodata=5)
    assert result[0].values.tolist() == [0, 5]


@pytest.mark.parametrize("chunks", [None, {}])
def test_an_anomaly_is_not_hidden_by_the_range_of_what_it_came_from(tmp_path, chunks):
    saved(one_band(np.arange(100.0), valid_range=[0.0, 200.0]), tmp_path / "in.nc")
    with xarray.open_dataset(tmp_path / "in.nc", chunks=chunks) as data:
        anomaly = (data.v - 30).assign_attrs(data.v.attrs)
        with pytest.warns(GeorectifyWarning, match="not applied"):
            np.testing.assert_array_equal(rectify_xarray(anomaly), anomaly)
        np.testing.assert_array_equal(rectify_xarray(data.v[:, 5:]), data.v[:, 5:])


def test_a_range_that_hides_most_of_a_file_is_stale(tmp_path):
    with pytest.warns(GeorectifyWarning, match="not applied"):
        values, _ = both_ways(one_band(np.arange(100.0), valid_range=[0.0, 20.0]), tmp_path)
    np.testing.assert_array_equal(values[0, 0], np.arange(100))
