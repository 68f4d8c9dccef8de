"""Source positions: (0, 0) is the outer corner of the first pixel, and NaN is nowhere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.sampling.model import Array, Floats


@dataclass(frozen=True)
class Split:
    """Positions along one axis, taken apart in float64 before anything is narrowed."""

    index: NDArray[np.intp]  # of the last sample at or before the position
    fraction: Floats  # of the way from that sample to the next
    home: NDArray[np.intp]  # 0 or 1: which of those two pixels contains the position

    def select(self, chosen: Array) -> Split:
        return Split(self.index[chosen], self.fraction[chosen], self.home[chosen])


def split(coordinates: Floats, origin: int) -> Split:
    pixel = np.floor(coordinates)
    inward = coordinates - pixel
    home = (inward < 0.5).astype(np.intp)
    fraction = np.where(home, inward + 0.5, inward - 0.5)
    return Split(pixel.astype(np.intp) - home - origin, fraction, home)


def inside(cols: Floats, rows: Floats, limits: Box) -> NDArray[np.bool_]:
    across = (cols >= limits.left) & (cols < limits.right)
    return across & (rows >= limits.top) & (rows < limits.bottom)


def survey(cols: Floats, rows: Floats, limits: Box) -> Box | None:
    """The smallest box that contains every position within `limits`."""
    chosen = inside(cols, rows, limits)
    if not chosen.any():
        return None
    cols, rows = cols[chosen], rows[chosen]
    return Box(int(cols.min()), int(rows.min()), int(cols.max()) + 1, int(rows.max()) + 1)


def evaluate_patches(patches: Floats, boxes: NDArray[np.int64], box: Box, out: Floats) -> None:
    """Fill `out`, which is (2, row, column) and holds `box`, from bicubic patches.

    patches[n, axis, i, j] multiplies down**(3 - i) * across**(3 - j), which count pixels from
    the corner of boxes[n].
    """
    for patch, corners in zip(patches, boxes.tolist(), strict=True):
        whole = Box(*corners)
        part = whole.clipped(box)
        if part.area:
            across = np.arange(part.left, part.right, dtype=np.float64) - whole.left
            down = np.arange(part.top, part.bottom, dtype=np.float64)[:, None] - whole.top
            for axis in range(2):
                per_row = [horner(patch[axis, :, power], down) for power in range(4)]
                out[axis][part.within(box)] = horner(per_row, across)


def horner(coefficients: Array | list[Array], variable: Array) -> Array:
    result: Array = coefficients[0]
    for coefficient in coefficients[1:]:
        result = result * variable + coefficient
    return result
