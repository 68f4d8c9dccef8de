"""Source positions: (0, 0) is the outer corner of the first pixel, and NaN is nowhere."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.sampling.model import Array, Floats, Patches, Positions, take_strays


@dataclass(frozen=True)
class Split:
    """Positions along one axis, taken apart in float64 before anything is narrowed."""

    index: NDArray[np.intp]  # of the last sample at or before the position
    fraction: Floats  # of the way from that sample to the next
    home: NDArray[np.intp]  # 0 or 1: which of those two pixels contains the position

    def select(self, chosen: Array) -> Split:
        return Split(self.index[chosen], self.fraction[chosen], self.home[chosen])


def split(coordinates: Floats, origin: int) -> Split:
    index = np.floor(coordinates - 0.5)
    home = np.floor(coordinates) - index
    return Split(index.astype(np.intp) - origin, coordinates - 0.5 - index, home.astype(np.intp))


def inside(cols: Floats, rows: Floats, limits: Box) -> NDArray[np.bool_]:
    across = (cols >= limits.left) & (cols < limits.right)
    return across & (rows >= limits.top) & (rows < limits.bottom)


def as_arrays(positions: Positions | Patches) -> tuple[Floats, Floats]:
    if isinstance(positions, Positions):
        return positions.cols, positions.rows
    out = np.full((2, *positions.shape), np.nan)
    evaluate_patches(positions, out)
    return out[0], out[1]


def survey(positions: Positions | Patches, limits: Box) -> Box | None:
    """A box that contains every position within `limits`. For patches, the core's is not tight."""
    cols, rows = as_arrays(positions)
    chosen = inside(cols, rows, limits)
    if not chosen.any():
        return None
    cols, rows = cols[chosen], rows[chosen]
    return Box(int(cols.min()), int(rows.min()), int(cols.max()) + 1, int(rows.max()) + 1)


def evaluate_patches(patches: Patches, out: Floats) -> None:
    """Write the positions that the patches give to `out`, which is (2, row, column)."""
    for terms, corners in zip(patches.terms, patches.boxes.tolist(), strict=True):
        whole = Box(*corners)
        part = whole.clipped(patches.box)
        if part.area:
            across = np.arange(part.left, part.right, dtype=np.float64) - whole.left
            down = np.arange(part.top, part.bottom, dtype=np.float64)[:, None] - whole.top
            for axis in range(2):
                per_row = [horner(terms[axis, :, power], down) for power in range(4)]
                positions = horner(per_row, across)
                take_strays(positions, patches.overlap)
                out[axis][part.within(patches.box)] = positions


def local_scales(positions: Floats, period: float, out: Floats) -> None:
    """The length of each coordinate's gradient. `positions` has a margin of one pixel all round.

    Columns repeat after `period`, unless that is 0.
    """

    def squared_slope(before: Floats, after: Floats) -> Floats:
        changes = np.abs(np.array([before, after]) - positions[:, 1:-1, 1:-1])
        if period:
            changes[:, 0] = np.fmin(changes[:, 0], np.abs(changes[:, 0] - period))
        # The smaller of the two sides, since the other may be across a cut or off the globe.
        return np.asarray(np.nan_to_num(np.fmin(*changes**2), posinf=0))

    with np.errstate(invalid="ignore", over="ignore"):
        across = squared_slope(positions[:, 1:-1, :-2], positions[:, 1:-1, 2:])
        np.sqrt(across + squared_slope(positions[:, :-2, 1:-1], positions[:, 2:, 1:-1]), out=out)


def horner(coefficients: Array | list[Array], variable: Array) -> Array:
    result: Array = coefficients[0]
    for coefficient in coefficients[1:]:
        result = result * variable + coefficient
    return result
