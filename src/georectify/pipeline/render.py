"""Render one tile. Threads and Dask workers run this same function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georectify.box import Box
from georectify.pipeline.plan import Plan
from georectify.raster.reader import Reader, SourceImage
from georectify.raster.target import Target
from georectify.sampling import Array, Canvas


@dataclass(frozen=True)
class Tile:
    box: Box
    samples: Array
    mask: Array  # true where any band is valid
    valid_pixels: int
    partial_pixels: int  # valid in only some bands, in an output that cannot tell which


def render_tile(plan: Plan, reader: Reader, box: Box) -> Tile | None:
    """None if nothing in `box` needs to be written."""
    inside = plan.cutline.inside(box) if plan.cutline else None
    canvas = _painted(plan, reader, box) if inside is None or inside.any() else None
    if canvas is None:
        return None
    if inside is not None and not inside.all():
        canvas.clear(~inside)
    mask = np.asarray(canvas.valid.any(axis=0))
    count = int(np.count_nonzero(mask))
    whole = count if canvas.nodata is not None else int(np.count_nonzero(canvas.valid.all(axis=0)))
    return Tile(box, canvas.samples, mask, count, count - whole)


def _painted(plan: Plan, reader: Reader, box: Box) -> Canvas | None:
    canvas = None
    for each, part in plan.inputs_on(box):
        if positions := each.layer.positions(part):
            canvas = canvas or plan.target.blank(box)
            image = SourceImage(reader, each.source, plan.budget.window_bytes)
            each.layer.draw(image, positions, part, canvas.part(each.slot, *part.within(box)))
    return canvas


def joined(box: Box, tiles: Sequence[Tile], target: Target) -> Tile:
    """One tile for `box`, from those within it."""
    if tiles[0].box == box:
        return tiles[0]
    samples, mask = target.blank(box).samples, np.zeros(box.shape, bool)
    for tile in tiles:
        samples[:, *tile.box.within(box)] = tile.samples
        mask[tile.box.within(box)] = tile.mask
    return Tile(
        box,
        samples,
        mask,
        sum(tile.valid_pixels for tile in tiles),
        sum(tile.partial_pixels for tile in tiles),
    )
