"""Refusing an output that is probably a mistake, before any time is spent on it."""

from georectify.errors import OptionError, named
from georectify.geometry.footprint import Footprint
from georectify.geometry.output_grid import unit_advice
from georectify.grid import Bounds, Grid, crs_label

MOST_PIXELS = 4_000_000_000
MOST_BYTES = 100_000_000_000
_MANY_PIXELS = 25_000_000  # below this, a resolution that is too fine does no harm


def check_resolution(grid: Grid, footprint: Footprint) -> None:
    advice = unit_advice(grid.crs, grid.resolution, footprint)
    if advice and (
        grid.width * grid.height > _MANY_PIXELS or (grid.crs and grid.crs.is_geographic)
    ):
        raise OptionError(
            f"{named.resolution}: the output would be {grid.width:,} x {grid.height:,} "
            f"pixels.{advice} Give {named.force} if you mean it."
        )


def check_bounds(grid: Grid, footprint: Footprint, bounds: Bounds) -> None:
    """`bounds` were given with no CRS of their own."""
    left, bottom, right, top = footprint.bounds
    misses = bounds[0] > right or bounds[1] > top or bounds[2] < left or bounds[3] < bottom
    could_be_degrees = max(map(abs, bounds[::2])) <= 360 and max(map(abs, bounds[1::2])) <= 90
    if misses and could_be_degrees and grid.crs and grid.crs.is_projected:
        raise OptionError(
            f"{named.bounds}: in {crs_label(grid.crs)} they are far from the source. If they are "
            f"in degrees, give {named.bounds_crs} as EPSG:4326. Give {named.force} if you mean it."
        )


def check_size(grid: Grid, pixel_bytes: int) -> None:
    pixels = grid.width * grid.height
    if pixels > MOST_PIXELS or pixels * pixel_bytes > MOST_BYTES:
        raise OptionError(
            f"The output would be {grid.width:,} x {grid.height:,} pixels "
            f"({pixels * pixel_bytes / 1e9:,.0f} GB), past the limit of {MOST_PIXELS / 1e9:g} "
            f"billion pixels or {MOST_BYTES / 1e9:g} GB. Check {named.resolution} and "
            f"{named.bounds}, or give {named.force}."
        )
