"""Sources that are cut off or lack a file."""

import gzip
import os
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from support import NORTH_UP, noise, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify
from georectify.sources import describe

PLACE = f"<SRS>EPSG:32632</SRS><GeoTransform>{str(NORTH_UP.to_gdal())[1:-1]}</GeoTransform>"


def cut(path, count):
    os.truncate(path, path.stat().st_size - count)


def converted(path, samples, driver, **options):
    plain = write_raster(
        path.with_name("plain.tif"), samples, Affine(0.01, 0, 10, 0, -0.01, 50), "EPSG:4326"
    )
    rasterio.shutil.copy(plain, path, driver=driver, **options)
    return path


def refused(source, output, match="cut off", **options):
    with pytest.raises(GeorectifyError, match=match):
        rectify(source, output, overwrite=True, **options)


def write_vrt(path, *bands, width=40):
    size = f'rasterXSize="{width}" rasterYSize="30"'
    path.write_text(f"<VRTDataset {size}>{PLACE}{''.join(bands)}</VRTDataset>")
    return path


def vrt_band(*members):
    """The members side by side."""
    size = 'yOff="0" xSize="40" ySize="30"'
    sources = (
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename>'
        f'<SourceBand>1</SourceBand><SrcRect xOff="0" {size}/><DstRect xOff="{40 * k}" {size}/>'
        "</SimpleSource>"
        for k, name in enumerate(members)
    )
    return f'<VRTRasterBand dataType="UInt16">{"".join(sources)}</VRTRasterBand>'


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("offset", [0, 128])
@pytest.mark.parametrize("packing", ["plain", "gzip", "zip"])
def test_an_envi_file_may_not_lack_a_byte(tmp_path, output, interleave, offset, packing):
    samples = noise((3, 20, 30))
    whole = write_raster(tmp_path / "a.img", samples, driver="ENVI", interleave=interleave)
    header = whole.with_suffix(".hdr").read_text().replace("offset = 0", f"offset = {offset}")
    header += "file compression = 1\n" * (packing == "gzip")

    def saved(name, data):
        files = {f"{name}.hdr": header.encode(), f"{name}.img": data}
        if packing == "gzip":
            files[f"{name}.img"] = gzip.compress(data)
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for file, content in files.items():
                archive.writestr(file, content)
                (tmp_path / file).write_bytes(content)
        path = tmp_path / name
        return f"zip://{path}.zip!{name}.img" if packing == "zip" else f"{path}.img"

    data = bytes(offset) + whole.read_bytes()
    np.testing.assert_array_equal(read(rectify(saved("sound", data), output).output), samples)
    refused(saved("short", data[:-1]), output, f"short.img holds {len(data) - 1:,} of")
    assert not list(tmp_path.glob("*.properties"))


def test_an_envi_file_whose_gzip_stream_stops(tmp_path, output):
    path = write_raster(tmp_path / "a.img", noise((90, 90)), driver="ENVI")
    path.write_bytes(gzip.compress(path.read_bytes())[:-500])
    with path.with_suffix(".hdr").open("a") as header:
        header.write("file compression = 1\n")
    refused(path, output)


@pytest.mark.parametrize("width", [40, 300])  # GDAL takes a shortcut through narrow rasters
@pytest.mark.parametrize(
    ("driver", "name", "dtype", "options"),
    [
        ("EHdr", "a.bil", "int16", {}),
        ("ERS", "a.ers", "int16", {}),
        ("ISCE", "a.slc", "int16", {}),
        ("RRASTER", "a.grd", "int16", {}),
        ("GTX", "a.gtx", "float32", {}),
        ("ISIS3", "a.cub", "int16", {}),
        ("PDS4", "a.xml", "int16", {}),
        ("VICAR", "a.vic", "int16", {}),
        ("PCRaster", "a.map", "float32", {"PCRASTER_VALUESCALE": "VS_SCALAR"}),
        ("HFA", "a.img", "uint8", {}),
        ("HFA", "a.img", "uint8", {"USE_SPILL": "YES"}),
        ("PNG", "a.png", "uint8", {}),
        ("JPEG", "a.jpg", "uint8", {}),
        ("JP2OpenJPEG", "a.jp2", "uint8", {}),
        ("GRIB", "a.grb2", "float32", {}),
        ("AAIGrid", "a.asc", "int16", {}),
    ],
)
def test_other_formats(tmp_path, output, width, driver, name, dtype, options):
    path = converted(tmp_path / name, noise((120, width), dtype), driver, **options)
    rectify(path, output)
    files = [f for f in tmp_path.glob("a*") if f.suffix != ".xml"]
    spill = [file for file in files if file.suffix == ".ige"]
    largest = max(spill or files, key=lambda file: file.stat().st_size)
    cut(largest, 1 if spill else largest.stat().st_size // 10)
    refused(path, output, "cut off|cannot be read")


def test_a_grib_file_that_stops_in_its_last_message(tmp_path, output):
    path = converted(tmp_path / "a.grb2", noise((3, 60, 60), "float32"), "GRIB")
    cut(path, 500)
    refused(path, output, "cut off|cannot be read")


@pytest.mark.parametrize("where", ["inside", "beside", "jpeg"])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.97])
def test_a_mask_that_is_cut_off(tmp_path, output, where, share):
    path = write_raster(tmp_path / "a.tif", noise((90, 90), "uint8"))
    start = path.stat().st_size
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=where != "beside"), rasterio.open(path, "r+") as file:
        file.write_mask(noise((90, 90), seed=1) > 99)
    if where == "jpeg":
        rasterio.shutil.copy(path, path := tmp_path / "a.jpg", driver="JPEG")
        start = path.read_bytes().index(b"\xff\xd9") + 2
    rectify(path, output)
    holder, start = (tmp_path / "a.tif.msk", 0) if where == "beside" else (path, start)
    cut(holder, int((holder.stat().st_size - start) * share))
    refused(path, output, "cut off|cannot be read")


