"""ENVI's .pts files."""

import re
from collections.abc import Sequence

from georectify.control.formats.cells import LEADING_LINES
from georectify.control.formats.listing import ListedPoint, Listing
from georectify.errors import GeorectifyError

_SIGN = re.compile(r"\s*;\s*(ENVI\b|projection info|.*Image\s*\(x,\s*y\))", re.IGNORECASE)
_COLUMNS = re.compile(r";(imagefile#,)?map\(x,y(,elev)?\),image\(x,y\)(,)?")
_PROJECTION = re.compile(r"projection\s*info\s*=\s*\{([^{}]*)\}", re.IGNORECASE)
_GEOGRAPHIC = {
    "wgs84": 4326,
    "wgs72": 4322,
    "northamerica1927": 4267,
    "northamerica1983": 4269,
    "european1950": 4230,
    "etrs89": 4258,
    "geocentricdatumofaustralia1994": 4283,
}
# The EPSG code to which the zone is added, and the first and last zones that have a code.
_UTM = {
    ("wgs84", "north"): (32600, 1, 60),
    ("wgs84", "south"): (32700, 1, 60),
    ("wgs72", "north"): (32200, 1, 60),
    ("wgs72", "south"): (32300, 1, 60),
    ("northamerica1927", "north"): (26700, 1, 22),
    ("northamerica1983", "north"): (26900, 1, 23),
    ("european1950", "north"): (23000, 28, 38),
    ("etrs89", "north"): (25800, 28, 37),
    ("geocentricdatumofaustralia1994", "south"): (28300, 48, 58),
}


def is_envi(lines: Sequence[str]) -> bool:
    return any(_SIGN.match(line[:200]) for line in lines[:LEADING_LINES])


def read_envi(lines: Sequence[str], name: str) -> Listing:
    comments = [line.strip() for line in lines if line.lstrip().startswith(";")]
    layouts = (_COLUMNS.match("".join(line.lower().split())) for line in comments)
    layout = next(filter(None, layouts), None)
    if layout is None:
        raise GeorectifyError(
            f"{name}: it has no line '; Map (x,y), Image (x,y)', so it ties no image to a map. "
            "Save the points from ENVI as image-to-map points."
        )
    numbered, has_height, has_more = map(bool, layout.groups())
    width = 4 + numbered + has_height
    entries: list[ListedPoint] = []
    images = set()
    for line, text in enumerate(lines, 1):
        cells = text.split()
        if not cells or cells[0].startswith(";"):
            continue
        if len(cells) < width or (len(cells) > width and not has_more):
            raise GeorectifyError(
                f"{name}, line {line}: it has {len(cells)} values, but the header names {width}. "
                "Correct or remove the line."
            )
        images.add(cells[0] if numbered else "")
        x, y, *height, column, row = cells[numbered:width]
        entries.append(
            ListedPoint(f"line {line}", len(entries) + 1, [column, row, x, y, *height, ""][:5])
        )
    if len(images) > 1:
        raise GeorectifyError(
            f"{name}: it has points of {len(images)} images. Keep only the source's ImageFile#."
        )
    projection = _PROJECTION.search(" ".join(line.lstrip(";") for line in comments))
    crs = (_code(projection[1]) or f"{{{projection[1]}}}") if projection else None
    return Listing(entries, shift=-1.0, crs=crs, height_unit=1.0)


def _code(projection: str) -> str | None:
    words = [re.sub(r"[^a-z0-9]", "", word) for word in projection.lower().split(",")]
    match [word for word in words if word not in ("unitsmeters", "unitsdegrees")]:
        case ["geographiclatlon", datum] if datum in _GEOGRAPHIC:
            return f"EPSG:{_GEOGRAPHIC[datum]}"
        case ["utm", zone, side, datum] if (datum, side) in _UTM and re.fullmatch(r"\d\d?", zone):
            base, first, last = _UTM[datum, side]
            return f"EPSG:{base + int(zone)}" if first <= int(zone) <= last else None
    return None
