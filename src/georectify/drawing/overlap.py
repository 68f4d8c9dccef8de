"""Letting an image take the positions just before its first row and column.

In a mosaic, a position's error could otherwise put it outside both of two neighbours.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from georectify.box import Box
from georectify.sampling import Array, Floats, Patches

_MOST_STRAYS = 1024  # beyond which a patch for each is slower than storing every position
_ROUNDING = 1e-6  # source pixels


def take_strays(positions: Floats, overlap: float) -> Array:
    """Move those that miss the image by less than `overlap` onto its edge, and tell which."""
    strays = (positions < 0) & (positions > -overlap)
    positions[strays] = 0
    return strays


def with_strays(patches: Patches, overlap: float) -> Patches | None:
    """The same for patches: each stray gets one of its own, last. None if there are too many."""
    found = list(_strays(patches, overlap))
    if not found:
        return patches
    pixels, positions = (np.hstack(each).T for each in zip(*found, strict=True))
    if len(pixels) > _MOST_STRAYS:
        return None
    terms = np.zeros((len(pixels), 2, 4, 4))
    terms[..., 3, 3] = positions
    return replace(
        patches,
        terms=np.concatenate([patches.terms, terms]),
        boxes=np.concatenate([patches.boxes, np.hstack([pixels, pixels + 1])]).copy("C"),
    )


def _strays(patches: Patches, overlap: float) -> Iterator[tuple[Array, Floats]]:
    """Their pixels and their new positions, each as (2, stray)."""
    for terms, (left, top, *ends) in zip(patches.terms, patches.boxes.tolist(), strict=True):
        part = Box(left, top, *ends).clipped(patches.box).moved(-left, -top)
        for axis in terms.tolist():
            if suspects := _near_zero(axis, part, overlap):
                cols, rows = suspects
                along_rows = _cubic(terms.transpose(1, 2, 0)[..., None], rows)
                positions = _cubic(along_rows, cols)
                if (chosen := take_strays(positions, overlap).any(axis=0)).any():
                    yield np.array([cols[chosen] + left, rows[chosen] + top]), positions[:, chosen]


def _cubic(terms: Array, at: Array) -> Floats:
    """In the backends' order, to give their bits."""
    return np.asarray(((terms[0] * at + terms[1]) * at + terms[2]) * at + terms[3])


def _near_zero(terms: list[list[float]], part: Box, overlap: float) -> tuple[Array, Array] | None:
    """Columns and rows of `part`, among them all where a bicubic is from -overlap to 0."""
    start, across, down = terms[3][3], terms[3][2], terms[2][3]
    largest = 0.0
    for a, b, c, d in terms:
        in_row = ((abs(a) * part.right + abs(b)) * part.right + abs(c)) * part.right + abs(d)
        largest = largest * part.bottom + in_row
    bend = largest - abs(start) - abs(across) * part.right - abs(down) * part.bottom
    # The linear terms alone are then within `reach` of 0.
    start, reach = start + overlap / 2, bend + overlap / 2 + _ROUNDING
    corners = [start + across * col + down * row for col in part[::2] for row in part[1::2]]
    if min(corners) > reach or max(corners) < -reach:
        return None
    if abs(across) >= abs(down):
        return _band(start, across, down, reach, part)
    left, top, right, bottom = part
    return _band(start, down, across, reach, Box(top, left, bottom, right))[::-1]


def _band(start: float, across: float, down: float, reach: float, part: Box) -> tuple[Array, Array]:
    """A few pixels of each row, around where the linear terms come to 0."""
    rows = np.arange(part.top, part.bottom)
    first, count = np.full(len(rows), part.left), part.width
    if 2 * reach < abs(across) * (count - 1):
        count = math.floor(2 * reach / abs(across)) + 1
        least = np.ceil((start + down * rows) / -across - reach / abs(across))
        first = np.minimum(np.maximum(least, part.left), part.right - count).astype(np.int64)
    return (first[:, None] + np.arange(count)).ravel(), rows.repeat(count)
