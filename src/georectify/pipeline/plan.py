"""Everything that is decided before the first pixel is read."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.control.accuracy import pooled
from georectify.errors import OptionError
from georectify.geometry.cutline import Cutline
from georectify.options import WarpOptions
from georectify.pipeline.budget import Workload
from georectify.pipeline.encoding import make_target
from georectify.pipeline.framing import Frame, make_frame
from georectify.pipeline.layer import Layer, band_methods, make_layer
from georectify.pipeline.limits import check_resolution, check_size
from georectify.pipeline.models.choice import place_all
from georectify.pipeline.parts import Part
from georectify.pipeline.placed import Placed
from georectify.pipeline.sources import Sources, open_sources
from georectify.raster.inspection import files_of
from georectify.raster.metadata import alpha_index
from georectify.raster.reader import chunk_size
from georectify.raster.source import Source
from georectify.raster.storage import Storage, choose_storage
from georectify.raster.target import Target
from georectify.report.content import Comparison
from georectify.result import Accuracy, Result
from georectify.sampling import Method, fallback_warning


@dataclass(frozen=True)
class Input:
    source: Source
    bands: slice
    slot: slice  # the output bands that they fill
    layer: Layer


@dataclass(frozen=True, eq=False)
class Plan:
    """Immutable, and holds no open file, so it can be sent to another process."""

    inputs: tuple[Input, ...]  # later ones are painted over earlier ones
    placed: tuple[Placed, ...]  # of each input, in the output's CRS
    extents: NDArray[np.int64]  # rows of an input's index and a box of the output that it may touch
    cutline: Cutline | None
    target: Target
    storage: Storage
    workload: Workload
    is_mosaic: bool
    needs_every_band: bool  # whether a mask leaves out the pixels that only some bands cover
    operation: str | None
    comparisons: tuple[Comparison, ...]
    files: tuple[str, ...]  # all that the job reads
    warnings: tuple[str, ...]

    @property
    def model(self) -> str:
        return ", ".join(dict.fromkeys(each.model for each in self.placed))

    @property
    def accuracy(self) -> Accuracy | None:
        return pooled([each.accuracy for each in dict.fromkeys(self.placed) if each.accuracy])

    def result(self, output: Path | None, started: float, warnings: tuple[str, ...] = ()) -> Result:
        """As far as it is known before any pixel is written."""
        return Result(
            **self.target.facts(),
            output=output,
            model=self.model,
            operation=self.operation,
            accuracy=self.accuracy,
            seconds=time.perf_counter() - started,
            warnings=self.warnings + warnings,
        )

    @property
    def samples(self) -> int:
        """About how many the job reads or writes, whichever is more."""
        return int(
            self.target.box.area * len(self.target.bands) * max(self.workload.reduction, 1) ** 2
        )

    def inputs_on(self, box: Box) -> Iterator[tuple[Input, Box]]:
        """Each input that may touch `box`, with the part that it may touch."""
        if len(self.inputs) == 1:
            yield self.inputs[0], box
            return
        near = ((self.extents[:, 1:3] < box[2:]) & (self.extents[:, 3:] > box[:2])).all(axis=1)
        for index, *corners in self.extents[near].tolist():
            yield self.inputs[index], box.clipped(Box(*corners))


def make_plan(
    paths: Sequence[str],
    options: WarpOptions,
    stop: threading.Event | None = None,
    prefer_points: bool = False,
) -> Plan:
    sources = open_sources(paths, options)
    placed = place_all(sources.members, sources.is_mosaic, options, prefer_points)
    parts = [
        Part(source, slice(0, len(source.bands)), slot, where)
        for source, slot, where in zip(sources.members, sources.slots, placed, strict=True)
    ]
    parts, framing, comparisons = _registered(parts, sources.is_mosaic, options, stop)
    frame = make_frame(
        [part.placed for part in parts], options, cutline=options.cutline, framing=framing
    )
    target, lost = make_target(frame.grid, sources, options)
    if not options.force:
        if options.resolution:
            check_resolution(frame.grid, frame.footprint)
        check_size(frame.grid, target.pixel_bytes)
    methods = band_methods(options, [bool(band.palette) for band in sources.bands])
    inputs = tuple(
        _input(replace(part, placed=where), target, methods, sources.is_mosaic, options)
        for part, where in zip(parts, frame.placed, strict=True)
    )
    storage = choose_storage(
        target, options, classes=any(method.kernel.picks for method in methods)
    )
    files = [name for part in parts for name in part.source.files + part.placed.files]
    nested = [source.path for source in sources.members if source.driver == "VRT"]
    return Plan(
        inputs=inputs,
        placed=tuple(frame.placed),
        extents=_extents(frame),
        cutline=frame.cutline,
        target=target,
        storage=storage,
        workload=_workload(inputs, frame, target, storage),
        is_mosaic=sources.is_mosaic,
        needs_every_band=bool(options.align_bands),
        operation=frame.operation,
        comparisons=comparisons,
        files=tuple(
            dict.fromkeys(
                [
                    *files,
                    *(file for path in nested + options.other_files() for file in files_of(path)),
                ]
            )
        ),
        warnings=tuple(
            dict.fromkeys(
                sources.warnings
                + frame.warnings
                + lost
                + tuple(_unheeded(parts, methods, sources, options))
                + fallback_warning()
            )
        ),
    )


def _unheeded(
    parts: list[Part], methods: list[Method], sources: Sources, options: WarpOptions
) -> Iterator[str]:
    """Warnings, not errors: in a batch these may be defaults that suit the other jobs."""
    if not any(part.placed.accuracy for part in parts):
        for name in options.given("max_rmse", "gcp_crs"):
            yield f"{name}: no points were fitted, so it had no effect. Give gcps or reference."
    if options.src_crs and all(part.placed.model == "rpc" for part in parts):
        yield "src_crs: an RPC is always in WGS 84, so it had no effect."
    if any(
        band.palette and not method.kernel.picks
        for band, method in zip(sources.bands, methods, strict=True)
    ):
        yield "resampling: it mixes a palette's classes into others. Use nearest or mode."


def _registered(
    parts: list[Part], is_mosaic: bool, options: WarpOptions, stop: threading.Event | None
) -> tuple[list[Part], list[Placed], tuple[Comparison, ...]]:
    """The parts after any matching; what the grid should suit, if not them; and pictures."""
    if not options.is_matching:
        return parts, [], ()
    if options.align_bands and is_mosaic:
        raise OptionError(
            "align_bands: it works on one file or a stack. For band files, give combine: stack."
        )
    from georectify.pipeline.registration import Registration

    registration = Registration(options, stop)
    if options.reference:
        parts = registration.to_reference(parts, is_mosaic)
    framing = [part.placed for part in parts] if options.align_bands else []
    if options.align_bands:
        parts = registration.between_bands(parts)
    return parts, framing, tuple(registration.comparisons)


def _input(
    part: Part, target: Target, methods: list[Method], is_mosaic: bool, options: WarpOptions
) -> Input:
    alpha = alpha_index(target.bands[part.slot])
    layer = make_layer(part.placed, target.grid, methods[part.slot], options, alpha)
    if is_mosaic:
        layer = replace(layer, crop=None, overlap=min(2 * options.tolerance + 1e-6, 0.5))
    return Input(part.source, part.bands, part.slot, layer)


def _extents(frame: Frame) -> NDArray[np.int64]:
    """Among many sources, a tile must find its few without asking each."""
    rows = [
        (index, *box)
        for index, placed in enumerate(frame.placed)
        for box in placed.extents(frame.grid)
    ]
    return np.array(rows, np.int64).reshape(-1, 5)


def _workload(inputs: Sequence[Input], frame: Frame, target: Target, storage: Storage) -> Workload:
    grid = frame.grid
    source = max(
        (each.source for each in inputs), key=lambda source: source.width * source.pixel_bytes
    )
    reduction = math.sqrt(math.prod(grid.resolution) / math.prod(frame.footprint.resolution))
    middle = Box(0, 0, 1, 1).moved(grid.width // 2, grid.height // 2)
    return Workload(
        width=grid.width,
        block_size=storage.block_size,
        bands=len(target.bands),
        pixel_bytes=target.pixel_bytes,
        source_pixel_bytes=source.pixel_bytes,
        chunk=chunk_size(source),
        is_striped=source.block_shape[1] >= source.width,
        reduction=reduction,
        stretches=reduction > 1.1 or inputs[0].layer.needs_scales(middle),
    )
