"""How far to stretch the kernel at each pixel, so that shrinking does not alias."""

from __future__ import annotations

import numpy as np

from georectify.sampling.model import Floats, Method

# Up to the first scale the kernel is plain; from the second it is stretched by the scale.
PLAIN_SCALE, FULL_SCALE = 1.25, 1.5
_LEAST_BOX, _MOST_STRETCH = 1e-6, 2.0**28


def local_scales(positions: Floats, period: int | None) -> Floats:
    """Source pixels to an output pixel, along each source axis, as (2, row, column).

    `positions` has a margin of one pixel. The scale is the length of a coordinate's gradient, so
    rotation alone gives 1. `period` is the number of columns after which the source repeats.
    """
    slopes = []
    for steps, axis in (
        (np.diff(positions[:, 1:-1], axis=2), 2),
        (np.diff(positions[..., 1:-1], axis=1), 1),
    ):
        if period:
            steps[0] -= period * np.round(steps[0] / period)
        steps = np.moveaxis(np.square(steps, out=steps), axis, 0)
        # The smaller of the two sides, since the other may be across a cut or off the globe.
        slopes.append(np.moveaxis(np.fmax(np.fmin(steps[1:], steps[:-1]), 0), 0, axis))
    scales: Floats = np.sqrt(np.add(*slopes, order="C"))
    # Round a pole the columns crowd without limit, and one whole turn is enough.
    np.minimum(scales[0], period or _MOST_STRETCH, out=scales[0])
    np.minimum(scales[1], _MOST_STRETCH, out=scales[1])
    return scales


def stretches(scales: Floats, method: Method) -> Floats:
    """Like `scales`, but 0 along both axes where the plain kernel applies."""
    if method.kernel.rule != "convolve":
        return np.maximum(scales, _LEAST_BOX)
    ramp = 1 + (scales - PLAIN_SCALE) * ((FULL_SCALE - 1) / (FULL_SCALE - PLAIN_SCALE))
    stretch = np.maximum(np.minimum(scales, ramp), 1)
    # A scale of exactly 1.25 arrives with the rounding of the positions.
    result: Floats = stretch * (stretch > 1 + 1e-6).any(axis=0)
    return result
