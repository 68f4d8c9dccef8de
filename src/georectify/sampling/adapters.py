"""The data types that the backends cannot carry: complex, float16 and 64-bit class codes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from georectify.sampling.model import Array, Block, Canvas, Method
from georectify.sampling.reference.storing import as_stored, neighbours


def adapted_block(block: Block) -> Block:
    """Complex samples become real bands: all the real parts, and then all the imaginary ones."""
    if block.samples.dtype.kind == "c":
        parts = np.concatenate([block.samples.real, block.samples.imag])
        return Block(block.box, parts, mask=np.tile(block.validity(), (2, 1, 1)))
    if block.samples.dtype == np.float16:
        return Block(block.box, block.samples.astype(np.float32), mask=block.validity())
    return block


def adapted_canvas(canvas: Canvas) -> AbstractContextManager[Canvas]:
    """A canvas for the results of adapted blocks. They reach `canvas` on leaving."""
    if canvas.samples.dtype.kind == "c":
        return _as_parts(canvas)
    return _as_float64(canvas) if canvas.samples.dtype == np.float16 else nullcontext(canvas)


def needs_ranks(source_type: np.dtype, method: Method, canvas: Canvas) -> bool:
    """Whether samples are only picked, and are too long to pass through a float64."""
    long = source_type.kind in "iu" and source_type.itemsize == 8
    return method.kernel.taps == 1 and long and canvas.samples.dtype == source_type


@contextmanager
def as_ranks(block: Block, canvas: Canvas) -> Iterator[tuple[Block, Canvas]]:
    """Stand-ins in which each value is replaced by its rank."""
    values, ranks = np.unique(block.samples, return_inverse=True)
    results = Canvas.blank(canvas.samples.shape, np.int64, None)
    yield Block(block.box, ranks.reshape(block.samples.shape), mask=block.validity()), results

    if canvas.nodata is not None:
        values[values == canvas.nodata] = neighbours(canvas.nodata)[1]
    _transfer(values[results.samples], results.valid, canvas)


@contextmanager
def _as_parts(canvas: Canvas) -> Iterator[Canvas]:
    bands, height, width = canvas.samples.shape
    part_type = canvas.part_type or canvas.samples.real.dtype
    results = Canvas.blank((2 * bands, height, width), part_type, None)
    yield results

    values = np.empty_like(canvas.samples)
    values.real, values.imag = np.split(results.samples, 2)
    if canvas.nodata is not None:
        values[values == canvas.nodata] = neighbours(canvas.nodata.real.astype(part_type))[1]
    _transfer(values, results.valid[:bands] & results.valid[bands:], canvas)


@contextmanager
def _as_float64(canvas: Canvas) -> Iterator[Canvas]:
    results = Canvas.blank(canvas.samples.shape, np.float64, None)
    yield results
    _transfer(
        as_stored(results.samples, canvas.samples.dtype, canvas.nodata), results.valid, canvas
    )


def _transfer(values: Array, valid: Array, canvas: Canvas) -> None:
    np.copyto(canvas.samples, values, where=valid)
    canvas.valid[valid] = True
