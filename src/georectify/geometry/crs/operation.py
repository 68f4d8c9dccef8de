"""Choose one PROJ operation for a job.

Left alone, PROJ may pick another operation for each point, which puts steps into an image.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from georectify.errors import GeorectifyError, named, one_line, silenced
from georectify.geometry.crs.longitude import shortest_arc, to_degrees, wrapped
from georectify.geometry.crs.reprojection import Reprojection
from georectify.geometry.mapping import Pair
from georectify.grid import Bounds, crs_label


@dataclass(frozen=True)
class Operation:
    reprojection: Reprojection | None = None  # None between two forms of one CRS
    warnings: tuple[str, ...] = ()

    @property
    def pipeline(self) -> str | None:
        return self.reprojection.pipeline if self.reprojection else None


def choose_operation(source: CRS | None, target: CRS | None, points: Pair) -> Operation:
    """The best operation at hand for the area of `points`, which are in `source`."""
    if source is None or target is None or source.equals(target, ignore_axis_order=True):
        return Operation()
    try:
        source, target = horizontal(source), horizontal(target)
        if source.equals(target, ignore_axis_order=True):
            return Operation()
        # On one datum there is one answer, wherever the points are.
        area = None if source.datum == target.datum else area_in_degrees(source, points)
        return _best_operation(source, target, area)
    except ProjError as error:
        raise _unrelated(source, target, one_line(error, 120)) from error


@lru_cache(maxsize=256)
def horizontal(crs: CRS) -> CRS:
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def area_in_degrees(crs: CRS, points: Pair) -> Bounds | None:
    """West, south, east and north. West is the greater across 180 degrees."""
    if crs.geodetic_crs is None:
        return None
    longitudes, latitudes = to_degrees(crs, *points)
    known = np.isfinite(longitudes) & (np.abs(latitudes) <= 90)
    if not known.any():
        return None
    west, east = shortest_arc(longitudes[known], 360.0)
    if east - west > 270:
        west, east = -180.0, 180.0
    # Rounded outward, so that it is never empty and neighbouring scenes share one look-up.
    return (
        math.floor(west * 100) / 100,
        math.floor(latitudes[known].min() * 100) / 100,
        math.ceil((east if east <= 180 else east - 360) * 100) / 100,
        math.ceil(latitudes[known].max() * 100) / 100,
    )


def utm_zone_of(crs: CRS, points: Pair) -> CRS:
    """The WGS 84 UTM zone at the middle of `points`."""
    area = area_in_degrees(crs, points)
    if area is None:
        raise GeorectifyError(
            f"{named.crs}: the source is not on the Earth, so it has no UTM zone."
        )
    west, south, east, north = area
    longitude = wrapped(np.array((west + east + 360 * (east < west)) / 2), 0.0, 360.0)
    return CRS((32600 if south + north >= 0 else 32700) + int((longitude + 180) // 6) + 1)


@lru_cache(maxsize=256)
def _best_operation(source: CRS, target: CRS, area: Bounds | None) -> Operation:
    interest: Any = area and AreaOfInterest(*area)
    with silenced(UserWarning):
        group = TransformerGroup(source, target, always_xy=True, area_of_interest=interest)
    if not group.transformers:
        # The group hides PROJ's reason, which this raises.
        Transformer.from_crs(source, target)
        raise _unrelated(source, target, "PROJ knows no operation between them")
    best = group.transformers[0]
    if not best.has_inverse:
        raise _unrelated(source, target, "PROJ cannot invert the projection")
    pipeline = best.to_proj4()
    reprojection = None if pipeline == "+proj=noop" else Reprojection(source, target, pipeline)
    return Operation(reprojection, _doubts(group, source, target))


def _doubts(group: TransformerGroup, source: CRS, target: CRS) -> tuple[str, ...]:
    best = group.transformers[0]
    doubts = []
    if "ballpark" in best.description.lower():
        doubts.append(
            "no datum shift is at hand, so a ballpark one is used, and positions may be off by up "
            f"to hundreds of metres. Give {named.operation} if you know the shift."
        )
    if not group.best_available:
        grids = [
            grid.short_name for grid in group.unavailable_operations[0].grids if not grid.available
        ]
        accuracy = f" (the one in use is good to {best.accuracy:g} m)" if best.accuracy > 0 else ""
        doubts.append(
            f"a better datum shift needs the grid {', '.join(grids)}{accuracy}. "
            "Put it in PROJ's data folder, for example with `pyproj sync --file`."
        )
    return tuple(f"{crs_label(source)} to {crs_label(target)}: {doubt}" for doubt in doubts)


def _unrelated(source: CRS, target: CRS, reason: str) -> GeorectifyError:
    return GeorectifyError(
        f"{named.crs}: cannot go from {crs_label(source)} to {crs_label(target)} ({reason}). Check "
        f"{named.crs}, or correct the source's with {named.src_crs}."
    )
