"""The data types that the backends cannot carry: complex, float16 and 64-bit class codes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from georectify.sampling.images import ConvertedImage
from georectify.sampling.model import Array, Block, Canvas, Image
from georectify.sampling.reference.storing import as_stored, neighbours

Painter = Callable[[Image, Canvas], None]


def paint_any_type(paint: Painter, image: Image, canvas: Canvas, picks: bool) -> None:
    """Hand `paint` stand-ins of types that it knows. `picks` says that it only copies samples."""
    source, target = image.dtype, canvas.samples.dtype
    too_long = source.kind == "c" or (source.kind in "iu" and source.itemsize == 8)
    if picks and too_long and source == target and not canvas.part_type:
        _paint_ranks(paint, image, canvas)
    elif source.kind == "c":
        _paint_parts(paint, image, canvas)
    elif source == np.float16:
        paint_any_type(paint, ConvertedImage(image, np.dtype("f4"), _widened), canvas, picks)
    elif target == np.float16:
        results = Canvas.blank(canvas.samples.shape, np.float64, None)
        paint(image, results)
        _transfer(as_stored(results.samples, target, canvas.nodata), results.valid, canvas)
    else:
        paint(image, canvas)


def _widened(block: Block) -> Block:
    return Block(block.box, block.samples.astype(np.float32), mask=block.validity())


def _paint_parts(paint: Painter, image: Image, canvas: Canvas) -> None:
    """All the real parts as bands, and then all the imaginary ones."""

    def parts(block: Block) -> Block:
        samples = np.concatenate([block.samples.real, block.samples.imag])
        return Block(block.box, samples, mask=np.tile(block.validity(), (2, 1, 1)))

    bands, height, width = canvas.samples.shape
    results = Canvas.blank((2 * bands, height, width), _part_type(canvas), None)
    paint(ConvertedImage(image, np.empty(0, image.dtype).real.dtype, parts), results)
    values = np.empty_like(canvas.samples)
    values.real, values.imag = np.split(results.samples, 2)
    _transfer(_off_nodata(values, canvas), results.valid[:bands] & results.valid[bands:], canvas)


def _paint_ranks(paint: Painter, image: Image, canvas: Canvas) -> None:
    """Pick each value's rank rather than the value. A first pass finds which values there are."""
    seen = [np.zeros(1, image.dtype)]

    def noted(block: Block) -> Block:
        seen.append(np.unique(block.samples[block.validity()]))
        return Block(block.box, np.full(block.samples.shape, np.nan))

    def ranked(block: Block) -> Block:
        ranks = np.searchsorted(values, block.samples).astype(np.float64)
        return Block(block.box, ranks, mask=block.validity())

    results = Canvas.blank(canvas.samples.shape, np.int64, None)
    paint(ConvertedImage(image, np.dtype("f8"), noted), results)
    values = np.unique(np.concatenate(seen))
    paint(ConvertedImage(image, np.dtype("f8"), ranked), results)
    _transfer(_off_nodata(values, canvas)[results.samples], results.valid, canvas)


def _part_type(canvas: Canvas) -> Any:
    return canvas.part_type or canvas.samples.real.dtype


def _off_nodata(values: Array, canvas: Canvas) -> Array:
    if canvas.nodata is not None:
        above = neighbours(canvas.nodata.real.astype(_part_type(canvas)))[1]
        values[values == canvas.nodata] = above
    return values


def _transfer(values: Array, valid: Array, canvas: Canvas) -> None:
    np.copyto(canvas.samples, values, where=valid)
    canvas.mark(valid)
