"""The geometry of a swath: a longitude and a latitude for each pixel, or for every few."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyproj import CRS

from georectify.box import Box
from georectify.geometry.crs.longitude import shortest_arc, wrapped
from georectify.geometry.mapping import Pair
from georectify.geometry.on_grid import OnGrid
from georectify.geometry.positions.locator import Locator, LocatorFor
from georectify.grid import Grid, apply
from georectify.memo import Memo
from georectify.models.swath.mesh import Mesh
from georectify.sampling import Array, Floats

# Longitude and latitude tear at 180 degrees and at the poles, so the mesh is laid out in up to four
# charts, and a point is looked for in one that is whole around it.
_NEAR_SIDE, _FAR_SIDE, _SOUTH, _NORTH = range(4)
_POLAR, _FAR = 80.0, 150.0  # degrees from the equator, and from the swath's middle
_CAP = 50.0  # the latitude from which a swath that passes a pole is better off in a polar chart
_LONGEST_GAP = 24  # nodes: two sweeps of most scanners


@dataclass(frozen=True, eq=False)
class Swath:
    crs: CRS
    nodes: Floats  # (2, row, column): x and y, in degrees if the CRS is geographic
    cols: Floats  # the source position of each column of nodes
    rows: Floats
    _meshes: Memo[int, Mesh] = field(default_factory=lambda: Memo(1 << 62), init=False, repr=False)
    is_rough = True

    @classmethod
    def from_arrays(cls, crs: CRS, nodes: Floats, cols: Floats, rows: Floats, box: Box) -> Swath:
        """Short gaps among the nodes are bridged, and the mesh goes on to the image's edges."""
        period = 360.0 if crs.is_geographic else None
        known: Array = np.asarray(np.isfinite(nodes).all(axis=0))
        nodes[:, ~known] = np.nan
        nodes, rows = _completed(nodes, rows, np.asarray(known.any(axis=1)), box.height, period)
        nodes, cols = _completed(
            nodes.swapaxes(1, 2), cols, np.asarray(known.any(axis=0)), box.width, period
        )
        return cls(crs, np.ascontiguousarray(nodes.swapaxes(1, 2)), cols, rows)

    @cached_property
    def _period(self) -> float | None:
        return 360.0 if self.crs.is_geographic else None

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        (col, across), (row, down) = _interval(cols, self.cols), _interval(rows, self.rows)
        p, q, r, s = corners = np.array(
            [self.nodes[:, row + j, col + i] for j in (0, 1) for i in (0, 1)]
        )
        corners[:, 0] = p[0] + wrapped(corners[:, 0] - p[0], 0.0, self._period)
        x, y = (p + (q - p) * across) * (1 - down) + (r + (s - r) * across) * down
        return wrapped(x, self._middle, self._period), np.clip(y, -90, 90) if self._period else y

    def to_source(self, x: Floats, y: Floats) -> Pair:
        charts = np.where(np.isfinite(x + y), _NEAR_SIDE, -1)
        if self._period:
            charts[np.abs(wrapped(x - self._middle, 0.0, 360.0)) > _FAR] = _FAR_SIDE
            south, north = self._caps
            charts[(charts >= 0) & (y < south)] = _SOUTH
            charts[(charts >= 0) & (y > north)] = _NORTH
            charts[np.abs(y) > 90] = -1
        found = np.full((2, len(x)), np.nan)
        for chart in range(4):
            if len(chosen := np.flatnonzero(charts == chart)):
                [mesh] = self._meshes.get_all([chart], self._mesh)
                found[:, chosen] = mesh.find(self._in_chart(chart, x[chosen], y[chosen]))
        cols, rows = (
            np.interp(found[k], np.arange(len(at)), at)
            for k, at in enumerate((self.cols, self.rows))
        )
        return cols, rows

    def _in_chart(self, chart: int, x: Floats, y: Floats) -> Floats:
        if chart in (_NEAR_SIDE, _FAR_SIDE):
            return np.array([wrapped(x, self._middle + 180 * chart, self._period), y])
        radius = 90 + y if chart == _SOUTH else 90 - y
        radius = np.where(radius < 90 - _CAP + 20, radius, np.nan)
        return np.array([radius * np.cos(np.radians(x)), radius * np.sin(np.radians(x))])

    def _mesh(self, chart: int) -> Mesh:
        tears = self._period and chart in (_NEAR_SIDE, _FAR_SIDE)
        return Mesh(self._in_chart(chart, *self.nodes), longest=180 if tears else math.inf)

    @cached_property
    def _sample(self) -> Floats:
        step = math.isqrt(self.nodes[0].size // 10_000) + 1
        thinned = self.nodes[:, ::step, ::step]
        nodes = thinned if np.isfinite(thinned[0]).any() else self.nodes
        return np.asarray(nodes[:, np.isfinite(nodes[0])])

    @cached_property
    def _middle(self) -> float:
        return sum(shortest_arc(self._sample[0], 360.0)) / 2 if self._period else 0.0

    @cached_property
    def _caps(self) -> tuple[float, float]:
        """The latitudes beyond which the polar charts serve."""
        south, north = np.nanmin(self.nodes[1]), np.nanmax(self.nodes[1])
        return -_CAP if south < -_POLAR else -90, _CAP if north > _POLAR else 90

    def locator(self, smooth: LocatorFor) -> Locator:
        """The change of CRS is interpolated, on a grid finer than the pixels. The mesh is exact."""
        x, y = wrapped(self.nodes[0], self._middle, self._period), self.nodes[1]
        bounds = [np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y)]
        if self._period and (
            bounds[2] - bounds[0] > 2 * _FAR or max(-bounds[1], bounds[3]) > _POLAR
        ):
            bounds = [self._middle - 180, -90, self._middle + 180, 90]
        size = 16 * math.ceil(self.cols[-1] - self.cols[0] + self.rows[-1] - self.rows[0])
        plane = OnGrid(Grid.from_bounds(self.crs, bounds, size, size))
        return _SwathLocator(self, plane, smooth(plane, Box(0, 0, size, size), 0.25))


