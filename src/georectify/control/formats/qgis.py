"""The .points files of QGIS's Georeferencer. Their rows are read as any table's are."""

import re
from collections.abc import Sequence

import numpy as np

from georectify.control.formats.cells import split
from georectify.control.formats.crs import recognised_crs
from georectify.control.points import ControlPoints
from georectify.sampling import Floats
from georectify.sources import Scene

_HEADER = "mapX,mapY,sourceX,sourceY,enable,dX,dY,residual"
_CRS_MARK = re.compile(r'[\s"]*#\s*CRS\s*:', re.IGNORECASE)


def is_qgis_header(names: Sequence[str]) -> bool:
    return "mapx" in names and ("sourcex" in names or "pixelx" in names)


def stated_crs(lines: Sequence[str], delimiter: str) -> str | None:
    """What a `#CRS:` line says."""
    for line in lines:
        if _CRS_MARK.match(line):
            # A spreadsheet cuts WKT into cells at its commas, and then quotes and pads them.
            forms = (line.rstrip(",;\t "), ",".join(split(line, delimiter)))
            texts = [form.partition(":")[2].strip() for form in forms]
            return next(filter(recognised_crs, texts), texts[0]) or None
    return None


def qgis_points_text(
    points: ControlPoints, source: Scene, used: Sequence[bool], residuals: Floats
) -> str:
    """`residuals` is (2, point), in pixels. The format has no place for ids or heights."""
    columns, rows = points.pixels
    # QGIS shows a georeferenced image in its map units, and any other below the x axis.
    x, y = (columns, -rows) if source.transform is None else source.transform @ (columns, rows)
    positions = np.vstack([points.ground, x, y]).T.tolist()
    errors = np.vstack([residuals, np.hypot(*residuals)]).T.tolist()
    lines = [] if points.crs is None else [f"#CRS: {' '.join(points.crs.to_wkt().splitlines())}"]
    lines.append(_HEADER)
    for position, enabled, error in zip(positions, used, errors, strict=True):
        lines.append(",".join(map(repr, [*position, int(enabled), *error])))
    return "\n".join(lines) + "\n"
