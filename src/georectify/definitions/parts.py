"""The parts of a CRS's definition, and the labels on them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError

Json = dict[str, Any]  # PROJJSON

_LABELS = ("id", "ids", "usages", "scope", "area", "bbox")
# These are named by their codes, which say nothing about the CRS.
_VOCABULARY = ("method", "parameters", "unit", "transformation", "target_crs")


def code_of(crs: CRS) -> str | None:
    """The one that it carries, be that true or not."""
    whole = crs.to_json_dict()
    label = whole.get("id") or next(iter(whole.get("ids", ())), None)
    return f"{label['authority']}:{label['code']}" if label else None


def registered(code: str | None) -> CRS | None:
    try:
        return CRS(code) if code else None
    except CRSError:
        return None


def unbound(crs: CRS) -> CRS:
    """Without a datum shift of its own, such as TOWGS84."""
    return crs.source_crs if crs.is_bound and crs.source_crs else crs


def built(whole: Json) -> CRS:
    # Through WKT, which is then the text that options and records hold.
    return CRS(CRS.from_json_dict(whole).to_wkt())


def unlabelled(part: Json) -> Json:
    return {key: value for key, value in part.items() if key not in _LABELS}


def with_unknown_datum(crs: CRS) -> CRS:
    """The same numbers, with no code or name by which a reader would look up others."""
    return built(_anonymous(crs.to_json_dict()))


def _anonymous(part: Any) -> Any:
    if isinstance(part, list):
        return [_anonymous(each) for each in part]
    if not isinstance(part, dict) or part.get("type") == "VerticalCRS":
        return part
    part = {k: v if k in _VOCABULARY else _anonymous(v) for k, v in unlabelled(part).items()}
    if datum := part.pop("datum_ensemble", None) or part.get("datum"):
        shape = {key: datum[key] for key in ("ellipsoid", "prime_meridian") if key in datum}
        part["datum"] = {"type": "GeodeticReferenceFrame", "name": "Unregistered", **shape}
    return part | {"name": "unnamed"} if "coordinate_system" in part else part


def meridian_of(crs: CRS) -> float:
    """In degrees east of Greenwich."""
    meridian = crs.prime_meridian
    if meridian is None:
        return 0.0
    return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))


def places_in(crs: CRS) -> NDArray[np.float64]:
    """(2, point) over its area of use, as longitudes and latitudes in its geodetic CRS."""
    west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (-40, -40, 40, 40)
    across, up = np.meshgrid([0.2, 0.5, 0.9], [0.2, 0.5, 0.9])
    longitudes = west + across * ((east - west) % 360 or 360) - meridian_of(crs)
    radians = np.radians([(longitudes + 180) % 360 - 180, south + up * (north - south)])
    unit = (crs.geodetic_crs or crs).axis_info[0].unit_conversion_factor
    return np.reshape(radians / unit, (2, -1))
