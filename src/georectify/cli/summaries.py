"""Results and grids in words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import click

from georectify.errors import one_line
from georectify.grid import Grid, crs_label
from georectify.raster.source import array_type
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


def grid_of(result: Result) -> Grid:
    return Grid(result.crs, result.transform, result.width, result.height)


def data_size(result: Result) -> str:
    """Before compression."""
    size = result.width * result.height * result.bands * array_type(result.dtype).itemsize
    return f"{size / 1e6:,.1f} MB"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *([one_line(cell, 300) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    click.echo("\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines))


def result_line(result: Result) -> str:
    grid = grid_of(result)
    if result.valid_fraction is None:
        return (
            f"Would write {result.output}: {grid_line(grid)}, {data_size(result)}, "
            f"bounds {numbers(grid.bounds)}"
        )
    return (
        f"Wrote {result.output}: {grid_line(grid)}, {result.valid_fraction:.0%} valid, "
        f"{result.seconds:.1f} s"
    )
