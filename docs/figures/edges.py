"""A close-up of an image's corner and of a nodata edge, beside GDAL's cubic."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from docs.figures import style
from docs.figures.interpolators import GDAL, Floats, largest, resample, rms, subdivided

_SIZE, _SHOWN, _PARTS = 20, 12, 15  # the far borders stay out of view
_EXTENT = (-0.5, _SHOWN - 0.5, _SHOWN - 0.5, -0.5)
_FAINTEST, _STRONGEST = 1e-3, 0.3


def _surface(rows: Floats, columns: Floats) -> Floats:
    return np.sin(0.45 * columns + 0.2 * rows + 0.5) * np.cos(0.35 * rows - 0.9)


def _scenes() -> dict[str, tuple[Floats, int]]:
    """Each has its samples, and the row and column at which the close-up starts."""
    rows, columns = np.indices((_SIZE, _SIZE))
    samples = _surface(rows, columns)
    holed = np.where(rows + 2 * columns < 24, np.nan, samples)
    return {"Image corner": (samples, 0), "Nodata edge (hatched)": (holed, 4)}


def _errors(name: str, samples: Floats, start: int) -> Floats:
    positions = start + subdivided(_SHOWN, _PARTS)
    return resample(name, samples, positions, positions) - _surface(positions[:, None], positions)


def draw() -> Figure:
    figure = style.new_figure(7)
    panels = figure.subplots(2, 3)
    scale = LogNorm(_FAINTEST, _STRONGEST, clip=True)
    for row, (title, (samples, start)) in zip(panels, _scenes().items(), strict=True):
        shown = samples[start : start + _SHOWN, start : start + _SHOWN]
        source = row[0].imshow(shown, extent=_EXTENT, cmap="gray", vmin=-1, vmax=1)
        _label(row[0], f"{title}\nsource samples")
        for axes, name in zip(row[1:], ("cubic", GDAL), strict=True):
            errors = _errors(name, samples, start)
            sizes = np.maximum(np.abs(errors), _FAINTEST)  # 0 has no logarithm and would be a hole
            image = axes.imshow(sizes, extent=_EXTENT, cmap="viridis", norm=scale)
            _label(axes, f"{name}\nRMS {rms(errors):.4f}, largest {largest(errors):.3f}")
    below = {"location": "bottom", "format": "%g", "shrink": 0.85}
    figure.colorbar(source, ax=panels[:, 0], label="Value", aspect=14, **below)
    figure.colorbar(
        image, ax=panels[:, 1:], label="Absolute error", aspect=29, extend="min", **below
    )
    return figure


def _label(axes: Axes, title: str) -> None:
    axes.set(title=title, xlabel="Column", ylabel="Row")
    axes.patch.set(hatch="///", edgecolor="#999999")  # shows through where the image is NaN
    axes.label_outer()
