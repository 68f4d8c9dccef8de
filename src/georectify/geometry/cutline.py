"""A cutline on the output: where it lies, and which pixel centres it holds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from georectify.box import Box
from georectify.errors import GeorectifyError
from georectify.geometry.geotransform import apply
from georectify.geometry.longitude import period_of, wrapped
from georectify.geometry.operation import choose_operation
from georectify.geometry.polygon_files import Polygons
from georectify.geometry.reprojection import Reprojection
from georectify.grid import Bounds, Grid, crs_label
from georectify.sampling import Floats

_SAG = 0.002  # pixels: how far a reprojected edge may stray from its straight pieces
_MOST_HALVINGS = 16


@dataclass(frozen=True)
class Outline:
    """Rings in the output's CRS. Outer ones run anticlockwise, and holes clockwise."""

    rings: list[Floats]
    period: float | None
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, polygons: Polygons, crs: CRS, pixel_size: float, centre: float) -> Outline:
        """In a CRS that goes round the globe, it is put within half a turn of x = `centre`."""
        corners = np.hstack([shape[0] for shape in polygons.shapes])
        operation = choose_operation(polygons.crs, crs, (corners[0], corners[1]))
        period = period_of(crs)
        rings: list[Floats] = []
        for shape in polygons.shapes:
            for place, ring in enumerate(shape):
                if operation.reprojection:
                    ring = _reprojected(
                        ring, operation.reprojection, _SAG * pixel_size, polygons.name
                    )
                middle = np.array((ring[0].min() + ring[0].max()) / 2)
                ring = np.array([ring[0] + (wrapped(middle, centre, period) - middle), ring[1]])
                if not rings:
                    centre = float(ring[0].mean())  # so that parts split at 180 degrees meet again
                rings.append(ring if (_area(ring) > 0) == (place == 0) else ring[:, ::-1])
        return cls(rings, period, operation.warnings)

    @property
    def bounds(self) -> Bounds:
        x, y = np.hstack(self.rings)
        return x.min(), y.min(), x.max(), y.max()

    def on(self, grid: Grid) -> Cutline:
        turns = [0.0] if self.period is None else [-self.period, 0.0, self.period]
        ends = np.hstack([np.vstack([ring[:, :-1], ring[:, 1:]]) for ring in self.rings])
        edges = np.hstack(
            [
                [
                    *apply(~grid.transform, ends[0] + turn, ends[1]),
                    *apply(~grid.transform, ends[2] + turn, ends[3]),
                ]
                for turn in turns
            ]
        )
        return Cutline(edges[:, edges[1] != edges[3]])


def _area(ring: Floats) -> float:
    x, y = ring - ring[:, :1]
    return float(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]))


def _reprojected(ring: Floats, reprojection: Reprojection, sag: float, name: str) -> Floats:
    """Edges are straight in the cutline's own CRS, so they are halved until they look it here."""
    period = period_of(reprojection.target_crs)
    there = np.array(reprojection.forward(*ring))
    for halving in range(_MOST_HALVINGS):
        middles = (ring[:, :-1] + ring[:, 1:]) / 2
        middles_there = np.array(reprojection.forward(*middles))
        before, after = middles_there - there[:, :-1], there[:, 1:] - middles_there
        miss = (
            np.hypot(
                wrapped(after[0], 0, period) - wrapped(before[0], 0, period), after[1] - before[1]
            )
            / 2
        )
        # An S-shaped edge can pass through its own middle, so a ring of few edges always splits.
        bent = np.flatnonzero((miss > sag) | (halving < 2 and len(miss) < 1000))
        if not len(bent):
            break
        ring = np.insert(ring, bent + 1, middles[:, bent], axis=1)
        there = np.insert(there, bent + 1, middles_there[:, bent], axis=1)
    if not np.isfinite(there).all():
        raise GeorectifyError(
            f"{name}: part of it cannot be shown in {crs_label(reprojection.target_crs)}. "
            "Trim it to the scene's surroundings."
        )
    return _unwrapped(there, period) if period else there


def _unwrapped(ring: Floats, period: float) -> Floats:
    """Without jumps at 180 degrees. A ring that then fails to close goes round a pole."""
    x, y = np.unwrap(ring[0], period=period), ring[1]
    if abs(x[-1] - x[0]) < period / 2:
        return np.array([x, y])
    beyond = np.copysign(10 * period, y.mean())
    return np.array([[*x, x[-1], x[0], x[0]], [*y, beyond, beyond, y[0]]])


@dataclass(frozen=True)
class Cutline:
    edges: Floats  # (4, edge): from a column and row to a column and row of the output

    def inside(self, box: Box) -> NDArray[np.bool_]:
        """Which pixel centres it holds, by their winding numbers.

        GDAL's rasteriser would round in each tile's own coordinates, and tiles must agree.
        """
        first, last = np.ceil(np.clip(self.edges[1::2] - 0.5, box.top, box.bottom)).astype(np.intp)
        counts = np.abs(last - first)
        edge = np.repeat(np.arange(len(counts)), counts)
        rows = np.arange(len(edge)) + (np.minimum(first, last) + counts - np.cumsum(counts))[edge]
        x0, y0, x1, y1 = self.edges[:, edge]
        crossings = x0 + (rows + 0.5 - y0) * (x1 - x0) / (y1 - y0)
        cols = np.ceil(np.clip(crossings - 0.5, box.left, box.right)).astype(np.intp)
        steps = np.zeros((box.height, box.width + 1), np.int16)
        np.add.at(steps, (rows - box.top, cols - box.left), np.where(y1 > y0, 1, -1))
        return np.asarray(np.cumsum(steps[:, :-1], axis=1, dtype=np.int16) != 0)
