"""Rectifying a Dask array, with a task for each output tile and each chunk of its other axes."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.pipeline.in_memory.eager import ArrayPlan, as_block
from georectify.pipeline.layer import Layer
from georectify.sampling import Array, ArrayImage, Canvas, window_needed

_SIDE = 1024


def rectified_lazily(
    array: Any, nodata: float | None, plan: ArrayPlan, dtype: np.dtype[Any]
) -> Any:
    """`array` ends in rows and columns. Positions are worked out now, but no sample is read."""
    import dask.array

    layer, whole = plan.layer(1), Box.of(plan.grid)
    reduction = min(max(layer.locator.largest_scale(whole.middle), 1), 32)
    side = plan.options.tile_size or math.ceil(_SIDE / reduction)

    def tile(box: Box) -> Any:
        window = _window(layer, plan.placed.box, box)
        part = array[..., *window.within(plan.placed.box)].rechunk({-2: -1, -1: -1})
        return part.map_blocks(
            _Tile(plan, layer, nodata, window, box),
            chunks=(*part.chunks[:-2], (box.height,), (box.width,)),
            meta=np.empty((0,) * array.ndim, dtype),
            name=f"rectify-{uuid.uuid4().hex}",
        )

    return dask.array.block(
        [[tile(box) for box in row.tiles(side, side)] for row in whole.tiles(whole.width, side)]
    )


def _window(layer: Layer, source: Box, box: Box) -> Box:
    """All of the source that `box` of the output can depend on; one pixel if that is none."""
    positions = layer.positions(box)
    window = window_needed(positions, layer.passes[0].method, source) if positions else None
    if window is None:
        return Box(0, 0, 1, 1)
    if layer.seam and (window.left < 0 or window.right > source.right):
        window = window.joined(window._replace(left=0, right=source.right))
    return window.clipped(source)


@dataclass(frozen=True)
class _Tile:
    plan: ArrayPlan
    layer: Layer
    nodata: float | None
    window: Box
    box: Box

    def __call__(self, values: Array) -> Array:
        block = replace(
            as_block(values.reshape(-1, *self.window.shape), self.nodata), box=self.window
        )
        canvas = Canvas.blank((len(block.samples), *self.box.shape), *self.plan.encoding(block))
        every_band = replace(self.layer.passes[0], bands=slice(0, len(block.samples)))
        layer = replace(self.layer, passes=(every_band,))
        if positions := layer.positions(self.box):
            layer.draw(ArrayImage(block, self.plan.placed.box), positions, self.box, canvas)
        return canvas.samples.reshape(*values.shape[:-2], *self.box.shape)
