"""The mapping of pixels that are on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from affine import Affine
from pyproj import CRS

from georectify.geometry.crs.longitude import period_of, wrapped
from georectify.geometry.mapping import Pair
from georectify.grid import Grid, apply, is_axis_aligned
from georectify.sampling import Floats

# Geotransforms are often stored with few digits, so a global grid misses a full turn by a little.
_SEAM_SLACK = 0.05  # pixels
_POLE_INSET = 1e-4  # pixels


@dataclass(frozen=True)
class OnGrid:
    grid: Grid

    @property
    def crs(self) -> CRS | None:
        return self.grid.crs

    @cached_property
    def period(self) -> float | None:
        return period_of(self.crs)

    @cached_property
    def columns_per_turn(self) -> float | None:
        if self.period is None or not is_axis_aligned(self.grid.transform):
            return None
        return self.seam or self.period / self.grid.resolution[0]

    @cached_property
    def seam(self) -> int | None:
        """After how many columns the source repeats, if it goes all the way round."""
        if self.period is None or not is_axis_aligned(self.grid.transform):
            return None
        columns = self.period / self.grid.resolution[0]
        whole = round(columns)
        return (
            whole if abs(columns - whole) < _SEAM_SLACK and 0 < whole <= self.grid.width else None
        )

    def wraps_obliquely(self, grid: Grid) -> bool:
        """Whether `grid` reaches round the globe to a source whose rows do not run along x."""
        if self.period is None or self.columns_per_turn:
            return False
        return any(abs(x - self._centre) >= self.period / 2 for x in grid.bounds[::2])

    @cached_property
    def _centre(self) -> float:
        return sum(self.grid.bounds[::2]) / 2

    def to_source(self, x: Floats, y: Floats) -> Pair:
        a, b, left, d, e, top = self.grid.transform[:6]
        if self.columns_per_turn is None:
            x = wrapped(x, self._centre, self.period)
        # The origin goes first, since subtracting nearby large numbers is exact.
        cols, rows = apply(~Affine(a, b, 0, d, e, 0), x - left, self._off_the_poles(y) - top)
        return self.wrap_columns(cols), rows

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        return apply(self.grid.transform, cols, rows)

    def wrap_columns(self, cols: Floats) -> Floats:
        cols = wrapped(cols, self.grid.width / 2, self.columns_per_turn)
        # Rounding can leave a position a hair outside a source that has no outside.
        return np.clip(cols, 0, np.nextafter(self.grid.width, 0)) if self.seam else cols

    def _off_the_poles(self, y: Floats) -> Floats:
        """A pole is the very edge of a geographic grid, but it belongs to the pixels beside it."""
        if self.period is None or not (self.crs and self.crs.is_geographic):
            return y
        pole = self.period / 4
        inset = _POLE_INSET * self.grid.resolution[1]
        return np.where(np.abs(np.abs(y) - pole) < inset, np.copysign(pole - inset, y), y)
