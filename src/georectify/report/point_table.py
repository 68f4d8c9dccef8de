"""Which points the report lists, and their cells."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from georectify.errors import one_line
from georectify.grid import crs_label, parse_crs
from georectify.report.wording import fixed
from georectify.result import Accuracy, PointResidual

MOST_USED = 100
MOST_REJECTED = 2000  # some forty printed pages, and as much as the page's size allows


class Row(NamedTuple):
    point: PointResidual
    name: str
    cells: tuple[str, ...]


@dataclass(frozen=True)
class PointTable:
    rows: list[Row]
    used: int
    rejected: int
    used_listed: int
    rejected_listed: int
    has_bands: bool
    crs: str | None


def point_table(accuracy: Accuracy) -> PointTable:
    """The rejected points and then the others, each with the worst first."""
    points = sorted(accuracy.points, key=_badness, reverse=True)
    used = [point for point in points if point.used]
    rejected = [point for point in points if not point.used]
    crs = parse_crs(accuracy.crs) if accuracy.crs else None
    decimals = 7 if crs and crs.is_geographic else 2
    return PointTable(
        rows=[_row(point, decimals) for point in rejected[:MOST_REJECTED] + used[:MOST_USED]],
        used=len(used),
        rejected=len(rejected),
        used_listed=min(len(used), MOST_USED),
        rejected_listed=min(len(rejected), MOST_REJECTED),
        has_bands=any(point.band is not None for point in points),
        crs=crs_label(crs) if crs else None,
    )


def _badness(point: PointResidual) -> float:
    return math.inf if math.isnan(point.residual_px) else point.residual_px


def _row(point: PointResidual, decimals: int) -> Row:
    cells = (
        *(fixed(value, 1) for value in (point.col, point.row)),
        *(fixed(value, decimals) for value in (point.x, point.y)),
        *(fixed(value, 3) for value in (point.residual_col, point.residual_row, point.residual_px)),
        fixed(point.residual_ground, 3),
    )
    return Row(point, point.id if len(point.id) <= 80 else one_line(point.id, 80), cells)
