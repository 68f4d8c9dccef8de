"""A mapping seen from another CRS, through one fixed PROJ operation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from pyproj import CRS, Transformer

from georectify.geometry.crs.longitude import metres_per_unit, period_of, unit_size, wrapped
from georectify.geometry.mapping import Mapping, Pair
from georectify.sampling import Floats

# How far a round trip may miss, as a share of the planet's radius. Some inverse projections are
# only approximate, while a false answer lands on another continent.
_ROUND_TRIP_SLACK = 5e-4


@lru_cache(maxsize=256)
def transformer_of(pipeline: str) -> Transformer:
    """One built from text keeps a handle for each thread, so threads can share it."""
    return Transformer.from_pipeline(pipeline)


@dataclass(frozen=True)
class _Plane:
    """What a round trip needs to know about a CRS, which is slow to ask pyproj each time."""

    period: float | None
    radians_per_unit: float  # 0 if it is projected
    slack: float

    @classmethod
    def of(cls, crs: CRS) -> _Plane:
        radius = crs.ellipsoid.semi_major_metre if crs.ellipsoid else np.inf
        slack = _ROUND_TRIP_SLACK * radius / metres_per_unit(crs)
        return cls(period_of(crs), unit_size(crs) * crs.is_geographic, slack)


@dataclass(frozen=True)
class Reprojection:
    """Between two CRSs. A point that one of them cannot show comes out as NaN."""

    source_crs: CRS
    target_crs: CRS
    pipeline: str
    is_backward: bool = False  # whether the pipeline goes from the target to the source

    def __hash__(self) -> int:
        return hash(self.pipeline)  # hashing a CRS writes out its WKT

    def forward(self, x: Floats, y: Floats) -> Pair:
        return self._checked(x, y, self._planes[0], not self.is_backward)

    def inverse(self, x: Floats, y: Floats) -> Pair:
        return self._checked(x, y, self._planes[1], self.is_backward)

    def reversed(self) -> Reprojection:
        return Reprojection(self.target_crs, self.source_crs, self.pipeline, not self.is_backward)

    @cached_property
    def _planes(self) -> tuple[_Plane, _Plane]:
        return _Plane.of(self.source_crs), _Plane.of(self.target_crs)

    def _checked(self, x: Floats, y: Floats, plane: _Plane, forward: bool) -> Pair:
        """Many projections give a finite answer for the far side, or for a point beyond their
        outline. Such an answer does not lead back to where it came from."""
        u, v = self._transform(x, y, forward)
        x_again, y_again = self._transform(u, v, not forward)
        with np.errstate(invalid="ignore"):
            across = wrapped(x_again - x, 0.0, plane.period)
            if plane.radians_per_unit:  # at a pole, every longitude is the same place
                across *= np.cos(y * plane.radians_per_unit)
            true = np.abs(across) + np.abs(y_again - y) < plane.slack
        return np.where(true, u, np.nan), np.where(true, v, np.nan)

    def _transform(self, x: Floats, y: Floats, forward: bool) -> Pair:
        direction = "FORWARD" if forward else "INVERSE"
        transform = transformer_of(self.pipeline).transform
        if x.size == 1:  # pyproj would take the array for a scalar, which NumPy deprecates
            u, v = transform(x.item(), y.item(), direction=direction)
            return np.full(x.shape, u), np.full(x.shape, v)
        return transform(x, y, direction=direction)


@dataclass(frozen=True)
class Reprojected:
    """`mapping`, with its ground coordinates in another CRS."""

    mapping: Mapping
    reprojection: Reprojection

    @property
    def crs(self) -> CRS:
        return self.reprojection.target_crs

    def to_source(self, x: Floats, y: Floats) -> Pair:
        return self.mapping.to_source(*self.reprojection.inverse(x, y))

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        return self.reprojection.forward(*self.mapping.to_ground(cols, rows))
