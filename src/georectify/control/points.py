"""Control points, in our own conventions."""

from dataclasses import dataclass

from pyproj import CRS

from georectify.sampling import Floats

MOST_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class ControlPoints:
    origin: str  # what messages call them: the name of their file
    ids: tuple[str, ...]  # all different
    pixels: Floats  # (2, point): column and row, from the outer corner of the first pixel
    ground: Floats  # (2, point): easting and northing, or longitude and latitude
    heights: Floats  # NaN where unknown
    crs: CRS | None  # None only for tie points between frames that are on no map
    warnings: tuple[str, ...] = ()
