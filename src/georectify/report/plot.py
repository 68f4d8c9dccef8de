"""A drawing with equal scales in x and y.

matplotlib draws only the shapes. The page lays the text over them, so that it stays legible at
any size, is escaped like all other text, and may be in any script.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from georectify.grid import Bounds
from georectify.report.pictures import data_uri

BLUE, RED, INK = "#1d5c96", "#c2410c", "#1f2933"

_WIDTH_INCHES, _DOTS_PER_INCH = 6.5, 200
_FLATTEST, _TALLEST = 0.3, 0.9  # height over width


class Label(NamedTuple):
    text: str
    left: float  # in per cent of the drawing
    top: float
    style: str = ""


@dataclass(frozen=True)
class Plot:
    uri: str
    x_ticks: list[Label]
    y_ticks: list[Label]
    labels: list[Label]


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((step for step in (2, 5) if step * power <= value), default=1)


class Drawing:
    """Shows `bounds`, and more where that is needed for a shape that suits a page."""

    def __init__(self, bounds: Bounds, y_down: bool) -> None:
        left, bottom, right, top = bounds
        self.width = max(right - left, (top - bottom) / _TALLEST)
        self.height = max(top - bottom, self.width * _FLATTEST)
        self._x = (left + right - self.width) / 2, (left + right + self.width) / 2
        low, high = (bottom + top - self.height) / 2, (bottom + top + self.height) / 2
        self._y = (high, low) if y_down else (low, high)
        size = _WIDTH_INCHES, _WIDTH_INCHES * self.height / self.width
        figure = Figure(size, _DOTS_PER_INCH, facecolor="white", frameon=True)
        figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(figure)
        self.axes = figure.add_axes((0, 0, 1, 1), xlim=self._x, ylim=self._y)
        self.axes.set_axis_off()

    def label(self, text: str, x: float, y: float, style: str = "") -> Label:
        (left, right), (bottom, top) = self._x, self._y
        across, down = (x - left) / (right - left), (y - top) / (bottom - top)
        return Label(text, round(100 * across, 2), round(100 * down, 2), style)

    def finish(
        self, tick_text: Callable[[float, float], str], labels: list[Label], most_bytes: int
    ) -> Plot:
        """`tick_text` is given a coordinate and the step between ticks."""
        step = round_down(self.width / 2.4)
        y_step = min(step, round_down(self.height / 2.4))
        x_ticks, y_ticks = _ticks(self._x, step), _ticks(self._y, y_step)
        for draw_line, ticks in ((self.axes.axvline, x_ticks), (self.axes.axhline, y_ticks)):
            for tick in ticks:
                draw_line(tick, color=INK, alpha=0.18, linewidth=0.4, linestyle="-", zorder=1.5)
        colours = np.frombuffer(self._canvas.print_to_buffer()[0], np.uint8)  # type: ignore[no-untyped-call]
        width, height = self._canvas.get_width_height()
        return Plot(
            data_uri(colours.reshape(height, width, 4)[..., :3], most_bytes),
            [self.label(tick_text(x, step), x, self._y[0]) for x in x_ticks],
            [self.label(tick_text(y, y_step), self._x[0], y) for y in y_ticks],
            labels,
        )


def _ticks(limits: tuple[float, float], step: float) -> list[float]:
    low, high = sorted(limits)
    margin = (high - low) / 40  # a label in a corner would stick out
    first, last = math.ceil((low + margin) / step), math.floor((high - margin) / step)
    return [count * step for count in range(first, last + 1)]
