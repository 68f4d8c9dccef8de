"""A definition wins over the code that it carries, and one that only looks edited does not."""

import struct
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.control import GroundControlPoint
from support import coordinate_image, write_raster

from georectify import GeorectifyWarning, Grid, rectify
from georectify.sources import describe
from georectify.sources.crs import from_wkt

PLACE = Affine(10, 0, 400_000, 0, -10, 5_300_000)
UTM = "+proj=tmerc +k=0.9996 +x_0=500000 "
SHIFT = "TOWGS84[100,200,300,0,0,0,0]"


def wkt(code, old="", new="", version="WKT1_GDAL"):
    text = CRS(code).to_wkt(version)
    assert old in text
    return text.replace(old, new)


MOVED = wkt(32633, 'meridian",15', 'meridian",15.5')
# Each with a PROJ string that says the same.
EDITS = {
    "meridian": (MOVED, UTM + "+lon_0=15.5 +datum=WGS84"),
    "wkt2": (wkt(32633, 'origin",15', 'origin",14', "WKT2_2019"), UTM + "+lon_0=14 +datum=WGS84"),
    "easting": (wkt(32633, "500000", "500001"), "+proj=tmerc +k=0.9996 +x_0=500001 +lon_0=15"),
    "unit": (
        wkt(32633, '"metre",1,', '"metre",0.5,'),
        "+proj=tmerc +k=0.9996 +x_0=250000 +lon_0=15 +to_meter=0.5",
    ),
    "ellipsoid": (
        wkt(32633, "6378137,298.257223563", "6378388,297"),
        UTM + "+lon_0=15 +ellps=intl",
    ),
    "prime meridian": (wkt(32633, '"Greenwich",0', '"Greenwich",2'), UTM + "+lon_0=17"),
    "datum": (wkt(23033, "European_Datum_1950", "Mine"), UTM + "+lon_0=15 +ellps=intl"),
    "shift": (
        wkt(23033, '"7022"]]', f'"7022"]],{SHIFT}'),
        UTM + "+lon_0=15 +ellps=intl +towgs84=100,200,300",
    ),
    "compound": (wkt(5973, 'meridian",15', 'meridian",16'), UTM + "+lon_0=16 +ellps=GRS80"),
}


def with_sidecar(path, text):
    write_raster(path, coordinate_image(20, 20), PLACE, None)
    Path(f"{path}.aux.xml").write_text(f"<PAMDataset><SRS>{text}</SRS></PAMDataset>")
    return path


def in_degrees(crs):
    return Transformer.from_crs(CRS(crs).to_2d(), 4326, always_xy=True).transform(*PLACE @ (0, 0))


def assert_stored_as(path, meant):
    with rasterio.open(path) as dataset:
        stored = CRS(dataset.crs.to_wkt(version="WKT2_2019"))
        assert len(dataset.files) == 1
    assert "id" not in (stored.source_crs if stored.is_bound else stored).to_json_dict()
    assert in_degrees(stored) == pytest.approx(in_degrees(meant), abs=1e-8)


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_used_told_and_stored(tmp_path, output, edit):
    text, meant = EDITS[edit]
    source = with_sidecar(tmp_path / "in.tif", text)
    assert in_degrees(describe(str(source)).crs) == pytest.approx(in_degrees(meant), abs=1e-8)
    with pytest.warns(GeorectifyWarning, match="carries the code EPSG:.* src_crs"):
        rectify(source, output)
    assert_stored_as(output, meant)


@pytest.mark.parametrize("option", ["crs", "src_crs"])
@pytest.mark.parametrize("form", [str, CRS, rasterio.CRS.from_wkt])
def test_an_edit_in_an_option_needs_no_warning(tmp_path, output, option, form):
    source = write_raster(tmp_path / "in.tif", np.ones((9, 9)), PLACE, "EPSG:32633")
    assert not rectify(source, output, **{option: form(MOVED)}).crs.endswith("32633]]")
    assert_stored_as(output, EDITS["meridian"][1])
    assert Grid(form(MOVED), PLACE, 1, 1).crs.utm_zone is None


def test_src_crs_settles_it(tmp_path, output):
    source = with_sidecar(tmp_path / "in.tif", MOVED)
    assert rectify(source, output, src_crs=32633).crs == "EPSG:32633"


def test_an_edit_in_like_is_followed(tmp_path, output):
    like = with_sidecar(tmp_path / "like.tif", EDITS["easting"][0])
    source = write_raster(tmp_path / "in.tif", coordinate_image(20, 20), PLACE, "EPSG:32633")
    with pytest.warns(GeorectifyWarning, match="like.tif: its CRS carries"):
        rectify(source, output, like=like)
    with rasterio.open(output) as dataset:
        assert dataset.read(1)[10, 10] == pytest.approx(10.4, abs=1e-3)


