import json

import rasterio
from rasterio.enums import ColorInterp
from rasterio.rpc import RPC
from support import noise, write_raster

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
