"""How fast the largest error falls as the samples of a smooth function get closer."""

from __future__ import annotations

from functools import cache

import numpy as np
from matplotlib.figure import Figure

from docs.figures import style
from docs.figures.interpolators import COMPARED, Floats, largest, resample, subdivided

_INTERVALS = np.array([8, 16, 32, 64, 128, 256])
_FITTED = slice(-3, None)  # an order describes the limit, so the coarse grids stay out of the fit
_PARTS = 5


def _surface(y: Floats, x: Floats) -> Floats:
    return np.sin(3 * x + 0.4) * np.cos(2 * y - 0.3) + np.exp(x * y)


def _largest_error(name: str, intervals: int, outer_half_pixel: bool) -> float:
    knots = np.linspace(0, 1, intervals + 1)
    between = np.linspace(0, intervals, _PARTS * intervals + 1)
    positions = subdivided(intervals + 1, _PARTS) if outer_half_pixel else between
    values = resample(name, _surface(knots[:, None], knots), positions, positions)
    return largest(values - _surface(positions[:, None] / intervals, positions / intervals))


@cache
def largest_errors(name: str, outer_half_pixel: bool) -> Floats:
    return np.array([_largest_error(name, count, outer_half_pixel) for count in _INTERVALS])


def order(name: str, outer_half_pixel: bool = False) -> float:
    errors = largest_errors(name, outer_half_pixel)
    return float(np.polyfit(-np.log(_INTERVALS[_FITTED]), np.log(errors[_FITTED]), 1)[0])


def draw() -> Figure:
    figure = style.new_figure(4.6)
    axes = figure.subplots()
    # In the order of the lines' left ends, so that the legend reads like the plot.
    for name in sorted(COMPARED, key=lambda name: -largest_errors(name, False)[-1]):
        label = f"{name}: {order(name):.2f}"
        errors = largest_errors(name, False)
        axes.loglog(1 / _INTERVALS, errors, marker=".", label=label, **style.LINES[name])
    axes.set_xticks(1 / _INTERVALS, [f"1/{count}" for count in _INTERVALS])
    axes.minorticks_off()
    axes.set(
        title="sin(3x + 0.4) cos(2y - 0.3) + exp(xy) on the unit square",
        xlabel="Sample spacing",
        ylabel="Largest error, edges included",
    )
    axes.grid()
    figure.legend(loc="outside right center", title="Fitted order", handlelength=3)
    return figure