def test_an_edit_in_the_crs_of_control_points(tmp_path):
    points = [GroundControlPoint(row, 0, *PLACE @ (0, row)) for row in (0, 9)]
    write_raster(tmp_path / "in.tif", np.ones((9, 9)), None, "EPSG:32633", gcps=points)
    rasterio.shutil.copy(tmp_path / "in.tif", vrt := tmp_path / "in.vrt", driver="VRT")
    vrt.write_text(vrt.read_text().replace("meridian&quot;,15", "meridian&quot;,15.5"))
    scene = describe(str(vrt))
    assert in_degrees(scene.gcp_crs) == pytest.approx(in_degrees(EDITS["meridian"][1]), abs=1e-8)
    assert "carries the code" in scene.warnings[0]


def test_an_edited_height_unit_wins():
    crs = from_wkt(
        wkt(7415, 'up,LENGTHUNIT["metre",1]', 'up,LENGTHUNIT["foot",0.3048]', "WKT2_2019")
    )
    assert crs.axis_info[2].unit_conversion_factor == 0.3048
    assert crs.sub_crs_list[0] == CRS(28992)


@pytest.mark.parametrize("code", [2216, 3067, 3179, 3857, 4807, 5949, 8907, 27572, 31468])
@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT2_2019"])
def test_a_code_means_the_same_in_either_edition(code, version):
    for text in (rasterio.CRS.from_epsg(code).to_wkt(version=version), wkt(code, version=version)):
        assert from_wkt(text).srs == f"EPSG:{code}"


@pytest.mark.parametrize(
    ("old", "new"),
    [("298.257223563", "298.257"), ("WGS_1984", "unknown"), ("500000", "500000.0001")],
)
def test_careless_writing_is_no_edit(old, new):
    assert from_wkt(wkt(32633, old, new)).srs == "EPSG:32633"


def test_a_shift_from_the_registry_leaves_the_code(tmp_path, output):
    text = wkt(23033, '"7022"]]', '"7022"]],TOWGS84[-87,-98,-121,0,0,0,0]')
    rectify(with_sidecar(tmp_path / "in.tif", text), output)
    assert describe(str(output)).crs.srs == "EPSG:23033"


def keyed_tiff(path, keys, order="<"):
    """One pixel, with keys whose values are a code or a list of numbers."""
    directory, doubles = [1, 1, 0, len(keys)], [0.0]
    for key, value in sorted(keys.items()):
        is_code = isinstance(value, int)
        directory += [key, 0, 1, value] if is_code else [key, 34736, len(value), len(doubles)]
        doubles += [] if is_code else value
    plain = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}
    tags = {tag: ("I", [value]) for tag, value in plain.items()}
    tags |= {33550: ("d", [1, 1, 0]), 33922: ("d", [0, 0, 0, 9, 9, 0])}
    tags |= {34735: ("H", directory), 34736: ("d", doubles)}
    body, entries = b"\1\0", b""
    for tag, (kind, values) in tags.items():
        place = values[0] if kind == "I" else 8 + len(body)
        body += struct.pack(f"{order}{len(values)}{kind}", *values)
        entries += struct.pack(
            f"{order}HHII", tag, {"H": 3, "I": 4, "d": 12}[kind], len(values), place
        )
    head = {"<": b"II", ">": b"MM"}[order] + struct.pack(f"{order}HI", 42, 8 + len(body))
    path.write_bytes(head + body + struct.pack(f"{order}H", len(tags)) + entries + bytes(4))
    return str(path)


MERCATOR_KEYS = {3075: 1, 3080: [15.5], 3081: [0], 3082: [500_000], 3083: [0], 3092: [0.9996]}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("keys", "meant"),
    [
        ({3072: 32633, **MERCATOR_KEYS}, EDITS["meridian"][1]),
        ({3072: 32633, 2057: [6378388], 2059: [297]}, EDITS["ellipsoid"][1]),
        ({3072: 23033, 2062: [100, 200, 300]}, EDITS["shift"][1]),
    ],
)
def test_keys_overrule_the_code_beside_them(tmp_path, keys, meant, order):
    scene = describe(keyed_tiff(tmp_path / "in.tif", {1024: 1} | keys, order))
    assert in_degrees(scene.crs) == pytest.approx(in_degrees(meant), abs=1e-8)
    assert "carries the code" in scene.warnings[-1]


@pytest.mark.parametrize(
    "keys",
    [
        {3072: 32633, **MERCATOR_KEYS, 3080: [15]},
        {3072: 23033, 2062: [-87, -98, -121]},
        {3072: 6933, 2048: 4326},
        {3072: 5514, 2048: 4156},
        {3072: 8045, 2048: 8043},
    ],
)
def test_keys_that_repeat_the_code_leave_it(tmp_path, keys):
    scene = describe(keyed_tiff(tmp_path / "in.tif", {1024: 1} | keys))
    assert scene.crs.srs == f"EPSG:{keys[3072]}"
    assert not any("carries the code" in text for text in scene.warnings)
