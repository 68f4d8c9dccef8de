"""GDAL's messages, and which of them reach the user."""

import logging
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import noise, write_raster

from georectify import GeorectifyWarning, rectify
from georectify.raster.complaints import bears_on_result
from georectify.raster.gdal_log import logged_messages
from georectify.sources import describe


@pytest.fixture
def doubtful(tmp_path):
    """An ENVI file in a datum that GDAL does not know."""
    path = write_raster(tmp_path / "doubtful.img", noise((9, 9)), driver="ENVI")
    path.with_name("doubtful.img.aux.xml").unlink(missing_ok=True)
    header = path.with_suffix(".hdr")
    lines = [line for line in header.read_text().splitlines() if "system string" not in line]
    header.write_text("\n".join(lines).replace("WGS-84", "Atlantis") + "\n")
    return str(path)


def test_a_guessed_datum_is_reported_unless_the_crs_is_given(doubtful, output):
    with pytest.warns(GeorectifyWarning, match="doubtful.img: .*Atlantis.* give src_crs"):
        rectify(doubtful, output)
    rectify(doubtful, output, src_crs=32632, overwrite=True)


def test_tags_out_of_order_are_not(tmp_path, output):
    path = write_raster(tmp_path / "mask nodata crs.tif", noise((9, 9)))
    data = bytearray(path.read_bytes())
    first = struct.unpack_from("<I", data, 4)[0] + 2
    data[first : first + 24] = data[first + 12 : first + 24] + data[first : first + 12]
    path.write_bytes(data)
    with logged_messages(warnings=True) as heard:
        assert not describe(str(path)).warnings
    assert heard


@pytest.mark.parametrize(
    ("message", "bears"),
    [
        ("a.tif: GeoTIFF tags apparently corrupt, they are being ignored.", True),
        ("GeoTransform node does not have expected six values.", True),
        ("Unhandled byteorder=X. Assuming native order", True),
        ('TIFFFetchNormalTag:Incorrect count for "GDALNoDataValue"; tag ignored', True),
        ("TIFFReadDirectory:Unknown field with tag 42113 (0xa481) encountered", False),
        ("EXIF metadata truncated", False),
        ("/maps/nodata/crs.tif: Sum of Photometric type-related color channels", False),
        ("/maps/a.tif.ovr: No such file or directory", False),
    ],
)
def test_what_bears_on_a_result(message, bears):
    assert bears_on_result(message) == bears


def test_the_logging_set_up_neither_matters_nor_changes(doubtful, caplog, monkeypatch):
    assert describe(doubtful).warnings
    assert "Atlantis" in caplog.text
    caplog.clear()
    monkeypatch.setattr(logging.getLogger("rasterio._env"), "disabled", True)
    logging.disable()
    try:
        assert describe(doubtful).warnings
    finally:
        logging.disable(logging.NOTSET)
    assert not caplog.text


def test_each_thread_hears_only_its_own(doubtful, tmp_path):
    paths = [doubtful, str(write_raster(tmp_path / "sound.tif", noise((9, 9))))] * 2
    together = threading.Barrier(len(paths))

    def counts(path):
        with logged_messages(warnings=True) as outer:
            together.wait(10)
            warned = sum(len(describe(path).warnings) for _ in range(5))
            together.wait(10)
        return warned, bool(outer)

    with ThreadPoolExecutor(len(paths)) as pool:
        assert list(pool.map(counts, paths)) == [(5, True), (0, False)] * 2