SIDECAR = (
    '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'
)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        SIDECAR.encode("utf-16"),
        SIDECAR.encode("utf-8-sig"),
        f'<?xml version="1.0"?>\n{SIDECAR}'.encode(),
        f"<!-- mine -->{SIDECAR}".encode(),
        SIDECAR.replace("</NoDataValue", "</NoData").encode(),
        SIDECAR.replace("<NoD", "<!-- <a> --><Description>A & B's</Description><NoD").encode(),
        SIDECAR.replace("<NoD", '<Metadata domain="a>b" /><NoD').encode(),
    ],
)
def test_a_sidecar_is_either_used_or_reported(tmp_path, content):
    path = write_raster(tmp_path / "a.tif", noise((9, 9)))
    (tmp_path / "a.tif.aux.xml").write_bytes(content)
    scene = describe(str(path))
    assert (scene.store.nodata == 7) != any("cannot read it" in text for text in scene.warnings)


def test_an_envi_file_with_margins_round_its_lines(tmp_path, output):
    path = converted(tmp_path / "a.img", noise((20, 20), "uint8"), "ENVI", interleave="BIL")
    with (tmp_path / "a.hdr").open("a") as header:
        header.write("major frame offsets = {2, 3}\n")
    path.write_bytes(bytes(20 * 25 - 3))
    assert not describe(str(path)).warnings
    cut(path, 1)
    refused(path, output)


def test_a_vrt_in_another_encoding_has_its_members_checked(tmp_path, output):
    cut(converted(tmp_path / "a.img", noise((30, 40), "uint8"), "ENVI"), 100)
    member = '<SimpleSource><SourceFilename relativeToVRT="1">a.img</SourceFilename></SimpleSource>'
    band = f'<VRTRasterBand band="1"><Description>Hxhe</Description>{member}</VRTRasterBand>'
    path = write_vrt(tmp_path / "a.vrt", band)
    path.write_bytes(path.read_bytes().replace(b"Hxhe", "Höhe".encode("cp1252")))
    refused(path, output)


def test_a_sidecar_that_is_cut_off(tmp_path, output):
    path = write_raster(tmp_path / "a.tif", noise((9, 9)))
    text = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand>'
    (tmp_path / "a.tif.aux.xml").write_text(text)
    with pytest.warns(GeorectifyWarning, match=r"a\.tif\.aux\.xml is cut off"):
        rectify(path, output)
    (tmp_path / "a.tif.aux.xml").write_text(f"{text}</PAMDataset>")
    assert not describe(str(path)).warnings


@pytest.mark.parametrize(("start", "line"), [(16, 80), (16 + 29 * 80, -80)])
def test_a_raw_band_of_a_vrt(tmp_path, output, start, line):
    (tmp_path / "a.raw").write_bytes(bytes(16) + noise((30, 40)).tobytes())
    vrt = write_vrt(
        tmp_path / "a.vrt",
        '<VRTRasterBand dataType="UInt16" subClass="VRTRawRasterBand">'
        f'<SourceFilename relativeToVRT="1">a.raw</SourceFilename><ImageOffset>{start}'
        f"</ImageOffset><LineOffset>{line}</LineOffset></VRTRasterBand>",
    )
    rectify(vrt, output)
    cut(tmp_path / "a.raw", 1)
    refused(vrt, output, "a.raw holds 2,415 of the 2,416")


