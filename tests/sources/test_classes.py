"""Bands that are declared to hold classes keep them."""

import json

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from support import invoke, read, write_raster
from tagging import write_tagged

from georectify import rectify

CODES = np.random.default_rng(0).choice([1, 4], (12, 12)).astype("u1")
VALUE, COUNT, NAME = ("Value", 0, 5), ("Count", 0, 1), ("Cover", 2, 2)


def keeps_classes(source, output, **options):
    """For each band, whether enlarging it only repeats its values."""
    rectify(source, output, resolution=10, **options)
    return [set(np.unique(band)) == {1, 4} for band in read(output)]


def with_sidecar(path, content):
    write_raster(path, CODES)
    text = f'<PAMDataset><PAMRasterBand band="1">{content}</PAMRasterBand></PAMDataset>'
    path.with_name(path.name + ".aux.xml").write_text(text)
    return path


def table(columns, rows, attributes=""):
    fields = "".join(
        f'<FieldDefn index="{k}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>"
        for k, (name, kind, use) in enumerate(columns)
    )
    cells = "".join(
        f'<Row index="{k}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>'
        for k, row in enumerate(rows)
    )
    return f"<GDALRasterAttributeTable {attributes}>{fields}{cells}</GDALRasterAttributeTable>"


def class_names(path):
    with rasterio.open(path) as dataset:
        return json.loads(dataset.tags(1).get("CLASS_NAMES", "{}"))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"flag_values": "{1,4}"}, True),
        ({"flag_masks": "[1 4]"}, True),
        ({"flag_meanings": "land cloud"}, True),
        ({"LAYER_TYPE": "thematic"}, True),
        ({"BANDNAME": "SCL"}, True),
        ({"GRIB_UNIT": "[0=no; 1=yes]"}, True),
        ({"LAYER_TYPE": "athematic"}, False),
        ({"GRIB_UNIT": "[dB]"}, False),
    ],
)
def test_a_tag_declares_classes_for_its_band_alone(tmp_path, output, tags, expected):
    source = write_tagged(tmp_path / "in.tif", [CODES] * 2, bands=[{}, tags])
    assert keeps_classes(source, output) == [False, expected]
    assert ("classes in band 2" in invoke("info", source).output) == expected


def test_a_datasets_flags_stay_with_its_band_in_a_stack(tmp_path, output):
    flags = write_tagged(tmp_path / "a.tif", CODES, {"flag_values": "[1 4]"})
    rectify([write_raster(tmp_path / "b.tif", CODES), flags], output, combine="stack")
    assert keeps_classes(output, tmp_path / "again.tif") == [False, True]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("<CategoryNames><Category/><Category>Forêt</Category></CategoryNames>", {"1": "Forêt"}),
        (table([VALUE, COUNT, NAME], [(4, 9, "Open water")]), {"4": "Open water"}),
        (table([NAME], [("",), ("Ice",)], 'Row0Min="3" BinSize="1"'), {"4": "Ice"}),
        (table([VALUE, ("Soil", 0, 0)], [(1, 4711)]), {}),
    ],
)
@pytest.mark.parametrize("kind", ["gtiff", "cog"])
def test_categories_and_tables_outlast_two_warps(tmp_path, output, content, names, kind):
    rectify(with_sidecar(tmp_path / "in.tif", content), output, format=kind)
    assert keeps_classes(output, tmp_path / "again.tif") == [True]
    assert class_names(tmp_path / "again.tif") == names


@pytest.mark.parametrize(
    "content",
    [
        table([VALUE, COUNT], [(1, 70), (4, 74)], 'tableType="thematic"'),
        table([("VALUE", 0, 0), ("COUNT", 1, 0)], [(1, 70)]),
        table([("Histogram", 1, 0)], [(0,), (70,)], 'Row0Min="0" BinSize="1"'),
        table([("From", 1, 3), ("To", 1, 4), NAME], [(0, 2, "low"), (2, 9, "high")]),
        table([VALUE, ("Contrast", 1, 0)], [(1, 0.5)], 'tableType="athematic"'),
    ],
)
def test_histograms_and_ranges_describe_quantities(tmp_path, output, content):
    assert keeps_classes(with_sidecar(tmp_path / "in.tif", content), output) == [False]


def test_a_table_wherever_gdal_puts_it(tmp_path, output):
    source = with_sidecar(tmp_path / "in.tif", table([VALUE, NAME], [(4, "Ice")]))
    rasterio.shutil.copy(source, tmp_path / "copy.tif")
    assert keeps_classes(tmp_path / "copy.tif", output) == [True]


@pytest.mark.parametrize("line", ["file type = ENVI Classification", "class names = {None, Ice}"])
def test_envi_classifications(tmp_path, output, line):
    source = write_raster(tmp_path / "in.img", CODES, driver="ENVI")
    (tmp_path / "in.img.aux.xml").unlink(missing_ok=True)
    header = tmp_path / "in.hdr"
    header.write_text(header.read_text().replace("file type = ENVI Standard", line))
    assert keeps_classes(source, output) == [True]


def test_classes_outlast_their_palette(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", CODES)
    with rasterio.open(source, "r+") as dataset:
        dataset.write_colormap(1, {1: (0, 0, 9), 4: (9, 0, 0)})
    with pytest.warns(match="palette is left out"):
        rectify(source, output, dtype="int16")
    assert keeps_classes(output, tmp_path / "again.tif") == [True]
