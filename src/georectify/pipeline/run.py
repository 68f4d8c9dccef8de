"""Run a job from its options to its output file."""

from __future__ import annotations

import threading
import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from georectify.errors import StoppedError
from georectify.grid import crs_text
from georectify.options import JobOptions
from georectify.pipeline.budget import TILES_AHEAD
from georectify.pipeline.plan import Plan, make_plan
from georectify.pipeline.provenance import provenance_tags
from georectify.pipeline.render import Tile, joined, render_tile
from georectify.pipeline.threads import in_order, shielded
from georectify.pipeline.tiling import tiles_of, writing_order
from georectify.raster.opening import block_cache
from georectify.raster.publishing import check_output
from georectify.raster.reader import Reader
from georectify.raster.writer import writing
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
    return shielded(lambda: _run(job, watcher), watcher.stop)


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
            valid, partial = _write(plan, job, watcher)
        valid_fraction = valid / plan.target.box.area
        if not valid:
            warnings += (f"{output}: no pixel is valid. Check that the grid meets the source.",)
        if partial and not job.is_lossy:
            warnings += (
                f"{output}: {partial:,} pixels are valid in only some bands, and hold 0 in the "
                "others, "
                "since a GeoTIFF has one mask for all. Give nodata to mark them band by band.",
            )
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


def _write(plan: Plan, job: JobOptions, watcher: Watcher) -> tuple[int, int]:
    """Threads read and sample while this one writes. Returns the valid and the partial pixels."""
    budget = plan.budget
    target = plan.target.with_tags(provenance_tags(job, plan.operation))
    valid = partial = 0
    with (
        writing(
            Path(job.output),
            target,
            plan.storage,
            overwrite=job.overwrite,
            threads=budget.threads,
            cog_cache=budget.cache_bytes,
        ) as writer,
        closing(_units(plan, watcher)) as units,
    ):
        for unit in units:
            writer.write(
                unit.box, unit.samples, None if unit.valid_pixels == unit.box.area else unit.mask
            )
            valid, partial = valid + unit.valid_pixels, partial + unit.partial_pixels
    return valid, partial


def _units(plan: Plan, watcher: Watcher) -> Generator[Tile]:
    """The units that are not empty, in an order that does not depend on timing."""
    budget = plan.budget
    units = writing_order(plan.target.grid, budget, plan.leading_mapping)
    boxes = (box for unit in units for box in tiles_of(unit, budget))
    with (
        closing(Reader(budget.cache_bytes, watcher.stop)) as reader,
        closing(
            in_order(
                lambda box: render_tile(plan, reader, box),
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
                yield joined(unit, tiles, plan.target)
