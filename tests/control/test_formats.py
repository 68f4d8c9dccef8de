"""The same three points in every format, and in every way that a file gets saved or damaged."""

import csv
import io
import json
import random
from dataclasses import replace

import numpy as np
import pytest
from pyproj import CRS
from support import UTM

from georectify.control.loading import load_points
from georectify.errors import GeorectifyError
from georectify.sources import describe_array

SOURCE = replace(describe_array(np.zeros((99, 99)), None), path="in/Scan.tif")
POINTS = [(10.5, 20, 600100.5, 5300900), (90, 15, 600900, 5300950), (50, 80.25, 600500, 5300300)]


def lines(template, shift=0):
    return "".join(
        template.format(n=number, c=column + shift, r=row + shift, x=x, y=y) + "\n"
        for number, (column, row, x, y) in enumerate(POINTS, 1)
    )


def collection(properties):
    features = [
        {"properties": properties(c, r), "geometry": {"type": "Point", "coordinates": [x, y]}}
        for c, r, x, y in POINTS
    ]
    crs = {"type": "name", "properties": {"name": UTM}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


def through_spreadsheet(text, delimiter):
    saved = io.StringIO()
    rows = [line.split(",") for line in text.splitlines()]
    width = max(map(len, rows))
    csv.writer(saved, delimiter=delimiter).writerows(r + [""] * (width - len(r)) for r in rows)
    return saved.getvalue()


ROWS = lines("{c},{r},{x},{y}")
TABLE = "col,row,x,y\n" + ROWS
QGIS = f"#CRS: {CRS(UTM).to_wkt()}\nmapX,mapY,sourceX,sourceY,enable,dX,dY,residual\n" + lines(
    "{x},{y},{c},-{r},1,0,0,0"
)
ENVI = "; ENVI Image to Map GCP File\n; projection info = {UTM, 32, North, WGS-84, units=Meters}\n"
ODM_ROWS = lines("{x} {y} 0 {c} {r} SCAN.TIF", -0.5) + "1 2 3 4 5 other.tif\n"
WITH_CRS = {
    "qgis": QGIS,
    "qgis from a spreadsheet": through_spreadsheet(QGIS, ","),
    "qgis with semicolons": through_spreadsheet(QGIS, ";"),
    "envi": ENVI + "; Map (x,y), Image (x,y)\n;\n" + lines("  {x} {y}\t{c} {r}", 1),
    "envi rigorous": ENVI
    + "; ImageFile#, Map (x,y,elev), Image (x,y)\n"
    + lines("0 {x} {y} 55 {c} {r}", 1),
    "odm": "WGS84 UTM 32N\n# a comment\n" + ODM_ROWS,
    "odm with a code": "EPSG:32632\t\n" + ODM_ROWS,
    "orthority": collection(lambda c, r: {"ji": [c - 0.5, r - 0.5], "filename": "scan.tif"}),
    "geojson": collection(lambda c, r: {"col": c, "row": r}),
    "geojson of strings": collection(lambda c, r: {"Pixel": str(c), "Line": str(r)}),
}
WITHOUT_CRS = {
    "csv": TABLE,
    "comments": TABLE + "# checked twice\n#1,2,3,4\n",
    "old qgis": "mapX,mapY,pixelX,pixelY,enable\n" + lines("{x},{y},{c},-{r},1") + "9e99,?,1,1,0",
    "oldest qgis": "mapX\tmapY\tpixelX\tpixelY\n" + lines("{x}\t{y}\t{c}\t-{r}"),
    "link table": "link table\n" + lines("{c}\t-{r}\t{x}\t{y}"),
    "link table with ids": lines("{n},{c},-{r},{x},{y}"),
    "link table with decimal commas": lines("{c} -{r} {x} {y}").replace(".", ","),
    "arcgis header": "Link\tX Source\tY Source\tX Map\tY Map\n" + lines("{n}\t{c}\t-{r}\t{x}\t{y}"),
    "bare pixels": "Northing,Easting,Y,X\n" + lines("{y},{x},{r},{c}"),
    "units": "x (px),y (px),x [m],y [m]\n" + ROWS,
    "unit suffixes": "IMAGE_X,IMAGE_Y,easting_m,northing_m\n" + ROWS,
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "col,row,x,y\n" + lines('"{c}","{r}","{x}","{y}"').replace(".", ","),
    "thousands": "col,row,x,y\n" + lines('{c},{r},"{x:,}","{y:,}"'),
    "european thousands": ("col;row;x;y\n" + lines("{c};{r};{x:,};{y:,}")).translate(
        str.maketrans(".,", ",.")
    ),
    "title and empty rows": "Survey, été,,\n,,,\n" + TABLE.replace("\n", "\n,,,\n\n"),
    "declared separator": "sep=:\n" + TABLE.replace(",", ":"),
    "commented header": "# sample line x y\n" + lines("{c:8} {r:8} {x} {y}"),
    "notes": "px,py,x,y,note\n" + lines('{c},{r},{x},{y},"by the\nbridge, left"'),
    "several maps": "mapid,x,y,e,n\n" + lines("scan,{c},{r},{x},{y}") + "7,1,1,1,1",
    "several images": "image,col,row,x,y\n" + lines("C:\\scan.tif,{c},{r},{x},{y}") + "b,1,1,1,1",
}
SAMPLES = WITH_CRS | WITHOUT_CRS


@pytest.fixture
def load(tmp_path):
    def loaded(text, crs=UTM, encoding="utf-8"):
        (tmp_path / "points").write_bytes(text.encode(encoding))
        return load_points(SOURCE, str(tmp_path / "points"), crs, "auto")

    return loaded


def assert_the_points(points):
    np.testing.assert_array_equal(np.vstack([points.pixels, points.ground]).T, POINTS)
    assert (points.ids, points.crs, points.warnings) == (("1", "2", "3"), CRS(UTM), ())


@pytest.mark.parametrize("form", SAMPLES)
def test_every_form_gives_the_same_points(load, form):
    assert_the_points(load(SAMPLES[form], None if form in WITH_CRS else UTM))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("form", ["qgis", "odm", "title and empty rows"])
def test_encodings_and_line_ends(load, form, encoding):
    assert_the_points(load(SAMPLES[form].replace("\n", "\r\n"), encoding=encoding))


def test_ids_in_a_guessed_code_page_draw_a_warning(load):
    points = load("id,col,row,x,y\n" + lines("é{n},{c},{r},{x},{y}"), encoding="cp1252")
    assert points.ids[0] == "é1"
    assert "not UTF-8" in points.warnings[0]


def test_disabled_rows_count_in_the_ids(load):
    assert load(QGIS.replace(",1,0,0,0", ",0,0,0,0", 1)).ids == ("2", "3")


def test_geojson_is_wgs_84_without_a_warning(load):
    geometry = {"type": "Point", "coordinates": [9, 48, 412]}
    feature = {"type": "Feature", "id": 7, "properties": {"col": 1, "row": 2}, "geometry": geometry}
    points = load(json.dumps(feature), None)
    assert (points.crs, points.ids, points.warnings) == (CRS(4326), ("7",), ())
    assert points.heights.tolist() == [412]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no control points were found"),
        ("col,row,x,y\n", "no points that are enabled"),
        (TABLE + "\n1,2,three,4", "line 6: the ground x is 'three'"),
        (TABLE + "#DIV/0!,2,3,4", "line 5: the image x is '#DIV/0!'"),
        (TABLE + "1,2,3", "line 5: the ground y is missing"),
        (TABLE + "1,nan,3,4", "line 5: the image y is 'nan'"),
        (TABLE + "1,2,3,1e999", "line 5: .* too large"),
        (TABLE + "1,5,2,3,4", "line 5: it has 5 cells"),
        (TABLE + '"1,2,3,4\n1,2,3,4', "line 5: .*quotation"),
        ("col\trow\tx\ty\n1\t2\t600,100\t7", "line 2: .*decimals or thousands"),
        ("col;row;x;y\n1,5;2;600.100;7", "line 2: .*decimals or thousands"),
        ("col,row,x,y,X\n" + ROWS, "two columns are named"),
        ("a,b,c,d\n" + ROWS, "line 1: .*does not name"),
        ("# lat lon u v\n" + ROWS.replace(",", " "), "line 1: .*does not name"),
        ("1,2,x,4\n" + ROWS, "line 1: .*not four numbers"),
        (lines("{c},{r},{x},{y},12"), "5 columns and no header"),
        (QGIS.replace(",1,0,0,0", ",maybe,0,0,0"), "line 3: enable is 'maybe'"),
        ("mapid,x,y,lon,lat\n1,1,1,1,1\n2,1,1,1,1", r"several maps \(1, 2\)"),
        ("EPSG:4326\n1 2 3 4 5 a.jpg", "no points for Scan.tif, only for a.jpg"),
        ("Local\n" + ODM_ROWS, "'Local', is not recognised"),
        (WITH_CRS["envi"].replace("WGS-84", "Tokyo"), "Tokyo.*Give gcp_crs"),
        (WITH_CRS["envi rigorous"] + "1 1 1 1 1 1", "points of 2 images"),
        (ENVI + "; Base Image (x,y), Warp Image (x,y)\n1 2 3 4", "image-to-map"),
        (collection(lambda c, r: {}), "feature 1: it has no position in the image"),
        ("OziExplorer Map Data File Version 2.2\n", "as the source"),
        ("!TABLE\n!version 300\n", "as the source"),
    ],
)
def test_a_refusal_names_the_cause(load, text, message):
    with pytest.raises(GeorectifyError, match=message):
        load(text, None)


@pytest.mark.parametrize("form", SAMPLES)
def test_damage_gives_points_or_our_own_error(load, form):
    chance = random.Random(form)
    scraps = [*'\n,;\t"#-.{}[] 0\u00b2\u0663', "", "nan", "1e400", "null", "9" * 30, "\\ud800"]
    for _ in range(30):
        text = SAMPLES[form]
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(max(len(text) - 400, 0), len(text) + 1)
            text = text[:start] + chance.choice(scraps) + text[start + chance.choice([0, 1, 9]) :]
        try:
            points = load(text)
        except GeorectifyError as error:
            assert str(error).isprintable()
        else:
            assert np.isfinite([points.pixels, points.ground]).all()
            assert len(set(points.ids)) == points.pixels.shape[1] == len(points.heights)
