"""Render one tile. Threads and Dask workers run this same function."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georectify.box import Box
from georectify.pipeline.plan import Plan
from georectify.raster.reader import Reader, SourceImage
from georectify.raster.target import Target
from georectify.sampling import Array


@dataclass(frozen=True)
class Tile:
    box: Box
    samples: Array
    mask: Array  # true where any band is valid
    valid_pixels: int


def render_tile(plan: Plan, reader: Reader, box: Box) -> Tile | None:
    """None if nothing in `box` needs to be written."""
    positions = plan.layer.positions(box)
    if positions is None:
        return None
    canvas = plan.target.blank(box)
    plan.layer.draw(
        SourceImage(reader, plan.source, plan.budget.window_bytes), positions, box, canvas
    )
    mask = np.asarray(canvas.valid.any(axis=0))
    count = int(np.count_nonzero(mask))
    return Tile(box, canvas.samples, mask, count) if count or plan.layer.crop else None


def joined(box: Box, tiles: Sequence[Tile], target: Target) -> Tile:
    """One tile for `box`, from those within it."""
    if tiles[0].box == box:
        return tiles[0]
    samples, mask = target.blank(box).samples, np.zeros(box.shape, bool)
    for tile in tiles:
        samples[:, *tile.box.within(box)] = tile.samples
        mask[tile.box.within(box)] = tile.mask
    return Tile(box, samples, mask, sum(tile.valid_pixels for tile in tiles))
