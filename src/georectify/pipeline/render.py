"""Render one tile. Threads and Dask workers run this same code."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.pipeline.budget import Budget
from georectify.pipeline.plan import Plan
from georectify.raster.opening import block_cache
from georectify.raster.reader import Reader, SourceImage
from georectify.raster.target import Target
from georectify.sampling import Array, Canvas, SomeBands


@dataclass(frozen=True)
class Census:
    """Counts of output pixels."""

    valid: int = 0  # in any band
    partial: int = 0  # in only some bands, in an output that cannot tell which
    voids: int = 0  # invalid because the DEM has no height there

    def __add__(self, other: Census) -> Census:
        return Census(
            self.valid + other.valid, self.partial + other.partial, self.voids + other.voids
        )


@dataclass(frozen=True)
class Tile:
    box: Box
    samples: Array
    mask: Array | None  # true where any band is valid; None if the output needs none here
    census: Census


class Renderer:
    """A plan, with the open files and the cache of one process. A pickled copy has its own."""

    def __init__(self, plan: Plan, budget: Budget, stop: threading.Event | None = None) -> None:
        self._plan, self._budget = plan, budget
        self._reader = Reader(budget.cache_bytes, stop)

    def __reduce__(self) -> tuple[Any, ...]:
        return Renderer, (self._plan, self._budget)

    def close(self) -> None:
        self._reader.close()

    def __call__(self, box: Box) -> Tile | None:
        """None if nothing in `box` needs to be written."""
        cutline = self._plan.cutline
        inside = cutline.inside(box) if cutline else None
        if inside is not None and not inside.any():
            return None
        with block_cache(self._budget.gdal_cache_bytes):
            canvas, voids = self._painted(box)
        if canvas is None:
            return None
        if inside is not None and not inside.all():
            canvas.clear(~inside)
        strict = self._plan.target.masked and self._plan.needs_every_band
        mask = np.asarray(canvas.valid.all(axis=0) if strict else canvas.valid.any(axis=0))
        valid = int(np.count_nonzero(mask))
        if not self._plan.target.masked or (valid == box.area and canvas.valid.all()):
            return Tile(box, canvas.samples, None, Census(valid, 0, voids))
        partial = valid - int(np.count_nonzero(canvas.valid.all(axis=0)))
        return Tile(box, canvas.samples, mask, Census(valid, partial, voids))

    def _painted(self, box: Box) -> tuple[Canvas | None, int]:
        """With the number of voids."""
        canvas, voids = None, 0
        for each, part in self._plan.inputs_on(box):
            if positions := each.layer.positions(part):
                canvas, voids = canvas or self._plan.target.blank(box), max(voids, positions.voids)
                image = SourceImage(self._reader, each.source, self._budget.window_bytes)
                each.layer.draw(
                    SomeBands(image, each.bands),
                    positions,
                    part,
                    canvas.part(each.slot, *part.within(box)),
                )
        return canvas, voids


def joined(box: Box, tiles: Sequence[Tile], target: Target) -> Tile:
    """One tile for `box`, from those within it."""
    if tiles[0].box == box:
        return tiles[0]
    samples, mask = target.blank(box).samples, np.zeros(box.shape, bool)
    for tile in tiles:
        samples[:, *tile.box.within(box)] = tile.samples
        mask[tile.box.within(box)] = True if tile.mask is None else tile.mask
    return Tile(box, samples, mask, sum((tile.census for tile in tiles), Census()))
