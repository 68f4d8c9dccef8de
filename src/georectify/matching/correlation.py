"""Finding one window in another by their structure, whatever their brightness and contrast."""

import numpy as np
from scipy import fft, ndimage

from georectify.sampling import Array, Floats

MARGIN = 3  # pixels on each side of a window, which the gradient uses up
_SMOOTHING = 0.9  # pixels
_LEAST_COVER = 0.5  # of a window's weight, by pixels that are valid in both images
# Unrelated windows correlate by about 3 / side. Each of these three tests drops cloud, water and
# changed ground; the last also drops a lone straight edge, along which any shift fits.
_LEAST_CORRELATION_BY_SIDE = 11.0
_MOST_RUNNER_UP = 0.8
_LEAST_ROUNDNESS = 0.12


def structure(bands: Array) -> Array:
    """The direction of the edges, as complex numbers; NaN beside invalid pixels. Less `MARGIN`.

    Squaring the gradient doubles its angle, so an edge looks the same with its contrast reversed.
    Strong and middling edges count alike, so a bright cloud cannot outvote the ground.
    """
    inner = np.s_[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
    across, down = (
        ndimage.gaussian_filter(bands, _SMOOTHING, order, radius=MARGIN, axes=(1, 2))[inner]
        for order in ((0, 1), (1, 0))
    )
    total, count = np.zeros(across.shape[1:], np.complex64), np.zeros(across.shape[1:], np.float32)
    for gradient in across + 1j * down:
        valid = np.isfinite(gradient)
        if valid.any() and (size := np.abs(gradient[valid]).max()):
            gradient = np.where(valid, gradient / size, 0)
            power = np.abs(gradient) ** 2
            total += gradient**2 / (power + np.median(power[valid]) + 1e-8)
        count += valid
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def has_enough_data(window: Array) -> bool:
    return bool(np.mean(np.isfinite(window)) >= _LEAST_COVER)


def find_shift(template: Array, search: Array, lenient: bool = False) -> Floats | None:
    """(columns, rows) from the middle of `search` to where `template` lies; None if unsure.

    `lenient` is for matches that will have to agree with each other.
    """
    scores = _correlation(template, search)
    row, col = np.unravel_index(scores.argmax(), scores.shape)
    peak = scores[row, col]
    if not (0 < row < len(scores) - 1 and 0 < col < len(scores) - 1):
        return None
    if peak < (_LEAST_CORRELATION_BY_SIDE - 3 * lenient) / len(template):
        return None
    offset = _summit(scores[row - 1 : row + 2, col - 1 : col + 2])
    scores[max(row - 3, 0) : row + 4, max(col - 3, 0) : col + 4] = 0
    if offset is None or scores.max() > (_MOST_RUNNER_UP + 0.1 * lenient) * peak:
        return None
    return np.array([col, row]) - (len(scores) - 1) / 2 + offset


def _correlation(template: Array, search: Array) -> Array:
    """The correlation coefficient at each shift, over the pixels that are valid in both."""
    taper = np.sin(np.pi * (np.arange(len(template), dtype=np.float32) + 0.5) / len(template))
    taper = np.outer(taper, taper) / taper.sum() ** 2
    shape, count = (fft.next_fast_len(len(search)),) * 2, len(search) - len(template) + 1

    def spectra(window: Array, weights: Array | float) -> Array:
        valid, values = np.isfinite(window), np.nan_to_num(window)
        powers = np.array([valid, values, np.abs(values) ** 2], np.complex64) * weights
        return np.asarray(fft.fft2(powers, shape))

    first, second = spectra(template, taper).conj(), spectra(search, 1.0)
    products = first[[0, 1, 2, 0, 0, 1]] * second[[0, 0, 0, 1, 2, 1]]
    cover, sum_t, power_t, sum_s, power_s, cross = fft.ifft2(products, overwrite_x=True)[
        :, :count, :count
    ]
    enough = cover.real >= _LEAST_COVER
    cover = np.where(enough, cover.real, 1)
    spread_t, spread_s = (
        np.maximum(power.real - np.abs(total) ** 2 / cover, 1e-3)
        for power, total in ((power_t, sum_t), (power_s, sum_s))
    )
    return np.asarray(enough * (cross - sum_t * sum_s / cover).real / np.sqrt(spread_t * spread_s))


def _summit(around: Array) -> Floats | None:
    """The top of the Gaussian through 3 x 3 scores, if it is a peak and not a ridge.

    A score of exactly 0 is one that could not be worked out.
    """
    s = np.log(np.maximum(around, 0.05 * around[1, 1]), dtype=np.float64)
    slope = np.array([s[1, 2] - s[1, 0], s[2, 1] - s[0, 1]]) / 2
    twist = (s[2, 2] + s[0, 0] - s[0, 2] - s[2, 0]) / 4
    curvature = np.array(
        [[s[1, 2] + s[1, 0] - 2 * s[1, 1], twist], [twist, s[2, 1] + s[0, 1] - 2 * s[1, 1]]]
    )
    steep, shallow = np.linalg.eigvalsh(curvature)
    if not around.all() or not shallow < _LEAST_ROUNDNESS * steep:
        return None
    offset = -np.linalg.solve(curvature, slope)
    return offset if np.abs(offset).max() < 1 else None
