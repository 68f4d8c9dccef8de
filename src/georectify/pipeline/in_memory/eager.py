"""The pipeline from an array to an array."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from georectify.box import Box
from georectify.errors import OptionError
from georectify.geometry.operation import choose_operation
from georectify.grid import Grid
from georectify.options import ArrayOptions, KernelOptions
from georectify.pipeline.layer import Layer, band_methods, make_layer, make_passes
from georectify.pipeline.placing.placed import Placed
from georectify.pipeline.planning.encoding import output_nodata, output_type
from georectify.pipeline.planning.limits import check_size
from georectify.pipeline.workers.threads import in_order, usable_cores
from georectify.raster.source import array_type
from georectify.sampling import (
    Array,
    ArrayImage,
    Block,
    Canvas,
    Floats,
    Positions,
    can_hold,
    fallback_warning,
    fill,
    working_type,
)

_TILE_SIZE = 512


def as_block(array: Array, nodata: float | str | None, must_fit: bool = True) -> Block:
    """A user's array as the core wants it. It is copied only if its layout makes that needed."""
    if array.ndim not in (2, 3) or not array.size:
        raise OptionError(
            f"array: its shape is {array.shape}. Give (row, column) or (band, row, column), not "
            "empty."
        )
    largest = 16 if array.dtype.kind == "c" else 8
    if array.dtype.kind not in "biufc" or array.dtype.itemsize > largest:
        raise OptionError(f"array: {array.dtype} is no raster type. Give integers or floats.")
    shape = (-1, *array.shape[-2:])
    samples = np.asarray(array, np.uint8 if array.dtype == bool else array.dtype.newbyteorder("="))
    if samples.strides[-1] != samples.itemsize or not samples.flags.aligned:
        samples = samples.copy(order="C")
    hidden = np.ma.getmask(array)
    mask = None if hidden is np.ma.nomask else np.logical_not(hidden, order="C").reshape(shape)
    value = None
    if isinstance(nodata, int | float):
        if can_hold(samples.dtype, nodata):
            value = np.array([nodata], samples.dtype)
        elif must_fit:
            raise OptionError(
                f"The array is {samples.dtype}, which cannot hold the nodata value {nodata}."
            )
    return Block(Box(0, 0, shape[2], shape[1]), samples.reshape(shape), value, mask)


@dataclass(frozen=True)
class ArrayPlan:
    placed: Placed
    grid: Grid
    options: ArrayOptions
    warnings: tuple[str, ...]

    @classmethod
    def between(cls, source: Grid, grid: Grid, options: ArrayOptions) -> ArrayPlan:
        if (source.crs is None) != (grid.crs is None):
            raise OptionError("Only one of the grids has a CRS. Give one to both, or to neither.")
        placed = Placed.on_grid("array", source)
        operation = choose_operation(source.crs, grid.crs, placed.ground_points())
        return cls(
            placed.through(operation), grid, options, operation.warnings + fallback_warning()
        )

    def render(self, block: Block, masked: bool) -> Array:
        if block.box != self.placed.box:
            raise OptionError(
                f"array: it has {block.box.shape} rows and columns, but src_grid has "
                f"{self.placed.box.shape}. Bands come first: (band, row, column)."
            )
        options, bands = self.options, len(block.samples)
        dtype, nodata = self.encoding(block)
        if not options.force:
            check_size(self.grid, bands * dtype.itemsize)
        shape, layer, whole = (bands, *self.grid.shape), self.layer(bands), Box.of(self.grid)
        value = None if nodata is None else np.array([nodata], dtype)
        valid = np.zeros(shape, bool) if masked else np.broadcast_to(False, shape)
        canvas = Canvas(np.zeros(shape, dtype), valid, value)
        threads = options.threads or usable_cores()
        side = options.tile_size or _tile_size(layer, whole, bands)
        draw = partial(_draw, layer, ArrayImage(block), canvas)
        for _ in in_order(draw, whole.tiles(side, side), threads, 2 * threads):
            pass
        if not masked:
            return canvas.samples
        return np.ma.masked_array(canvas.samples, ~valid, fill_value=nodata or 0)

    def layer(self, bands: int) -> Layer:
        return make_layer(
            self.placed, self.grid, band_methods(self.options, [False] * bands), self.options
        )

    def encoding(self, block: Block) -> tuple[np.dtype[Any], float | None]:
        """The output's type and nodata value."""
        type_name = output_type(block.samples.dtype.name, self.options)
        own = None if block.nodata is None else block.nodata.real.item()
        return array_type(type_name), output_nodata(own, type_name, self.options)


def _draw(layer: Layer, image: ArrayImage, whole: Canvas, box: Box) -> None:
    canvas = whole.part(slice(None), slice(box.top, box.bottom), slice(box.left, box.right))
    if not canvas.valid.flags.writeable:  # nobody will ask, so every row may write to one place
        row = np.zeros(box.width, bool)
        canvas = replace(canvas, valid=as_strided(row, canvas.valid.shape, (0, 0, 1)))
    if canvas.nodata is not None and any(canvas.nodata.tobytes()):
        fill(canvas.samples, canvas.nodata)  # here, since the tile is about to be in cache
    if positions := layer.positions(box):
        layer.draw(image, positions, box, canvas)


def _tile_size(layer: Layer, whole: Box, bands: int) -> int:
    """Few bands are sampled so quickly that the Python between small tiles would count."""
    is_quick = (
        bands <= 2
        and min(whole.shape) >= 4 * _TILE_SIZE
        and not layer.needs_scales(Box(0, 0, 1, 1))
    )
    return 2 * _TILE_SIZE if is_quick else _TILE_SIZE


def sample_points(block: Block, cols: Floats, rows: Floats, options: KernelOptions) -> Array:
    """Unrounded values, as (band, ...), at positions that count from the outer corner."""
    dtype = block.samples.dtype
    shape = (math.prod(cols.shape[:-1]), math.prod(cols.shape[-1:]))
    canvas = Canvas.blank(
        (len(block.samples), *shape), dtype if dtype.kind == "c" else working_type(dtype), math.nan
    )
    positions = Positions(cols.ravel().reshape(shape), rows.ravel().reshape(shape))
    passes = make_passes(band_methods(options, [False] * len(block.samples)))
    for each in passes if cols.size else ():
        each.paint(ArrayImage(block), positions, canvas)
    return canvas.samples
