"""The steps from a job's options to its plan."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.errors import Message, OptionError, named
from georectify.options import WarpOptions
from georectify.outputs import Target, encoded, format_for
from georectify.pipeline.layer import band_methods, make_layer
from georectify.pipeline.placing.choice import place_all
from georectify.pipeline.placing.parts import Part
from georectify.pipeline.placing.placed import Placed
from georectify.pipeline.planning.budget import Workload
from georectify.pipeline.planning.framing import Frame, make_frame
from georectify.pipeline.planning.limits import check_size
from georectify.pipeline.planning.plan import Input, Plan
from georectify.pipeline.planning.sources import Sources, open_sources
from georectify.raster.files import files_of
from georectify.raster.reader import chunk_size
from georectify.sampling import Method, fallback_warning
from georectify.sources import alpha_index, files_read

if TYPE_CHECKING:
    from georectify.report.content import Comparison


def make_plan(
    paths: Sequence[str],
    options: WarpOptions,
    stop: threading.Event | None = None,
    prefer_points: bool = False,
) -> Plan:
    sources = open_sources(paths, options)
    parts = _placed_parts(sources, options, prefer_points)
    parts, framing, comparisons = _registered(parts, sources.is_mosaic, options, stop)
    placed = [part.placed for part in parts]
    frame = make_frame(placed, options, cutline=options.cutline, framing=framing)
    target, lost = encoded(sources.on(frame.grid), options)
    if not options.force:
        check_size(frame.grid, target.pixel_bytes)
    methods = band_methods(options, sources.bands)
    inputs = tuple(
        _input(replace(part, placed=where), target, methods, sources.is_mosaic, options)
        for part, where in zip(parts, frame.placed, strict=True)
    )
    file_format = format_for(target, options, classes=any(each.kernel.picks for each in methods))
    unheeded = _unheeded(placed, methods, sources, options)
    warnings = *sources.warnings, *frame.warnings, *lost, *unheeded, *fallback_warning()
    return Plan(
        inputs=inputs,
        extents=_extents(frame),
        cutline=frame.cutline,
        target=target,
        format=file_format,
        workload=_workload(inputs, frame, target, file_format.block_size),
        is_mosaic=sources.is_mosaic,
        needs_every_band=bool(options.align_bands),
        operation=frame.operation,
        comparisons=comparisons,
        files=tuple(dict.fromkeys(_files_read(sources, options))),
        warnings=tuple(map(Message, dict.fromkeys(warnings))),
    )


def _placed_parts(sources: Sources, options: WarpOptions, prefer_points: bool) -> list[Part]:
    placed = place_all(sources.members, sources.is_mosaic, options, prefer_points)
    return [
        Part(source, slice(0, len(source.bands)), slot, where)
        for source, slot, where in zip(sources.members, sources.slots, placed, strict=True)
    ]


def _registered(
    parts: list[Part], is_mosaic: bool, options: WarpOptions, stop: threading.Event | None
) -> tuple[list[Part], list[Placed], tuple[Comparison, ...]]:
    """The parts after any matching; what the grid should suit, if not them; and pictures."""
    if not options.is_matching:
        return parts, [], ()
    if options.align_bands and is_mosaic:
        raise OptionError(
            f"{named.align_bands}: it works on one file or a stack. For band files, give "
            f"{named('combine', 'stack')}."
        )
    from georectify.pipeline.matching.registration import Registration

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
    return Input(part, layer)


def _unheeded(
    placed: list[Placed], methods: list[Method], sources: Sources, options: WarpOptions
) -> Iterator[str]:
    """Warnings, not errors: in a batch these may be defaults that suit the other jobs."""
    if not any(each.accuracy for each in placed):
        for name in options.given("max_rmse", "gcp_crs"):
            yield (
                f"{named(name)}: no points were fitted, so it had no effect. Give {named.gcps} or "
                f"{named.reference}."
            )
    if options.src_crs and all(each.model == "rpc" for each in placed):
        yield f"{named.src_crs}: an RPC is always in WGS 84, so it had no effect."
    if any(
        band.holds_classes and not method.kernel.picks
        for band, method in zip(sources.bands, methods, strict=True)
    ):
        yield f"{named.resampling}: it mixes a palette's classes into others. Use nearest or mode."


def _files_read(sources: Sources, options: WarpOptions) -> Iterator[str]:
    for source in sources.members:
        yield from files_read(source)
    for path in options.other_files():
        yield from files_of(path)


def _extents(frame: Frame) -> NDArray[np.int64]:
    """Among many sources, a tile must find its few without asking each. One needs no search."""
    searched = frame.placed if len(frame.placed) > 1 else ()
    rows = [
        (index, *box) for index, placed in enumerate(searched) for box in placed.extents(frame.grid)
    ]
    return np.array(rows, np.int64).reshape(-1, 5)


def _workload(inputs: Sequence[Input], frame: Frame, target: Target, block_size: int) -> Workload:
    grid, stores = frame.grid, [each.part.source.store for each in inputs]
    widest = max(stores, key=lambda store: store.box.width * store.pixel_bytes)
    reduction = math.sqrt(math.prod(grid.resolution) / math.prod(frame.footprint.resolution))
    return Workload(
        width=grid.width,
        block_size=block_size,
        bands=len(target.bands),
        pixel_bytes=target.pixel_bytes,
        source_pixel_bytes=widest.pixel_bytes,
        chunk=chunk_size(widest),
        is_striped=widest.block_shape[1] >= widest.box.width,
        reduction=reduction,
        stretches=reduction > 1.1 or inputs[0].layer.needs_scales(Box.of(grid).middle),
    )
