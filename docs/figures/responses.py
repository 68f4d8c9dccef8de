"""The kernels and their spectra, found as each interpolator's response to an impulse."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from docs.figures import style
from docs.figures.interpolators import Floats
from georectify import interpolate

# Eight lines in one panel would hide each other. Both show cubic, as the yardstick.
_PANELS = {
    "Up to third order": ("nearest", "linear", "rifman", "cubic"),
    "Fourth order and Lanczos": ("lagrange", "cubic6", "spline", "lanczos", "cubic"),
}
_REACH = 16  # samples, which is past the end of the spline
_STEP = 1 / 128
# Midpoints, so that none falls on the jump of nearest.
_DISTANCES = np.arange(-_REACH, _REACH, _STEP) + _STEP / 2


def impulse_response(name: str) -> Floats:
    middle = 2 * _REACH  # far enough in that no edge condition applies
    impulse = np.zeros((1, 2 * middle + 1))
    impulse[0, middle] = 1
    return interpolate(impulse, 0, middle + _DISTANCES, resampling=name)


def amplitude_spectrum(name: str) -> tuple[Floats, Floats]:
    """Frequencies in cycles per sample, and the gain at each."""
    length = 16 * len(_DISTANCES)  # padded, for a smooth curve
    gains = np.abs(np.fft.rfft(impulse_response(name), length)) * _STEP
    return np.fft.rfftfreq(length, _STEP), gains


def draw_kernels() -> Figure:
    figure = style.new_figure(3.5)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, names) in zip(panels, _PANELS.items(), strict=True):
        for name in names:
            axes.plot(_DISTANCES, impulse_response(name), label=name, **style.LINES[name])
        axes.set(title=title, xlim=(-3.5, 3.5), xlabel="Distance s (samples)")
        axes.grid()
        axes.legend(loc="upper right")
    panels[0].set_ylabel("Weight u(s)")
    return figure


def draw_spectra() -> Figure:
    figure = style.new_figure(5.6)
    panels = figure.subplots(2, 2, sharex=True, sharey="row")
    for (upper, lower), (title, names) in zip(panels.T, _PANELS.items(), strict=True):
        for axes in (upper, lower):
            axes.axvspan(0, 0.5, color="#f2f2f2", label="ideal passband")
            for name in names:
                axes.plot(*amplitude_spectrum(name), label=name, **style.LINES[name])
            axes.grid()
        upper.set_title(title)
        upper.legend(loc="upper right")
        lower.set(xlim=(0, 2), xlabel="Frequency (cycles per sample)")
        lower.set(yscale="log", ylim=(1e-4, 1.5))
    panels[0, 0].set_ylabel("Amplitude")
    panels[1, 0].set_ylabel("Amplitude, logarithmic")
    return figure
