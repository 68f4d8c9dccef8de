"""The ways in which a band is declared to hold flags, classes or categories."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import rasterio

from georectify.raster.texts import Texts
from georectify.sources.envi import is_classification
from georectify.sources.geokeys import may_mention
from georectify.sources.tag_values import in_lower_case, numbers_in

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_DECLARATIONS = {
    "flag_values": ".",
    "flag_masks": ".",
    "flag_meanings": ".",
    "standard_name": "(status|quality)_flag$",
    "class_names": ".",
    "layer_type": "^thematic$",
    "datatype": "^thematic$",  # ArcGIS
    "pcraster_valuescale": "boolean|nominal|ordinal|ldd",
    "grib_unit": r"^\[\d+ ?=|code table",
    "bandname": "^scl$",  # Sentinel-2's scene classification
}

# What GDAL says that the columns of an attribute table are for, and how it codes text.
_COUNT, _NAME, _LOWEST, _HIGHEST, _VALUE = "12345"
_TEXT = "2"
_HISTOGRAM_COLUMNS = (
    "value",
    "binvalues",
    "count",
    "histogram",
    "oid",
    "oid_",
    "objectid",
    "rowid",
)

_SIDECARS = (".aux.xml", ".aux")
# From this release on, a GeoTIFF can have an attribute table that no listed file gives away.
_HIDES_TABLES = tuple(map(int, rasterio.__gdal_version__.split(".")[:2])) >= (3, 11)


class Classes(NamedTuple):
    are_declared: bool
    names: dict[float, str]  # by value, as far as they are known


class _Column(NamedTuple):
    name: str
    type: str
    usage: str
    cells: list[str]


def declares_classes(items: Mapping[str, object]) -> bool:
    """`items` are tags or attributes, with keys in lower case."""
    declared = ((pattern, items[key]) for key, pattern in _DECLARATIONS.items() if key in items)
    return any(re.search(pattern, str(value), re.IGNORECASE) for pattern, value in declared)


def read_classes(texts: Texts, index: int) -> Classes:
    items = in_lower_case(texts.tags(), texts.tags(index))
    is_tagged = is_classification(texts) or declares_classes(items)
    band = texts.band_outlines.get(index) if _may_have_tables(texts) else None
    if band is None:
        return Classes(is_tagged, {})
    names = _category_names(band)
    table = band.find("GDALRasterAttributeTable")
    if not names and table is not None and items.get("layer_type") != "athematic":
        is_thematic, names = _table_classes(table)
        is_tagged |= is_thematic
    return Classes(is_tagged or bool(names), {k: texts.recoded(n) for k, n in names.items()})


def _may_have_tables(texts: Texts) -> bool:
    """Looking for them takes a moment, which a plain GeoTIFF is spared."""
    dataset = texts.dataset
    if dataset.driver != "GTiff" or any(name.lower().endswith(_SIDECARS) for name in texts.files):
        return True
    if not (_HIDES_TABLES and dataset.count == 1 and "int" in dataset.dtypes[0]):
        return False
    name = dataset.name
    is_local = Path(name).is_file()
    return not is_local or Path(f"{name}.vat.dbf").exists() or may_mention(name, b"ATTRIBUTE_TABLE")


def _category_names(band: "Element") -> dict[float, str]:
    names = (category.text for category in band.iterfind("CategoryNames/Category"))
    return {value: name for value, name in enumerate(names) if name}


def _table_classes(table: "Element") -> Classes:
    """GDAL calls any table thematic unless told otherwise, so its columns must bear that out."""
    columns = _columns(table)
    by_usage = {column.usage: column.cells for column in columns}
    attributes = [
        column
        for column in columns
        if column.usage not in (_COUNT, _LOWEST, _HIGHEST, _VALUE)
        and column.name.lower() not in _HISTOGRAM_COLUMNS
    ]
    has_ranges = (
        by_usage.get(_LOWEST) != by_usage.get(_HIGHEST) or float(table.get("BinSize", 1)) != 1
    )
    if table.get("tableType") == "athematic" or has_ranges or not attributes:
        return Classes(False, {})
    names = by_usage.get(_NAME) or next((c.cells for c in attributes if c.type == _TEXT), [])
    pairs = zip(_row_values(table, columns), names, strict=False)
    return Classes(True, {value: name for value, name in pairs if name})


def _columns(table: "Element") -> list[_Column]:
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    return [
        _Column(
            field.findtext("Name", ""),
            field.findtext("Type", ""),
            field.findtext("Usage", ""),
            [row[k] for row in rows],
        )
        for k, field in enumerate(table.iterfind("FieldDefn"))
    ]


def _row_values(table: "Element", columns: list[_Column]) -> list[float]:
    for column in columns:
        if column.usage in (_VALUE, _LOWEST) or column.name.lower() == "value":
            return numbers_in(" ".join(column.cells))
    first = int(float(table.get("Row0Min", 0)))
    return list(range(first, first + len(columns[0].cells)))