@dataclass(frozen=True)
class _SwathLocator(Locator):
    swath: Swath
    plane: OnGrid
    in_plane: Locator

    def locate(self, box: Box) -> Floats | None:
        located = self.in_plane.locate(box)
        if located is None:
            return None
        found = self.swath.to_source(*apply(self.plane.grid.transform, *located.reshape(2, -1)))
        return None if np.isnan(found[0]).all() else np.reshape(found, located.shape)


def _interval(positions: Floats, nodes: Floats) -> tuple[np.ndarray, Floats]:
    """The node before each position and the fraction beyond it, which is NaN outside the nodes."""
    places = np.interp(positions, nodes, np.arange(len(nodes)), left=np.nan, right=np.nan)
    before = np.minimum(np.nan_to_num(places).astype(np.intp), len(nodes) - 2)
    return before, places - before


def _completed(
    nodes: Floats, at: Floats, known: np.ndarray, length: int, period: float | None
) -> tuple[Floats, Floats]:
    """Along the first axis of the nodes, which lie `at` these positions of an image this long."""
    first, last = np.flatnonzero(known)[[0, -1]]
    # Lines of nodes that are all missing at an end take their pixels with them.
    start = 0.0 if first == 0 else (at[first - 1] + at[first]) / 2
    stop = float(length) if last == len(at) - 1 else (at[last] + at[last + 1]) / 2
    nodes, at = nodes[:, first : last + 1], at[first : last + 1]
    _bridge_gaps(nodes, at, period)

    def beyond(end: int, inner: int, to: float) -> Floats:
        share = (to - at[end]) / (at[inner] - at[end])
        return _between(nodes[:, end], nodes[:, inner], share, period)[:, None]

    before = [beyond(0, 1, start)] if start < at[0] else []
    after = [beyond(-1, -2, stop)] if stop > at[-1] else []
    ends = [start] * len(before), [stop] * len(after)
    return np.concatenate([*before, nodes, *after], axis=1), np.concatenate([ends[0], at, ends[1]])


def _between(first: Floats, second: Floats, share: Floats | float, period: float | None) -> Floats:
    step = second - first
    step[0] = wrapped(step[0], 0.0, period)
    result = first + step * share
    if period and (polar := np.abs(first[1]) > _POLAR).any():
        # Here longitude bends too fast, so the line is drawn on a plane round the pole.
        start, end = (
            (90 - np.abs(at[1])) * np.exp(1j * np.radians(at[0])) for at in (first, second)
        )
        place = start + (end - start) * share
        result = np.where(
            polar, [np.angle(place, deg=True), np.sign(first[1]) * (90 - np.abs(place))], result
        )
    return result


def _bridge_gaps(nodes: Floats, at: Floats, period: float | None) -> None:
    missing = np.isnan(nodes[0])
    if not missing.any():
        return
    index = np.arange(len(at), dtype=np.int32)[:, None]
    before = np.maximum.accumulate(np.where(missing, np.int32(-len(at) - _LONGEST_GAP), index))
    after = np.minimum.accumulate(
        np.where(missing, np.int32(2 * len(at) + _LONGEST_GAP), index)[::-1]
    )[::-1]
    row, col = np.nonzero(missing & (after - before <= _LONGEST_GAP + 1))
    low, high = before[row, col], after[row, col]
    share = (at[row] - at[low]) / (at[high] - at[low])
    nodes[:, row, col] = _between(nodes[:, low, col], nodes[:, high, col], share, period)
