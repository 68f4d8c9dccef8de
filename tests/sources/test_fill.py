"""Fill that is declared only in tags."""

import json

import numpy as np
import pytest
from support import NORTH_UP, UTM, noise, read, write_raster
from tagging import all_tags, write_tagged

from georectify import GeorectifyWarning, rectify
from georectify.sources import describe

ROW = np.int16([[-9, -8, 0, 5, 101]])


def warped(source, output, **options):
    rectify(source, output, **options)
    return read(output, masked=True)[:, 0].tolist()


def valid(source):
    store = describe(str(source)).store
    with store.open() as handle:
        return store.decode(handle, store.box).validity()[:, 0].tolist()


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"SPECIAL_VALUE_NODATA": 0}, [-9, -8, None, 5, 101]),
        ({"_FillValue": "-9.0"}, [None, -8, 0, 5, 101]),
        ({"missing_value": "{-8,5}"}, [-9, None, 0, None, 101]),
        ({"_FillValue": -9, "valid_max": 100}, [None, -8, 0, 5, None]),
        ({"valid_range": "[  0 100]"}, [None, None, 0, 5, None]),
        ({"valid_range": "0.5 10.1", "scale_factor": 0.1}, [None, None, None, 5, 101]),
        ({"NODATA_VALUES": 5}, [-9, -8, 0, None, 101]),
        ({"NO_DATA_VALUE": 0, "NO_DATA_VALUE_USED": "false"}, [-9, -8, 0, 5, 101]),
        ({"_FillValue": 1e20, "missing_value": "n/a", "valid_min": 1e9}, [-9, -8, 0, 5, 101]),
    ],
)
def test_tagged_fill_is_invalid(tmp_path, output, tags, expected):
    assert warped(write_tagged(tmp_path / "in.tif", ROW, tags), output) == [expected]
    assert set(all_tags(output)[0]) <= {"scale_factor"}


@pytest.mark.parametrize("tags", [{"_FillValue": 0}, {"NODATA_VALUES": 0}, {"valid_min": 1}])
@pytest.mark.parametrize(
    ("given", "expected"), [("none", [-9, -8, 0, 5, 101]), (5, [-9, -8, 0, None, 101])]
)
def test_src_nodata_replaces_the_tags(tmp_path, output, tags, given, expected):
    source = write_tagged(tmp_path / "in.tif", ROW, tags)
    assert warped(source, output, src_nodata=given) == [expected]


@pytest.mark.parametrize("tag", ["_FillValue", "NODATA_VALUES"])
def test_declared_nodata_wins_over_a_tag(tmp_path, output, tag):
    source = write_tagged(tmp_path / "in.tif", ROW, {tag: 0}, nodata=-9)
    with pytest.warns(GeorectifyWarning, match="nodata value is -9.* fill is 0.*src_nodata"):
        assert warped(source, output) == [[None, -8, 0, 5, 101]]


def test_tags_that_agree_with_nodata_add_to_it(tmp_path, output):
    tags = {"_FillValue": -9, "missing_value": -8}
    source = write_tagged(tmp_path / "in.tif", ROW, bands=[tags], nodata=-9)
    assert warped(source, output) == [[None, None, 0, 5, 101]]


def test_each_band_has_its_own_fill(tmp_path, output):
    source = write_tagged(tmp_path / "in.tif", [ROW] * 2, bands=[{"_FillValue": 0}, {}])
    found = warped(source, output, bands=[2, 1], nodata=7)
    assert found == [[-9, -8, 0, 5, 101], [-9, -8, None, 5, 101]]


def test_fill_does_not_leak_into_its_neighbours(tmp_path, output):
    samples = np.full((12, 12), 50, "f4")
    samples[3, 3], samples[8, 8] = -9999.9, 200
    tags = {"missing_value": "-9999.9004", "valid_range": "0 100"}
    rectify(write_tagged(tmp_path / "in.tif", samples, tags), output, resolution=15)
    found = read(output, masked=True)
    assert found.mask.sum() == 8
    np.testing.assert_allclose(found.compressed(), 50, rtol=1e-6)


def test_a_range_that_unpacking_left_behind_is_ignored(tmp_path, output):
    kelvin = noise((12, 12), "float32", low=270, high=320)
    source = write_tagged(tmp_path / "in.tif", kelvin, {"valid_range": "7500, 65535"})
    with pytest.warns(GeorectifyWarning, match="range is ignored"):
        assert rectify(source, output).valid_fraction == 1


def test_a_stale_range_is_found_past_a_blank_centre(tmp_path, output):
    kelvin = noise((600, 600), "float32", low=270, high=320)
    kelvin[150:450, 150:450] = np.nan
    source = write_tagged(tmp_path / "in.tif", kelvin, {"valid_range": "7500, 65535"})
    with pytest.warns(GeorectifyWarning, match="range is ignored"):
        assert rectify(source, output).valid_fraction == 0.75


