"""Inverting a smooth function of the plane."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from georectify.sampling import Floats

_CONVERGED = 1e-7  # pixels
_MOST_STEPS = 40


def inverted(
    function: Callable[[Floats, NDArray[np.intp]], Floats],
    pixels: Floats,
    start: Floats,
    scale: float,
) -> Floats:
    """The points that `function` takes to `pixels`, by Newton's method; NaN where there is none.

    Steps from `start` are at most half of `scale`, and may not cross a fold, so the answer is on
    the sheet of the function that `start` is on. The function is also told which of the
    pixels each point is for.
    """
    found = np.broadcast_to(start, pixels.shape).copy()
    result, active = np.full(pixels.shape, np.nan), np.arange(pixels.shape[1])
    nudge, orientation = 1e-6 * scale, None
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for _ in range(_MOST_STEPS):
            here = function(found, active)
            (a, d), (b, e) = (
                (function(found + step, active) - here) / nudge
                for step in nudge * np.eye(2)[..., None]
            )
            area = a * e - b * d
            orientation = np.sign(area) if orientation is None else orientation
            across, down = pixels[:, active] - here
            step = np.array([e * across - b * down, a * down - d * across]) / area
            found += step * np.minimum(1, 0.5 * scale / np.hypot(*step))
            alive = area * orientation > 0
            done = alive & (np.hypot(across, down) < _CONVERGED)
            result[:, active[done]] = found[:, done]
            alive &= ~done
            if not alive.any():
                break
            active, found, orientation = active[alive], found[:, alive], orientation[alive]
    return result
