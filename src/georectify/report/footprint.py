"""The map of the sources' outlines over the output's extent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection

from georectify.grid import Bounds, Grid, unit_of
from georectify.report.plot import BLUE, INK, Drawing, Plot
from georectify.report.wording import decimals_for, fixed
from georectify.sampling import Floats

_PICTURE_BYTES = 90_000
_REACH = 2  # how many of the output's own lengths the map may show beyond it


@dataclass(frozen=True)
class FootprintMap:
    plot: Plot
    unit: str
    cut_off: bool  # whether an outline leaves the map


def footprint_map(grid: Grid, outlines: Sequence[Floats]) -> FootprintMap:
    corners = np.array(
        grid.transform @ (np.array([0, 1, 1, 0]) * grid.width, np.array([0, 0, 1, 1]) * grid.height)
    ).T
    lines = [_closed(outline) for outline in outlines if outline.size]
    bounds, cut_off = _bounds(corners, lines)
    # Without a CRS the coordinates are often rows, which run down the page.
    drawing = Drawing(bounds, y_down=grid.crs is None and grid.transform.e > 0)
    drawing.axes.fill(*corners.T, facecolor="#eef1f4", linewidth=0)
    drawing.axes.fill(*corners.T, fill=False, edgecolor=INK, linewidth=0.9, zorder=4)
    thickness = 1.8 if len(lines) <= 20 else 0.5
    drawing.axes.add_collection(
        LineCollection(lines, colors=BLUE, linewidths=thickness, zorder=3), autolim=False
    )
    unit = unit_of(grid.crs)
    suffix = "°" if unit.lower() == "degree" else ""
    plot = drawing.finish(
        lambda value, step: fixed(value, decimals_for(step)) + suffix, [], _PICTURE_BYTES
    )
    return FootprintMap(plot, unit, cut_off)


def _closed(outline: Floats) -> Floats:
    """(point, 2). A ring with gaps is left as it is: its ends need not be neighbours."""
    points = np.where(np.isfinite(outline).all(axis=0), outline, np.nan).T
    return points if np.isnan(points).any() else np.concatenate([points, points[:1]])


def _bounds(corners: Floats, lines: Sequence[Floats]) -> tuple[Bounds, bool]:
    """Around everything, unless that would shrink the output to a dot."""
    points = np.concatenate([corners, *lines])
    reach = _REACH * np.ptp(corners, axis=0).max()
    near = points.clip(corners.min(axis=0) - reach, corners.max(axis=0) + reach)
    low, high = np.nanmin(near, axis=0), np.nanmax(near, axis=0)
    margin = 0.06 * (high - low).max()
    (left, bottom), (right, top) = low - margin, high + margin
    return (left, bottom, right, top), not np.array_equal(near, points, equal_nan=True)
