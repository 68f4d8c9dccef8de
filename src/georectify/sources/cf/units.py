"""From the unit that a coordinate declares to that of its CRS."""

import math
import re

from pyproj import CRS

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1000.0),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 0.01),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 0.001),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), 0.3048),
    **dict.fromkeys(("ussurveyfoot", "ussurveyfeet", "usft", "ftus", "footus"), 1200 / 3937),
    **dict.fromkeys(("yd", "yard"), 0.9144),
    **dict.fromkeys(("mi", "mile"), 1609.344),
    **dict.fromkeys(("nmile", "nauticalmile"), 1852.0),
}
_RADIANS = {
    **dict.fromkeys(("rad", "radian"), 1.0),
    **dict.fromkeys(("mrad", "milliradian"), 1e-3),
    **dict.fromkeys(("urad", "\N{MICRO SIGN}rad", "microradian"), 1e-6),
    **dict.fromkeys(
        ("deg", "degree", "arcdeg", "decimaldegree", "angulardegree", "\N{DEGREE SIGN}"),
        math.pi / 180,
    ),
    **dict.fromkeys(("arcmin", "arcminute"), math.pi / 10_800),
    **dict.fromkeys(("arcsec", "arcsecond"), math.pi / 648_000),
    **dict.fromkeys(("grad", "gon"), math.pi / 200),
}
_MULTIPLE = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)?[ *.]*(.*)", re.S)
_SAME_UNIT = 1e-5  # files that say "feet" mean whichever foot their CRS has
_FARTHEST = 1e8  # metres: no map's coordinates go beyond


def is_unitless(units: str) -> bool:
    return units.lower() in ("", "1", "none", "unknown", "pixel")


def metres_in(units: str) -> float | None:
    return _size(units, _METRES)


def conversion(units: str, crs: CRS, largest: float) -> float | None:
    """The factor; None if values as large as `largest` cannot be in that unit for this CRS."""
    if is_unitless(units) or not crs.axis_info:
        return 1.0
    metres, radians = metres_in(units), _size(units, _RADIANS)
    if radians and largest * radians > 4 * math.pi:
        return None
    if crs.is_geographic:
        size = radians
    elif radians and (height := _satellite_height(crs)):
        size = radians * height
    else:
        size = metres if metres and largest * metres < _FARTHEST else None
    if size is None:
        return None
    factor = size / crs.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < _SAME_UNIT else factor


def _size(units: str, table: dict[str, float]) -> float | None:
    """As UDUNITS has it, a number may come first: "100 km"."""
    parts = _MULTIPLE.fullmatch(units.lower())
    assert parts
    word = re.sub(r"^(degree)s?(east|north|e|n)$", r"\1", re.sub(r"[ _-]", "", parts[2]))
    size = table.get(word) or table.get(word.removesuffix("s"))
    return size and size * float(parts[1] or 1)


def _satellite_height(crs: CRS) -> float | None:
    """A geostationary projection's coordinates are its scanning angles times this."""
    operation = ((crs.source_crs if crs.is_bound else None) or crs).coordinate_operation
    for each in operation.params if operation else ():
        if each.name.lower() == "satellite height":
            return float(each.value) * each.unit_conversion_factor
    return None
