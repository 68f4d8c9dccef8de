"""The two formulas of geometry that are evaluated often enough to need the core."""

import numpy as np

from georectify.sampling.model import Floats


def thin_plate(points: Floats, centres: Floats, weights: Floats, out: Floats) -> None:
    """The sum of weight * r^2 log(r^2) over the centres. Every array is (2, count).

    The core has its own logarithm, so the two agree to rounding rather than to the bit.
    """
    out[...] = 0
    for (x, y), weight in zip(centres.T, weights.T, strict=True):
        squared = (points[0] - x) ** 2 + (points[1] - y) ** 2
        out += weight[:, None] * (squared * np.log(np.maximum(squared, 1e-300)))


def rational_cubics(points: Floats, coefficients: Floats, out: Floats) -> None:
    """Two ratios of cubics in three variables, in RPC00B's order of terms.

    `points` is (3, count), `coefficients` (4, 20) and `out` (2, count).
    """
    x, y, z = points
    xx, yy, zz, xy = x * x, y * y, z * z, x * y
    terms = [x, y, z, xy, x * z, y * z, xx, yy, zz, xy * z, xx * x, x * yy, x * zz, xx * y]
    terms += [yy * y, y * zz, xx * z, yy * z, zz * z]
    with np.errstate(invalid="ignore", divide="ignore"):
        sums = [
            sum((c * term for c, term in zip(row[1:], terms, strict=True)), row[0])
            for row in coefficients
        ]
        out[...] = sums[0] / sums[1], sums[2] / sums[3]
