import json

import rasterio
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from support import noise, write_raster
from tagging import all_tags, write_envi, write_tagged

import georectify
from georectify import rectify


def test_what_is_still_true_comes_through(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", noise((3, 9, 9)))
    polynomial = [1.0] + [0.0] * 19
    with rasterio.open(source, "r+") as dataset:
        dataset.descriptions, dataset.units = ("blue", "<green>", "réd"), ("W", "W", "K")
        dataset.scales, dataset.offsets = (0.1, 0.2, 0.3), (-1, -2, -3)
        dataset.colorinterp = ColorInterp.blue, ColorInterp.green, ColorInterp.red
        dataset.update_tags(SENSOR="OLI")
        dataset.update_tags(3, STATISTICS_MAXIMUM=249, quality="good")
        dataset.update_tags(3, ns="IMAGERY", CENTRAL_WAVELENGTH_UM=0.66)
        dataset.rpcs = RPC(
            0, 1, 0, 1, polynomial, polynomial, 0, 1, 0, 1, polynomial, polynomial, 0, 1
        )
    rectify(source, output, crs=4326, bands=[3, 2])
    with rasterio.open(output) as dataset:
        assert (dataset.descriptions, dataset.units) == (("réd", "<green>"), ("K", "W"))
        assert (dataset.scales, dataset.offsets) == ((0.3, 0.2), (-3, -2))
        assert dataset.colorinterp == (ColorInterp.red, ColorInterp.green)
        assert dataset.tags()["SENSOR"] == "OLI"
        assert dataset.tags(1) == {"quality": "good"}
        assert dataset.tags(1, ns="IMAGERY") == {"CENTRAL_WAVELENGTH_UM": "0.66"}
        assert (dataset.rpcs, dataset.gcps) == (None, ([], None))


def test_envi_wavelengths_come_through(tmp_path, output):
    source = write_raster(tmp_path / "in.img", noise((2, 9, 9)), driver="ENVI")
    with (tmp_path / "in.hdr").open("a") as header:
        header.write("wavelength units = Nanometers\nwavelength = {480.5, 560.25}\n")
    rectify(source, output, resolution=20)
    with rasterio.open(output) as dataset:
        assert dataset.tags(2) == {"wavelength": "560.25", "wavelength_units": "Nanometers"}


def test_the_output_records_the_version_and_the_options_that_shaped_it(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", noise((9, 9), "float32"))
    rectify(source, output, crs=4326, resampling="Bilinear", nodata="nan", threads=1)
    rectify(output, tmp_path / "again.tif")
    with rasterio.open(output) as dataset, rasterio.open(tmp_path / "again.tif") as again:
        assert dataset.tags()["GEORECTIFY_VERSION"] == georectify.__version__
        assert json.loads(dataset.tags()["GEORECTIFY_OPTIONS"]) == {
            "source": [str(source)],
            "crs": "EPSG:4326",
            "resampling": ["linear"],
            "nodata": "nan",
        }
        assert "GEORECTIFY_OPERATION" not in again.tags()


ENVI_FIELDS = [
    b"bbl = {1, 0,\n 1}",
    b"fwhm = {5, 6, 7}",
    b"reflectance scale factor = 10000",
    b"acquisition time = 2020-01-01T10:00:00Z",
    b"default bands = {3, 2, 1}",
    b"x start = 100",
]


def test_envi_fields_follow_the_chosen_bands(tmp_path, output):
    rectify(write_envi(tmp_path / "in.img", noise((3, 4, 4)), ENVI_FIELDS), output, bands=[3, 2])
    assert all_tags(output) == [
        {"reflectance_scale_factor": "10000", "acquisition_time": "2020-01-01T10:00:00Z"},
        {"bbl": "1", "fwhm": "7"},
        {"bbl": "0", "fwhm": "6"},
    ]


def test_envi_fields_stay_with_their_bands_in_a_stack(tmp_path, output):
    first = write_envi(tmp_path / "a.img", noise((3, 4, 4)), ENVI_FIELDS)
    second = write_envi(tmp_path / "b.img", noise((4, 4)), [b"bbl = {0}"])
    rectify([first, second], output, combine="stack")
    whole, *bands = all_tags(output)
    assert not whole
    assert [band["bbl"] for band in bands] == ["1", "0", "1", "0"]
    assert ["acquisition_time" in band for band in bands] == [True, True, True, False]


def test_tags_about_the_old_grid_and_file_are_dropped(tmp_path, output):
    stale = ["FOOTPRINT", "NITF_IGEOLO", "x#units", "crs#crs_wkt", "_ChunkSizes", "Band_1", "res"]
    true = dict.fromkeys(["resolved_by", "geospatial_vertical_min", "flight#2", "BANDWIDTH"], "1")
    rectify(
        write_tagged(tmp_path / "in.tif", noise((4, 4)), dict.fromkeys(stale, 1) | true), output
    )
    assert all_tags(output) == [true, {}]


def test_an_edited_envi_header_wins_over_its_copy_in_a_sidecar(tmp_path, output):
    source = write_raster(tmp_path / "a.img", noise((2, 4, 4)), driver="ENVI")
    with rasterio.open(source, "r+") as dataset:
        dataset.update_tags(ns="ENVI", bbl="{1,1}")
    header = tmp_path / "a.hdr"
    header.write_text(header.read_text().replace("{1,1}", "{1,0}"))
    rectify(source, output)
    assert [tags["bbl"] for tags in all_tags(output)[1:]] == ["1", "0"]


def test_the_grid_tags_of_harmonized_landsat_sentinel_are_dropped(tmp_path, output):
    tags = {"ULX": 600000, "NROWS": 4, "HORIZONTAL_CS_NAME": "UTM 32", "SENSOR": "OLI"}
    rectify(write_tagged(tmp_path / "in.tif", noise((4, 4)), tags), output, crs=4326)
    assert all_tags(output)[0] == {"SENSOR": "OLI"}
