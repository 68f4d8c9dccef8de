"""Everything that is decided before the first pixel is read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from georectify.box import Box
from georectify.geometry.mapping import Mapping
from georectify.options import WarpOptions
from georectify.pipeline.budget import Budget, Workload, make_budget
from georectify.pipeline.encoding import output_nodata, output_type
from georectify.pipeline.framing import check_size, frame
from georectify.pipeline.layer import Layer, band_methods, make_layer
from georectify.pipeline.models import place
from georectify.raster.source import Source, describe
from georectify.raster.target import Target
from georectify.sampling import fallback_warning


@dataclass(frozen=True)
class Plan:
    """Immutable, and holds no open file, so it can be sent to another process."""

    source: Source
    layer: Layer
    target: Target
    budget: Budget
    leading_mapping: Mapping | None  # tiles are made in the order of its source rows
    model: str
    operation: str | None
    files: tuple[str, ...]  # all that the job reads
    warnings: tuple[str, ...]


def make_plan(paths: Sequence[str], options: WarpOptions) -> Plan:
    source = describe(paths[0], nodata=options.src_nodata)
    framed = frame(place(source, options), options)
    check_size(framed, source.pixel_bytes, options)
    type_name = output_type(source.type_name, options)
    nodata = output_nodata(source.nodata, type_name, options)
    target = Target(framed.grid, type_name, nodata, source.bands, nodata is None, source.tags)
    layer = make_layer(
        framed.placed,
        framed.grid,
        band_methods(options, len(source.bands), bool(source.bands[0].palette)),
        options,
    )
    reduction = math.sqrt(
        math.prod(framed.grid.resolution) / math.prod(framed.footprint.resolution)
    )
    middle = Box(0, 0, 1, 1).moved(framed.grid.width // 2, framed.grid.height // 2)
    striped = source.block_shape[1] >= source.width
    work = Workload(
        framed.grid.width,
        len(target.bands),
        target.pixel_bytes,
        source.pixel_bytes,
        source.width * source.pixel_bytes * striped,
        reduction,
        reduction > 1.1 or layer.needs_scales(middle),
    )
    budget = make_budget(work, options)
    return Plan(
        source,
        layer,
        target,
        budget,
        framed.placed.mapping,
        framed.placed.model,
        framed.operation.pipeline,
        (*paths, *source.files, *filter(None, [options.like])),
        framed.warnings + fallback_warning(),
    )
