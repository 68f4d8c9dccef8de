"""Sample an image at many positions, reading only the windows that they need."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from georectify.box import Box
from georectify.sampling.adapters import paint_any_type
from georectify.sampling.backend import backend
from georectify.sampling.model import Canvas, Floats, Image, Method
from georectify.sampling.stretching import stretches

# A window this many times larger than its positions is mostly unused: look for pieces in it.
_SPARSE_RATIO = 4
_SMALL_WINDOW = 512 * 512


@dataclass(frozen=True)
class Positions:
    """Where each pixel of a canvas lies in the source. NaN is nowhere."""

    cols: Floats
    rows: Floats
    scales: Floats | None = None  # from `local_scales`; None if nothing is shrunk
    voids: int = 0  # how many are NaN only for want of a height


def paint(image: Image, positions: Positions, method: Method, canvas: Canvas) -> None:
    """Write every valid result to the canvas."""
    paint_any_type(partial(_paint_reals, positions, method), image, canvas, method.kernel.picks)


def window_needed(positions: Positions, method: Method, image: Box) -> Box | None:
    """A box that holds all that `paint` will read. It may reach past the image."""
    box = backend().survey(positions.cols, positions.rows, image)
    reach = method.kernel.reach
    if box and positions.scales is not None and method.uses_scales:
        reach = max(
            reach, math.ceil(max(positions.scales.max(), 1) * len(method.kernel.profile)) + 1
        )
    return box and box.grown(reach)


def _paint_reals(positions: Positions, method: Method, image: Image, canvas: Canvas) -> None:
    cols, rows, scales = positions.cols, positions.rows, positions.scales
    if scales is None and method.kernel.rule != "convolve":
        scales = np.ones((2, *cols.shape))
    if scales is not None and method.uses_scales:
        stretch = stretches(scales, method)
        if stretch.any():
            _reduce(image, positions, stretch, method, canvas)
            if stretch.all():
                return
            cols, rows = np.where(stretch[0], np.nan, cols), np.ascontiguousarray(rows)
    reach = method.kernel.reach
    for piece in _pieces(image, cols, rows, image.box, reach):
        block = image.read(piece.grown(reach).clipped(image.extent))
        backend().convolve(block, cols, rows, piece, method, canvas)


def _pieces(image: Image, cols: Floats, rows: Floats, limits: Box, reach: int) -> Iterator[Box]:
    """Boxes of the source that between them contain every position within `limits`."""
    if image.window_limit is None:
        yield limits
        return
    box = backend().survey(cols, rows, limits)
    if box is None:
        return
    largest = min(image.window_limit, max(_SPARSE_RATIO * cols.size, _SMALL_WINDOW))
    if box.grown(reach).area <= largest or max(box.shape) <= 2 * reach + 1:
        yield box
        return
    for half in box.halves():
        yield from _pieces(image, cols, rows, half, reach)


def _reduce(
    image: Image, positions: Positions, stretch: Floats, method: Method, canvas: Canvas
) -> None:
    """The source streams past, so that a stencil may be far larger than memory."""
    reducer = backend().reducer(
        positions.cols,
        positions.rows,
        stretch,
        image.box,
        image.extent,
        method,
        image.dtype,
        len(canvas.samples),
    )
    chunks = [Box(*chunk) for chunk in reducer.chunks()]
    largest = min(image.window_limit or _SMALL_WINDOW, _SMALL_WINDOW)
    for window, count in _windows(chunks, largest):
        reducer.add(image.read(window), count)
    reducer.finish(canvas)


def _windows(chunks: list[Box], largest: int) -> Iterator[tuple[Box, int]]:
    """Neighbouring chunks gathered into windows, each with the number of its chunks."""
    start = 0
    while start < len(chunks):
        window, stop = chunks[start], start + 1
        while stop < len(chunks) and window.joined(chunks[stop]).area <= largest:
            window, stop = window.joined(chunks[stop]), stop + 1
        yield window, stop - start
        start = stop
