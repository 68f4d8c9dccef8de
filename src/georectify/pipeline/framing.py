"""The output's grid, and the source as seen from its CRS."""

from __future__ import annotations

from dataclasses import dataclass

from pyproj import CRS

from georectify.errors import GeorectifyError, OptionError
from georectify.geometry.footprint import Footprint
from georectify.geometry.operation import Operation, choose_operation, utm_zone_of
from georectify.geometry.output_grid import output_grid, unit_advice
from georectify.grid import Grid, crs_label, parse_crs
from georectify.options import WarpOptions
from georectify.pipeline.placed import Placed
from georectify.raster.source import describe

MOST_PIXELS = 4_000_000_000
MOST_BYTES = 100_000_000_000
_MANY_PIXELS = 25_000_000  # below this, a doubtful resolution does no harm


@dataclass(frozen=True)
class Frame:
    grid: Grid
    placed: Placed  # in the grid's CRS
    footprint: Footprint
    operation: Operation
    warnings: tuple[str, ...]


def frame(placed: Placed, options: WarpOptions) -> Frame:
    like = _like(options.like) if options.like else None
    crs = like.crs if like else _output_crs(placed, options.crs)
    operation = choose_operation(placed.crs, crs, placed.ground_points())
    placed = placed.through(operation)
    footprint = placed.footprint
    if footprint is None:
        assert crs
        raise GeorectifyError(
            f"{placed.name}: no part of it can be shown in {crs_label(crs)}. Check crs, and the "
            "source's own CRS."
        )
    grid = like or _kept_grid(placed, crs, options) or output_grid(crs, footprint, options)
    chosen_extent = like or options.bounds
    return Frame(
        grid,
        placed,
        footprint,
        operation,
        operation.warnings + (() if chosen_extent else footprint.warnings),
    )


def _like(path: str) -> Grid:
    raster = describe(path)
    if raster.transform is None or raster.crs is None:
        raise GeorectifyError(
            f"like: {raster.name} has no {'CRS' if raster.transform else 'geotransform'}. "
            "Give a raster that is on a map grid."
        )
    return Grid(raster.crs, raster.transform, raster.width, raster.height)


def _output_crs(placed: Placed, given: str | None) -> CRS | None:
    if given is None or placed.crs is None:
        return placed.crs
    crs = utm_zone_of(placed.crs, placed.ground_points()) if given == "utm" else parse_crs(given)
    if crs.is_geocentric or len(crs.axis_info) < 2:
        raise OptionError(f"crs: {crs_label(crs)} is no map. Give a geographic or projected CRS.")
    return crs


def _kept_grid(placed: Placed, crs: CRS | None, options: WarpOptions) -> Grid | None:
    """A north-up source's own grid, to the last bit, if nothing asks for another."""
    grid = placed.upright_grid
    if grid is None or options.resolution or options.size or options.bounds or options.align:
        return None
    north_up = grid.transform.a > 0 > grid.transform.e
    return Grid(crs, grid.transform, grid.width, grid.height) if north_up else None


def check_size(frame: Frame, pixel_bytes: int, options: WarpOptions) -> None:
    """Refuse an output that is probably a mistake, before any time is spent on it."""
    grid = frame.grid
    pixels = grid.width * grid.height
    advice = (
        unit_advice(grid.crs, options.resolution, frame.footprint) if options.resolution else ""
    )
    if options.force:
        return
    if advice and (pixels > _MANY_PIXELS or (grid.crs and grid.crs.is_geographic)):
        raise OptionError(
            f"resolution: the output would be {grid.width:,} x {grid.height:,} pixels.{advice} "
            "Give force if you mean it."
        )
    check_limits(grid, pixel_bytes)


def check_limits(grid: Grid, pixel_bytes: int) -> None:
    pixels = grid.width * grid.height
    if pixels > MOST_PIXELS or pixels * pixel_bytes > MOST_BYTES:
        raise OptionError(
            f"The output would be {grid.width:,} x {grid.height:,} pixels "
            f"({pixels * pixel_bytes / 1e9:,.0f} GB), past the limit of "
            f"{MOST_PIXELS / 1e9:g} billion pixels or {MOST_BYTES / 1e9:g} GB. "
            "Check resolution and bounds, or give force."
        )
