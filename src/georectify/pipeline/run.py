"""Run a job from its options to its output file."""

from __future__ import annotations

import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from georectify.errors import StoppedError
from georectify.grid import crs_text
from georectify.options import JobOptions
from georectify.pipeline.budget import TILES_AHEAD
from georectify.pipeline.plan import Plan, make_plan
from georectify.pipeline.render import joined, render_tile
from georectify.pipeline.threads import in_order, shielded
from georectify.pipeline.tiling import tiles_of, writing_order
from georectify.raster.opening import block_cache
from georectify.raster.publishing import check_output
from georectify.raster.reader import Reader
from georectify.raster.writer import Storage, writing
from georectify.result import Result


class Watcher:
    """Hears how a job goes, on any thread, and can stop it. This one ignores what it hears."""

    def __init__(self) -> None:
        self.stop = threading.Event()

    def planned(self, plan: Plan) -> None:
        pass

    def advanced(self, pixels: int) -> None:
        pass


def run_job(job: JobOptions, watcher: Watcher | None = None) -> Result:
    watcher = watcher or Watcher()
    return shielded(partial(_run, job, watcher), watcher.stop)


def _run(job: JobOptions, watcher: Watcher) -> Result:
    started = time.perf_counter()
    output = Path(job.output)
    check_output(output, job.source, job.overwrite)
    plan = make_plan(job.source, job)
    check_output(output, plan.files, job.overwrite)
    watcher.planned(plan)
    grid, warnings, valid_fraction = plan.target.grid, plan.warnings, None
    if not job.dry_run:
        with block_cache(plan.budget.gdal_cache_bytes):
            valid_fraction = _write(plan, job, watcher) / plan.target.box.area
        if not valid_fraction:
            warnings += (f"{output}: no pixel is valid. Check that the grid meets the source.",)
    return Result(
        output=output,
        crs=crs_text(grid.crs) if grid.crs else None,
        transform=grid.transform,
        width=grid.width,
        height=grid.height,
        model=plan.model,
        operation=plan.operation,
        valid_fraction=valid_fraction,
        seconds=time.perf_counter() - started,
        warnings=warnings,
    )


def _write(plan: Plan, job: JobOptions, watcher: Watcher) -> int:
    """Threads read and sample while this one writes. Returns the number of valid pixels."""
    budget = plan.budget
    units = writing_order(plan.target.grid, budget, plan.leading_mapping)
    boxes = (box for unit in units for box in tiles_of(unit, budget))
    storage = Storage(job.compress, budget.block_size, budget.threads)
    valid_pixels = 0
    with (
        writing(Path(job.output), plan.target, storage, job.overwrite) as writer,
        closing(Reader(budget.cache_bytes, watcher.stop)) as reader,
        closing(
            in_order(
                partial(render_tile, plan, reader),
                boxes,
                budget.threads,
                TILES_AHEAD * budget.threads,
            )
        ) as rendered,
    ):
        for unit in units:
            tiles = []
            for box, tile in zip(tiles_of(unit, budget), rendered, strict=False):
                if watcher.stop.is_set():
                    raise StoppedError
                tiles += [tile] if tile else []
                watcher.advanced(box.area)
            if tiles:
                whole = joined(unit, tiles, plan.target)
                writer.write(
                    unit, whole.samples, None if whole.valid_pixels == unit.area else whole.mask
                )
                valid_pixels += whole.valid_pixels
    return valid_pixels
