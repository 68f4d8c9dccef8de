"""GeoJSON points whose properties give their places in the image."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from georectify.control.formats import columns as known
from georectify.control.formats.columns import Columns
from georectify.control.formats.listing import ListedPoint, Listing
from georectify.control.formats.table import is_enabled
from georectify.errors import GeorectifyError
from georectify.geojson import Object, declared_crs, geometries, parse_geojson
from georectify.grid import WGS84

_columns = lru_cache(maxsize=8)(Columns)


def read_features(text: str, name: str) -> Listing:
    document = parse_geojson(text, name)
    entries, centred = [], set()
    for number, (geometry, feature) in enumerate(geometries(document), 1):
        where = f"{name}, feature {number}"
        properties = feature.get("properties")
        properties = properties if isinstance(properties, dict) else {}
        columns, cells = _columns(tuple(properties)), list(properties.values())
        if not is_enabled(_text(cells, columns.one(known.ENABLE)), where):
            continue
        centred.add("ji" in columns.names)
        values = [*_pixel(columns, cells, where), *_position(geometry, where)]
        label = _text(cells, columns.one(known.ID)) or _text([feature.get("id")], 0)
        image = _text(cells, columns.one(["filename"]))
        entries.append(ListedPoint(f"feature {number}", number, values, label, image))
    if len(centred) > 1:
        raise GeorectifyError(
            f"{name}: only some of its points have ji, which counts from another origin than col "
            "and row. Use one of the two throughout."
        )
    shift = 0.5 if True in centred else 0.0
    return Listing(entries, shift=shift, crs=declared_crs(document) or WGS84, height_unit=1.0)


def _pixel(columns: Columns, cells: Sequence[Any], where: str) -> list[str]:
    if (index := columns.one(["ji"])) is not None:
        if isinstance(cells[index], list) and len(cells[index]) == 2:
            return [_text(cells[index], axis) for axis in range(2)]
    elif pair := columns.pair(known.IMAGE):
        return [_text(cells, index) for index in pair]
    raise GeorectifyError(
        f"{where}: it has no position in the image. Give it the properties col and row, or ji as "
        "[column, row]."
    )


def _position(geometry: Object, where: str) -> list[str]:
    position = geometry["coordinates"]
    if isinstance(position, list) and len(position) == 1:  # a MultiPoint, as GIS layers often hold
        position = position[0]
    kind = str(geometry.get("type")).lower()
    if kind not in ("point", "multipoint") or not isinstance(position, list):
        raise GeorectifyError(f"{where}: it is not a point. Remove it.")
    return [_text(position, axis) for axis in range(3)]


def _text(values: Sequence[Any], index: int | None) -> str:
    value = values[index] if index is not None and index < len(values) else None
    return "" if value is None else str(value).strip()
