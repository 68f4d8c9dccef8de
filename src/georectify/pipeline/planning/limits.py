"""Refusing an output that is probably a mistake, before any time is spent on it."""

from __future__ import annotations

from georectify.errors import OptionError
from georectify.geometry.footprint import Footprint
from georectify.geometry.output_grid import unit_advice
from georectify.grid import Grid

MOST_PIXELS = 4_000_000_000
MOST_BYTES = 100_000_000_000
_MANY_PIXELS = 25_000_000  # below this, a resolution that is too fine does no harm


def check_resolution(grid: Grid, footprint: Footprint) -> None:
    advice = unit_advice(grid.crs, grid.resolution, footprint)
    if advice and (
        grid.width * grid.height > _MANY_PIXELS or (grid.crs and grid.crs.is_geographic)
    ):
        raise OptionError(
            f"resolution: the output would be {grid.width:,} x {grid.height:,} pixels.{advice} "
            "Give force if you mean it."
        )


def check_size(grid: Grid, pixel_bytes: int) -> None:
    pixels = grid.width * grid.height
    if pixels > MOST_PIXELS or pixels * pixel_bytes > MOST_BYTES:
        raise OptionError(
            f"The output would be {grid.width:,} x {grid.height:,} pixels "
            f"({pixels * pixel_bytes / 1e9:,.0f} GB), past the limit of "
            f"{MOST_PIXELS / 1e9:g} billion pixels or {MOST_BYTES / 1e9:g} GB. "
            "Check resolution and bounds, or give force."
        )
