"""A source's geometry, and the questions that planning asks of it."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast

import numpy as np
from pyproj import CRS

from georectify.box import Box
from georectify.geometry.footprint import Footprint, find_footprint, sample_pixels
from georectify.geometry.geotransform import Geotransform, apply, is_axis_aligned
from georectify.geometry.lattice import Lattice
from georectify.geometry.locator import AffineLocator, Locator
from georectify.geometry.longitude import period_of
from georectify.geometry.mapping import Mapping, Pair
from georectify.geometry.operation import Operation
from georectify.geometry.reprojection import Reprojected
from georectify.grid import Grid

Made = TypeVar("Made")
_sharing = threading.Lock()


@dataclass(frozen=True)
class Placed:
    name: str
    box: Box
    mapping: Mapping
    model: str = "geotransform"
    seam: int | None = None  # after how many columns the source repeats, if it is global
    warnings: tuple[str, ...] = ()

    @classmethod
    def on_grid(cls, name: str, grid: Grid) -> Placed:
        mapping = Geotransform(grid)
        return cls(name, Box(0, 0, grid.width, grid.height), mapping, seam=mapping.seam)

    @property
    def crs(self) -> CRS | None:
        return self.mapping.crs

    @property
    def upright_grid(self) -> Grid | None:
        """The source's grid, if its rows run along x."""
        if isinstance(self.mapping, Geotransform) and is_axis_aligned(self.mapping.grid.transform):
            return self.mapping.grid
        return None

    def through(self, operation: Operation) -> Placed:
        if operation.reprojection is None:
            return self
        return replace(self, mapping=Reprojected(self.mapping, operation.reprojection))

    def ground_points(self) -> Pair:
        return self.mapping.to_ground(*sample_pixels(self.box.width, self.box.height, 8))

    @cached_property
    def footprint(self) -> Footprint | None:
        if not isinstance(self.mapping, Geotransform):
            return self._shared(find_footprint, self.box.width, self.box.height)
        grid = self.mapping.grid
        if self.upright_grid:
            return Footprint(grid.bounds, grid.resolution, anchor=(grid.bounds[0], grid.bounds[3]))
        side = math.sqrt(abs(grid.transform.determinant))
        return Footprint(grid.bounds, (side, side))

    def extents(self, grid: Grid) -> list[Box]:
        """Boxes of `grid` outside which the source is sure not to fall."""
        whole = Box(0, 0, grid.width, grid.height)
        if self.footprint is None or self.footprint.warnings or self.seam:
            return [whole]
        left, bottom, right, top = self.footprint.bounds
        margin = max(self.footprint.resolution)
        x, y = np.meshgrid([left - margin, right + margin], [bottom - margin, top + margin])
        period = period_of(grid.crs)
        turns = (
            [0.0]
            if period is None
            else [
                period * turn
                for turn in range(
                    math.floor((grid.bounds[0] - right) / period),
                    math.ceil((grid.bounds[2] - left) / period) + 1,
                )
            ]
        )
        corners = [np.reshape(apply(~grid.transform, x + turn, y), (2, -1)) for turn in turns]
        boxes = [
            Box(*map(math.floor, (*each.min(axis=1), *each.max(axis=1)))).grown(2)
            for each in corners
        ]
        return [box.clipped(whole) for box in boxes if box.clipped(whole).area]

    def locator(self, grid: Grid, tolerance: float) -> Locator:
        mapping = self.mapping
        if isinstance(mapping, Geotransform) and not mapping.wraps_obliquely(grid):
            return AffineLocator(mapping, grid)
        return self._shared(Lattice, grid, self.box, tolerance)

    def _shared(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """make(mapping, *arguments), worked out once for all the scenes that lie on one grid."""
        if self.model != "geotransform":  # other mappings hardly repeat, and can be large
            return make(self.mapping, *arguments)
        with _sharing:
            made: Made = _remembered(make, cast(Hashable, self.mapping), *arguments)
        return made


@lru_cache(maxsize=32)
def _remembered(make: Callable[..., Any], *arguments: Any) -> Any:
    return make(*arguments)
