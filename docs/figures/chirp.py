"""The test of Keys' Fig. 3: sin(r^2 / 2) on 64 x 64 samples, magnified to 350 x 336."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from docs.figures import style
from docs.figures.interpolators import COMPARED, Floats, largest, resample, rms

_SPACING = 0.132119066
_LAST = 63
# The first and last samples of the two grids coincide.
_ROWS, _COLUMNS = np.linspace(0, _LAST, 336), np.linspace(0, _LAST, 350)


def _surface(rows: Floats, columns: Floats) -> Floats:
    return np.sin(((rows * _SPACING) ** 2 + (columns * _SPACING) ** 2) / 2)


_SAMPLES = _surface(*np.indices((_LAST + 1, _LAST + 1)))


@cache
def errors(name: str) -> Floats:
    return resample(name, _SAMPLES, _ROWS, _COLUMNS) - _surface(_ROWS[:, None], _COLUMNS)


def interior_errors(name: str) -> Floats:
    """Two samples or more from the border, where cubic needs no edge condition."""
    rows, columns = ((axis >= 2) & (axis <= _LAST - 2) for axis in (_ROWS, _COLUMNS))
    return errors(name)[np.ix_(rows, columns)]


def draw_magnified() -> Figure:
    figure = style.new_figure(4.4)
    images = {
        "sin(r²/2), 64 x 64 samples": _SAMPLES,
        "Magnified to 350 x 336 by cubic": resample("cubic", _SAMPLES, _ROWS, _COLUMNS),
    }
    panels = figure.subplots(1, 2)
    for axes, (title, values) in zip(panels, images.items(), strict=True):
        image = _show(axes, values, title, cmap="gray", vmin=-1, vmax=1)
    figure.colorbar(image, ax=panels, label="Value", shrink=0.85)
    return figure


def draw_errors() -> Figure:
    figure = style.new_figure(8.5)
    figure.set_dpi(160)  # a pixel for each value, or the drawing adds a moire of its own
    # The errors span three decades, and one linear scale would leave most panels blank.
    scale = SymLogNorm(0.01, vmin=-1, vmax=1)
    panels = figure.subplots(3, 3)
    for axes, name in zip(panels.flat, COMPARED, strict=True):
        error = errors(name)
        title = f"{name}\nRMS {rms(error):.4f}, largest {largest(error):.3f}"
        image = _show(axes, error, title, cmap="RdBu_r", norm=scale)
    label = "Interpolated minus true (linear within ±0.01, then logarithmic)"
    figure.colorbar(image, ax=panels, label=label, shrink=0.6, format="%g")
    return figure


def _show(axes: Axes, values: Floats, title: str, **colours: Any) -> AxesImage:
    end = _LAST * _SPACING
    down, across = (end / (count - 1) / 2 for count in values.shape)
    image = axes.imshow(values, extent=(-across, end + across, end + down, -down), **colours)
    axes.set(title=title, xlabel="x", ylabel="y", xticks=range(0, 9, 2), yticks=range(0, 9, 2))
    axes.label_outer()
    return image
