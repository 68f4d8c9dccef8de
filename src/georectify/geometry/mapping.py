"""What every model gives, and how any of them is corrected."""

from collections.abc import Callable
from dataclasses import dataclass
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


class Correction(Mapping, Protocol):
    @property
    def model(self) -> Callable[[Floats], Floats]:
        """`to_source` on (2, point), without its checks."""


@dataclass(frozen=True, eq=False)
class Corrected:
    """A mapping, and then a correction from the pixel that it gives to the true one."""

    mapping: Mapping
    correction: Correction

    @property
    def crs(self) -> CRS | None:
        return self.mapping.crs

    def to_source(self, x: Floats, y: Floats) -> Pair:
        return self.correction.to_source(*self.mapping.to_source(x, y))

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        return self.mapping.to_ground(*self.correction.to_ground(cols, rows))
