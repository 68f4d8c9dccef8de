"""Writing a job's report."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from georectify.geometry.footprint import outline_pixels
from georectify.geometry.longitude import period_of, wrapped
from georectify.grid import Grid
from georectify.options import JobOptions
from georectify.pipeline.placed import Placed
from georectify.pipeline.plan import Plan
from georectify.pipeline.provenance import decisive_options
from georectify.raster.publishing import published
from georectify.report.content import ReportContent
from georectify.report.page import render_report
from georectify.result import Result
from georectify.sampling import Floats


def write_report(job: JobOptions, plan: Plan, result: Result, overwrite: bool) -> None:
    assert job.report
    placed = list(dict.fromkeys(plan.placed))
    shifts = [each.shifts for each in placed if each.accuracy]
    content = ReportContent(
        result=result,
        sources=tuple(dict.fromkeys(each.source for each in plan.inputs)),
        outlines=tuple(_outline(each, plan.target.grid) for each in placed),
        options=decisive_options(job),
        comparisons=plan.comparisons,
        shifts=np.hstack(shifts) if shifts and all(each is not None for each in shifts) else None,  # type: ignore[arg-type]
    )
    page = render_report(content)
    with published(Path(job.report), overwrite) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _outline(placed: Placed, grid: Grid) -> Floats:
    x, y = placed.mapping.to_ground(*outline_pixels(placed.box.width, placed.box.height, 64))
    if period := period_of(grid.crs):
        middle = sum(grid.bounds[::2]) / 2
        # The two sides of a global source are exactly half a turn out, and must stay apart.
        x = np.where(np.abs(x - middle) > period / 2 * (1 + 1e-9), wrapped(x, middle, period), x)
        x[np.flatnonzero(np.abs(np.diff(x)) > period / 2)] = np.nan
    return np.array([x, y])
