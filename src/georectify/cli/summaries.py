"""Results and grids in words."""

from __future__ import annotations

from collections.abc import Iterable

from georectify.grid import Grid, crs_label
from georectify.result import Result


def numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.10g}" for value in values)


def pixel_size(grid: Grid) -> str:
    across, down = (f"{value:.6g}" for value in grid.resolution)
    unit = f" {grid.crs.axis_info[0].unit_name}" if grid.crs and grid.crs.axis_info else ""
    return (across if across == down else f"{across} x {down}") + unit.replace("metre", "m")


def grid_line(grid: Grid) -> str:
    crs = crs_label(grid.crs) if grid.crs else "no CRS"
    return f"{grid.width} x {grid.height} pixels of {pixel_size(grid)} in {crs}"


def result_line(result: Result) -> str:
    grid = Grid(result.crs, result.transform, result.width, result.height)
    if result.valid_fraction is None:
        return f"Would write {result.output}: {grid_line(grid)}, bounds {numbers(grid.bounds)}"
    return (
        f"Wrote {result.output}: {grid_line(grid)}, {result.valid_fraction:.0%} valid, "
        f"{result.seconds:.1f} s"
    )
