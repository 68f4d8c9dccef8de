"""From sums to stored samples: round half up, saturate, and keep off the nodata value."""

from typing import Any

import numpy as np

from georectify.sampling.model import Array, Canvas


def store(values: Array, canvas: Canvas, band: int, where: tuple[Array, ...]) -> None:
    """Write the values that are not NaN to their pixels of one band."""
    valid = ~np.isnan(values)
    index: Any = (band, *(axis[valid] for axis in where))
    canvas.samples[index] = as_stored(values[valid], canvas.samples.dtype, canvas.nodata)
    canvas.valid[index] = True


def as_stored(values: Array, dtype: np.dtype[Any], nodata: Array | None) -> Array:
    exact = values.astype(np.float64)
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        stored = np.clip(exact, limits.min, limits.max).astype(dtype)
    else:
        stored = _round_half_up(exact, dtype)
    if nodata is None:
        return stored
    below, above = neighbours(nodata)
    return np.where(stored == nodata, np.where(exact < nodata, below, above), stored)


def neighbours(nodata: Array) -> tuple[Array, Array]:
    """The values next to nodata, below and above. At the end of the range, both are inward."""
    if nodata.dtype.kind == "f":
        with np.errstate(over="ignore"):
            below, above = np.nextafter(nodata, -np.inf), np.nextafter(nodata, np.inf)
        return np.where(np.isinf(below), above, below), np.where(np.isinf(above), below, above)
    below, above = nodata - 1, nodata + 1
    return np.where(below > nodata, above, below), np.where(above < nodata, below, above)


def _round_half_up(exact: Array, dtype: np.dtype[Any]) -> Array:
    limits = np.iinfo(dtype)
    # The largest 64-bit integer rounds up as a float, so it cannot be reached by a cast.
    full = exact >= float(limits.max)
    exact = np.where(full, 0, np.maximum(exact, limits.min))
    whole = np.floor(exact)
    # Not floor(x + 0.5): that sum can itself round up.
    rounded: Array = (whole + (exact - whole >= 0.5)).astype(dtype)
    rounded[full] = limits.max
    return rounded
