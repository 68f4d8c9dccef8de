"""Everything that is decided before the first pixel is read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.geometry.cutline import Cutline
from georectify.geometry.mapping import Mapping
from georectify.options import WarpOptions
from georectify.pipeline.budget import Workload
from georectify.pipeline.encoding import make_target
from georectify.pipeline.framing import Frame, make_frame
from georectify.pipeline.layer import Layer, band_methods, make_layer
from georectify.pipeline.limits import check_resolution, check_size
from georectify.pipeline.models import place
from georectify.pipeline.sources import Sources, open_sources
from georectify.raster.source import Source
from georectify.raster.storage import Storage, choose_storage
from georectify.raster.target import Target
from georectify.sampling import fallback_warning


@dataclass(frozen=True)
class Input:
    source: Source
    layer: Layer
    slot: slice  # the output bands that it fills


@dataclass(frozen=True, eq=False)
class Plan:
    """Immutable, and holds no open file, so it can be sent to another process."""

    inputs: tuple[Input, ...]  # later ones are painted over earlier ones
    extents: NDArray[np.int64]  # rows of an input's index and a box of the output that it may touch
    cutline: Cutline | None
    target: Target
    storage: Storage
    workload: Workload
    leading_mapping: Mapping | None  # tiles are made in the order of its source rows
    model: str
    operation: str | None
    files: tuple[str, ...]  # all that the job reads
    warnings: tuple[str, ...]

    @property
    def samples(self) -> int:
        """About how many the job reads or writes, whichever is more."""
        return int(
            self.target.box.area * len(self.target.bands) * max(self.workload.reduction, 1) ** 2
        )

    def inputs_on(self, box: Box) -> Iterator[tuple[Input, Box]]:
        """Each input that may touch `box`, with the part that it may touch."""
        near = ((self.extents[:, 1:3] < box[2:]) & (self.extents[:, 3:] > box[:2])).all(axis=1)
        for index, *corners in self.extents[near].tolist():
            yield self.inputs[index], box.clipped(Box(*corners))


def make_plan(paths: Sequence[str], options: WarpOptions) -> Plan:
    sources = open_sources(paths, options)
    frame = make_frame(
        [place(source, options) for source in sources.members], options, cutline=options.cutline
    )
    target, lost = make_target(frame.grid, sources, options)
    if not options.force:
        if options.resolution:
            check_resolution(frame.grid, frame.footprint)
        check_size(frame.grid, target.pixel_bytes)
    inputs = tuple(_inputs(sources, frame, target, options))
    picks = any(
        method.kernel.picks
        for method in band_methods(options, [bool(b.palette) for b in sources.bands])
    )
    storage = choose_storage(target, options, classes=picks)
    files = [name for source in sources.members for name in source.files]
    return Plan(
        inputs=inputs,
        extents=_extents(frame, target),
        cutline=frame.cutline,
        target=target,
        storage=storage,
        workload=_workload(inputs, frame, target, storage),
        leading_mapping=None if sources.is_mosaic else frame.placed[0].mapping,
        model=", ".join(dict.fromkeys(placed.model for placed in frame.placed)),
        operation=frame.operation,
        files=(*files, *options.other_files()),
        warnings=tuple(
            dict.fromkeys(sources.warnings + frame.warnings + lost + fallback_warning())
        ),
    )


def _inputs(
    sources: Sources, frame: Frame, target: Target, options: WarpOptions
) -> Iterator[Input]:
    methods = band_methods(options, [bool(band.palette) for band in sources.bands])
    for source, placed, slot in zip(sources.members, frame.placed, sources.slots, strict=True):
        alpha = next(
            (k for k, band in enumerate(target.bands[slot]) if band.colour == "alpha"), None
        )
        layer = make_layer(placed, frame.grid, methods[slot], options, alpha)
        if sources.is_mosaic:
            layer = replace(layer, crop=None, overlap=min(2 * options.tolerance + 1e-6, 0.5))
        yield Input(source, layer, slot)


def _extents(frame: Frame, target: Target) -> NDArray[np.int64]:
    """Among many sources, a tile must find its few without asking each."""
    few = len(frame.placed) == 1
    rows = [
        (index, *box)
        for index, placed in enumerate(frame.placed)
        for box in ([target.box] if few else placed.extents(frame.grid))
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
        strip_bytes=source.width * source.pixel_bytes
        if source.block_shape[1] >= source.width
        else 0,
        reduction=reduction,
        stretches=reduction > 1.1 or inputs[0].layer.needs_scales(middle),
    )