@pytest.mark.parametrize("harm", [os.remove, lambda path: cut(path, 9)])
@pytest.mark.parametrize(("driver", "name"), [("ENVI", "bad.img"), ("GTiff", "bad.tif")])
def test_a_member_of_a_vrt_matters_if_its_band_is_chosen(tmp_path, output, harm, driver, name):
    good = write_raster(tmp_path / "good.tif", noise((30, 40)))
    harm(write_raster(tmp_path / name, noise((30, 40)), driver=driver))
    write_vrt(tmp_path / "inner.vrt", vrt_band(name))
    bands = vrt_band("good.tif", "good.tif"), vrt_band("good.tif", name), vrt_band("inner.vrt")
    vrt = write_vrt(tmp_path / "a.vrt", *bands, width=80)
    for chosen in (None, 2, 3):
        refused(vrt, output, "bad|Read error", bands=chosen)
    np.testing.assert_array_equal(read(rectify(vrt, output, bands=1).output)[..., :40], read(good))


def test_a_dimap_product_that_lacks_a_tile(tmp_path, output):
    tiles = [write_raster(tmp_path / f"IMG_R{row}C1.TIF", noise((20, 20))) for row in (1, 2)]
    files = "".join(
        f'<Data_File tile_R="{row}" tile_C="1"><DATA_FILE_PATH href="{tile.name}"/></Data_File>'
        for row, tile in enumerate(tiles, start=1)
    )
    product = tmp_path / "DIM_A.XML"
    product.write_text(
        '<Dimap_Document><Metadata_Identification><METADATA_FORMAT version="2.0">DIMAP'
        "</METADATA_FORMAT></Metadata_Identification><Raster_Data><Data_Access><Data_Files>"
        f"{files}</Data_Files></Data_Access><Raster_Dimensions><NROWS>40</NROWS><NCOLS>20</NCOLS>"
        '<NBANDS>1</NBANDS><Tile_Set><Regular_Tiling><NTILES_SIZE nrows="20" ncols="20"/>'
        "<OVERLAP_ROW>0</OVERLAP_ROW><OVERLAP_COL>0</OVERLAP_COL></Regular_Tiling></Tile_Set>"
        "</Raster_Dimensions></Raster_Data></Dimap_Document>"
    )
    assert read(rectify(product, output).output).all()
    tiles[1].unlink()
    refused(product, output, "IMG_R2C1")


def test_a_radar_product_that_lacks_a_polarisation(tmp_path, output):
    write_raster(tmp_path / "HV.tif", noise((9, 9)))
    images = (
        f'<fullResolutionImageData pole="{pole}">{pole}.tif</fullResolutionImageData>'
        for pole in ("HH", "HV")
    )
    product = tmp_path / "product.xml"
    product.write_text(
        '<product xmlns="http://www.rsi.ca/rs2/prod/xml/schemas"><imageGenerationParameters/>'
        "<imageAttributes><rasterAttributes><dataType>Magnitude Detected</dataType><bitsPerSample>"
        "16</bitsPerSample><numberOfSamplesPerLine>9</numberOfSamplesPerLine><numberOfLines>9"
        f"</numberOfLines></rasterAttributes>{''.join(images)}</imageAttributes></product>"
    )
    refused(product, output, "lacks HH.tif")
    assert "HH.tif" in describe(str(product), [1]).warnings[0]


def test_sentinel2_needs_only_the_files_of_the_chosen_bands(real_data):
    [product] = real_data.glob("products/s2_l2a/*T22HBD*/MTD_MSIL2A.xml")
    name = f"SENTINEL2_L2A:{product}:20m:EPSG_32722"
    with pytest.raises(GeorectifyError, match=r"lacks MSK_CLDPRB_20m\.jp2, MSK_SNWPRB_20m\.jp2\."):
        describe(name)
    with pytest.raises(GeorectifyError, match=r"lacks MSK_SNWPRB_20m\.jp2\."):
        describe(name, [1, 10])
    assert not describe(name, [1, 4, 9]).warnings


@pytest.mark.parametrize("option", ["reference", "geolocation"])
def test_other_inputs_are_checked_too(tmp_path, output, option):
    other = write_raster(tmp_path / "other.img", noise((2, 30, 40)), driver="ENVI")
    cut(other, 2)
    source = write_raster(tmp_path / "a.tif", noise((30, 40)))
    refused(source, output, "other.img holds", **{option: other})
    assert describe(str(other), needs_samples=False).grid
