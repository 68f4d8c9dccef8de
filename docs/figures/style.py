"""What the figures have in common: colours, type and the file format."""

from __future__ import annotations

from pathlib import Path

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from docs.figures.interpolators import GDAL

_WIDTH_INCHES = 9
_PALETTE_SIZE = 160

# Okabe and Ito's colour-blind-safe hues, with dashes as a second cue.
LINES = {
    "nearest": {"color": "#777777", "linestyle": "-"},
    "rifman": {"color": "#D55E00", "linestyle": "--"},
    "linear": {"color": "#56B4E9", "linestyle": "-"},
    "cubic": {"color": "#000000", "linestyle": "-"},
    "cubic6": {"color": "#0072B2", "linestyle": "--"},
    "lagrange": {"color": "#E69F00", "linestyle": "-"},
    "spline": {"color": "#009E73", "linestyle": "-."},
    "lanczos": {"color": "#CC79A7", "linestyle": "-"},
    GDAL: {"color": "#000000", "linestyle": ":"},
}


def apply() -> None:
    matplotlib.rcdefaults()  # a user's own settings must not change the images
    matplotlib.rcParams.update(
        {
            "axes.titlesize": 10,
            "figure.dpi": 110,
            "font.size": 9,
            "grid.color": "#e6e6e6",
            "image.interpolation": "nearest",
            "legend.frameon": False,
            "lines.linewidth": 1.4,
        }
    )


def new_figure(height_inches: float) -> Figure:
    return Figure(figsize=(_WIDTH_INCHES, height_inches), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """With a palette, which keeps the files small enough to live in the repository."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    # The first spares the rare ends of a colour scale; the second keeps flat colours true.
    has_scale = any(axes.images for axes in figure.axes)
    method = Image.Quantize.MAXCOVERAGE if has_scale else Image.Quantize.MEDIANCUT
    image.convert("RGB").quantize(_PALETTE_SIZE, method).save(path, optimize=True)
