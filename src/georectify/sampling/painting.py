"""Sample an image at many positions, reading only the windows that they need."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from georectify.box import Box
from georectify.sampling.adapters import adapted_block, adapted_canvas, as_ranks, needs_ranks
from georectify.sampling.backend import backend
from georectify.sampling.model import Canvas, Floats, Image, Method

# A window this many times larger than its positions is mostly unused: look for pieces in it.
_SPARSE_RATIO = 4
_SMALL_WINDOW = 512 * 512


@dataclass(frozen=True)
class Positions:
    """Where each pixel of a canvas lies in the source. NaN is nowhere."""

    cols: Floats
    rows: Floats


def paint(image: Image, positions: Positions, method: Method, canvas: Canvas) -> None:
    """Write every valid result to the canvas."""
    with adapted_canvas(canvas) as results:
        for piece in _pieces(image, positions, image.box, method.kernel.reach):
            block = adapted_block(
                image.read(piece.grown(method.kernel.reach).clipped(image.extent))
            )
            ranked = needs_ranks(block.samples.dtype, method, results)
            with (
                as_ranks(block, results) if ranked else nullcontext((block, results)) as (
                    given,
                    taken,
                )
            ):
                backend().convolve(given, positions.cols, positions.rows, piece, method, taken)


def _pieces(image: Image, positions: Positions, limits: Box, reach: int) -> Iterator[Box]:
    """Boxes of the source that between them contain every position within `limits`."""
    if image.window_limit is None:
        yield limits
        return
    box = backend().survey(positions.cols, positions.rows, limits)
    if box is None:
        return
    largest = min(image.window_limit, max(_SPARSE_RATIO * positions.cols.size, _SMALL_WINDOW))
    if box.grown(reach).area <= largest or max(box.shape) <= 2 * reach + 1:
        yield box
        return
    for half in box.halves():
        yield from _pieces(image, positions, half, reach)


def evaluate_patches(patches: Floats, boxes: ArrayLike, box: Box, out: Floats) -> None:
    """Fill `out`, which is (2, row, column) and holds `box`, from bicubic patches."""
    patches = np.ascontiguousarray(patches)
    backend().evaluate_patches(patches, np.ascontiguousarray(boxes, np.int64), box, out)
