"""The protocol that every model of a source's geometry implements."""

from __future__ import annotations

from typing import Protocol

from pyproj import CRS

from georectify.sampling import Floats

Pair = tuple[Floats, Floats]


class Mapping(Protocol):
    """Between (x, y) in `crs` and (column, row) from the outer corner of the source's first pixel.

    Both methods take and return one-dimensional arrays, with NaN for a point that has no answer.
    A point's answer must not depend on the other points in the call. A mapping is immutable and
    can be pickled.
    """

    @property
    def crs(self) -> CRS | None: ...

    def to_source(self, x: Floats, y: Floats) -> Pair: ...

    def to_ground(self, cols: Floats, rows: Floats) -> Pair: ...
