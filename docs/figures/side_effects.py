"""What accuracy on smooth data costs: noise, overshoot, voided borders and bent ramps."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio

from docs.figures.interpolators import Floats, largest, resample, rms, subdivided

_LANDSCAPE = Path(__file__).parents[2] / "data" / "landscape.tif"
_SIZE = 64  # even the spline's stencil is complete in the middle
_MIDDLE = _SIZE // 2
_MIDDLE_ROWS = np.array([_MIDDLE, _MIDDLE + 1.0])
_FRACTIONS = (np.arange(32) + 0.5) / 32
# Tenths cover both the ramp of the stretch and the whole numbers.
_SHRINK_FACTORS = np.arange(13, 41) / 10


def noise_gain_inside(name: str) -> float:
    return _noise_gain(name, _MIDDLE)


def noise_gain_at_edge(name: str, edge: str = "keys") -> float:
    return _noise_gain(name, 0, edge)


def _noise_gain(name: str, column: int, edge: str = "keys") -> float:
    """The RMS that unit white noise leaves along one axis, between a column and the next.

    Each row holds an impulse, so a column of the result lists the weights of one position.
    """
    margin = 3  # GDAL would turn bilinear in the first and last rows
    impulses = np.pad(np.eye(_SIZE), ((margin, margin), (0, 0)))
    weights = resample(name, impulses, margin + np.arange(_SIZE), column + _FRACTIONS, edge=edge)
    return rms(np.linalg.norm(weights, axis=0))


def noise_gain_in_outer_half_pixel(name: str) -> float:
    """The rule there is not linear, so this takes real noise rather than impulses."""
    noise = np.random.default_rng(0).normal(size=(40_000, 8))
    values = resample(name, noise, np.arange(len(noise)), subdivided(1, 16)[:8])
    return rms(values) / rms(noise[:, 0])


def rough_error_at_edge(name: str, edge: str = "keys") -> float:
    """RMS error in DN, when the first dropped column is predicted from every other column."""
    with rasterio.open(_LANDSCAPE) as dataset:
        band = dataset.read(1)[128:384, 128:384].astype(float)  # clear of the nodata collar
    rows, columns = np.arange(4, len(band) - 4), np.array([0.5, 1.5])
    errors = [
        resample(name, band[:, left::2], rows, columns, edge=edge)[:, 0] - band[rows, left + 1]
        for left in range(0, 200, 4)
    ]
    return rms(np.array(errors))


def overshoot(name: str) -> float:
    """Beyond a step from 0 to 1."""
    step = _repeated(np.arange(_SIZE) >= _MIDDLE)
    return float(resample(name, step, _MIDDLE_ROWS, _MIDDLE + _FRACTIONS).max() - 1)


def voided_border(name: str) -> float:
    """How far in from the image's border `edge: nodata` reaches, in source pixels."""
    parts = 4
    flat = np.ones((_SIZE, _SIZE))
    values = resample(name, flat, _MIDDLE_ROWS, subdivided(_MIDDLE, parts), edge="nodata")
    return np.count_nonzero(np.isnan(values[0])) / parts


def ramp_shift(name: str) -> float:
    """The largest error on a ramp of slope 1, which is a shift in source pixels."""
    return largest(_ramp_errors(name, _MIDDLE + _FRACTIONS))


def shrunk_ramp_shifts(name: str) -> tuple[float, float]:
    """The same with a stretched kernel: away from the border, and with the border included."""
    errors = [
        _ramp_errors(name, np.arange(factor / 2 - 0.5, 4 * _SIZE - factor / 2, factor))
        for factor in _SHRINK_FACTORS
    ]
    return max(largest(each[8:-8]) for each in errors), max(map(largest, errors))


def _ramp_errors(name: str, columns: Floats) -> Floats:
    return resample(name, _repeated(np.arange(4 * _SIZE)), _MIDDLE_ROWS, columns)[0] - columns


def _repeated(row: Floats) -> Floats:
    return np.tile(row.astype(float), (_SIZE, 1))
