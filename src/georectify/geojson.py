"""The parts of GeoJSON that cutlines and control points share."""

import json
from collections.abc import Iterator
from typing import Any

from georectify.errors import GeorectifyError

Object = dict[str, Any]


def parse_geojson(text: str, name: str) -> Object:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise GeorectifyError(
            f"{name}, line {error.lineno}: it is not valid JSON ({error.msg}). Save it as GeoJSON."
        ) from None
    except (RecursionError, ValueError):
        document = None
    if not isinstance(document, dict) or "type" not in document:
        raise GeorectifyError(f"{name}: it is not GeoJSON, which has a type. Save it as GeoJSON.")
    return document


def declared_crs(document: Object) -> str | None:
    """The `crs` member of GeoJSON 2008, which GIS programs still write for projected data."""
    member = document.get("crs")
    properties = member.get("properties") if isinstance(member, dict) else None
    if isinstance(properties, dict):
        member = properties.get("name") or f"EPSG:{properties.get('code')}"
    return None if member is None else str(member)


def geometries(document: Object) -> Iterator[tuple[Object, Object]]:
    """Each geometry that is not a collection, with the feature that it belongs to."""
    waiting: list[tuple[Any, Object]] = [(document, {})]
    while waiting:
        item, feature = waiting.pop()
        if not isinstance(item, dict):
            continue
        if "coordinates" in item:
            yield item, feature
        elif "geometry" in item:
            waiting.append((item["geometry"], item))
        elif isinstance(members := item.get("features", item.get("geometries")), list):
            waiting += [(member, feature) for member in reversed(members)]
