"""Where to look for tie points, and which of the first, far-reaching matches to believe."""

import math

import numpy as np
from numpy.typing import NDArray

from georectify.box import Box
from georectify.sampling import Floats

_AGREEMENT = 3.0  # pixels
_STRAIN = 0.03  # how much two matches may disagree besides, as a share of their distance


def window_grid(area: Box, side: int, most: int) -> list[Box]:
    """Up to about `most` squares, spread evenly over `area`. They overlap by about half at most."""
    room = np.array([area.width, area.height]) - side
    if room.min() < 0:
        return []
    spacing = max(side / 2, math.sqrt(area.area / most), room.max() / most)
    lefts, tops = (
        _spread(start, span, spacing) for start, span in zip(area[:2], room, strict=True)
    )
    return [Box(0, 0, side, side).moved(left, top) for top in tops for left in lefts]


def _spread(start: int, span: int, spacing: float) -> list[int]:
    count = round(span / spacing) + 1
    offsets = np.linspace(0, span, count) if count > 1 else [span / 2]
    return [round(start + offset) for offset in offsets]


def consensus(centres: Floats, shifts: Floats) -> NDArray[np.bool_]:
    """The largest group of matches that agree with one of them. False ones go every way."""
    apart, differing = (np.hypot(*(each[..., None] - each[:, None])) for each in (centres, shifts))
    agreeing = differing <= _AGREEMENT + _STRAIN * apart
    return np.asarray(agreeing[agreeing.sum(axis=1).argmax()])