def test_a_packed_range_is_not_held_against_unpacked_values(tmp_path, output):
    index = np.linspace(-0.2, 0.8, 400, dtype="float32").reshape(20, 20)
    tags = {"valid_range": "0, 10000", "scale_factor": 1e-4}
    with pytest.warns(GeorectifyWarning, match="range is ignored"):
        assert rectify(write_tagged(tmp_path / "in.tif", index, tags), output).valid_fraction == 1


def test_a_range_is_judged_for_each_band(tmp_path, output):
    samples = np.uint16([noise((20, 20), high=100), noise((20, 20)) + 1000])
    samples[0, 0, 0] = 255
    source = write_tagged(tmp_path / "in.tif", samples, {"valid_range": "0, 100"}, nodata=0)
    with pytest.warns(GeorectifyWarning, match="range is ignored"):
        rectify(source, output)
    assert read(output, masked=True).count(axis=(1, 2)).tolist() == [399, 400]


def test_a_range_that_cuts_into_the_data_is_reported(tmp_path, output):
    samples = np.arange(400, dtype="uint16").reshape(20, 20)
    source = write_tagged(tmp_path / "in.tif", samples, {"valid_max": 299})
    with pytest.warns(GeorectifyWarning, match="taken as invalid"):
        assert rectify(source, output).valid_fraction == 0.75


def test_tagged_fill_that_the_output_cannot_hold_becomes_a_mask(tmp_path, output):
    source = write_tagged(tmp_path / "in.tif", np.int16([[-9999, 3]]), {"_FillValue": -9999})
    assert warped(source, output, dtype="uint8") == [[None, 3]]


def test_a_clear_sky_is_not_sentinel_2s_fill(tmp_path):
    samples = np.uint16([[[0, 900, 900]], [[0, 0, 80]]])
    bands = [{"BANDNAME": "B5"}, {"BANDNAME": "CLD"}]
    source = write_tagged(tmp_path / "in.tif", samples, {"SPECIAL_VALUE_NODATA": 0}, bands)
    assert valid(source) == [[False, True, True]] * 2


def test_alpha_has_no_fill(tmp_path, output):
    samples = np.uint8([[[255, 9]]] * 3 + [[[255, 255]]])
    source = write_tagged(
        tmp_path / "in.tif", samples, {"_FillValue": 255}, photometric="RGB", alpha="YES"
    )
    rectify(source, output)
    assert read(output)[3].tolist() == [[0, 255]]


def test_hdf5_attributes(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "in.h5", "w") as file:
        file["v"] = ROW
        file["v"].attrs.update(_FillValue=np.int16(-9), missing_value=-8, valid_max=100)
    assert valid(tmp_path / "in.h5") == [[False, False, True, True, False]]


@pytest.mark.parametrize("fill", [-9, "AAAAAAAAIsA="])
def test_zarr_attributes(tmp_path, fill):
    layout = {"zarr_format": 2, "shape": [1, 5], "chunks": [1, 5], "dtype": "<f4", "order": "C"}
    layout |= dict.fromkeys(["compressor", "fill_value", "filters"])
    (source := tmp_path / "in.zarr").mkdir()
    (source / ".zarray").write_text(json.dumps(layout))
    (source / ".zattrs").write_text(json.dumps({"_FillValue": fill, "valid_range": [-20, 100]}))
    ROW.astype("<f4").tofile(source / "0.0")
    assert valid(source) == [[False, True, True, True, False]]


def special_values(number_tag):
    return "".join(
        f"<Special_Value><SPECIAL_VALUE_TEXT>{text}</SPECIAL_VALUE_TEXT>"
        f"<{number_tag}>{value}</{number_tag}></Special_Value>"
        for text, value in [("SATURATED", 101), ("NODATA", 0)]
    )


def test_a_spot_product(tmp_path):
    write_raster(tmp_path / "IMAGERY.TIF", ROW, NORTH_UP, UTM)
    (tmp_path / "METADATA.DIM").write_text(
        '<?xml version="1.0"?><Dimap_Document><Raster_Dimensions><NCOLS>5</NCOLS><NROWS>1</NROWS>'
        "<NBANDS>1</NBANDS></Raster_Dimensions><Data_Access><Data_File>"
        '<DATA_FILE_PATH href="IMAGERY.TIF"/></Data_File></Data_Access>'
        f"<Image_Display>{special_values('SPECIAL_VALUE_INDEX')}</Image_Display></Dimap_Document>"
    )
    assert valid(tmp_path / "METADATA.DIM") == [[True, True, False, True, True]]


def test_a_pleiades_image(tmp_path):
    source = write_raster(tmp_path / "IMG_PHR1A_P_001_R1C1.TIF", ROW)
    (tmp_path / "DIM_PHR1A_P_001.XML").write_text(
        '<?xml version="1.0"?><Dimap_Document><Raster_Data><Raster_Display>'
        f"{special_values('SPECIAL_VALUE_COUNT')}</Raster_Display></Raster_Data></Dimap_Document>"
    )
    assert valid(source) == [[True, True, False, True, True]]
