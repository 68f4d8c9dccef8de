"""rectify_array and interpolate."""

from __future__ import annotations

import numpy as np

from comparison.calls.showing import show, show_error
from georectify import Grid, interpolate, rectify_array

SMOOTH_KERNELS = ("cubic", "linear", "rifman", "cubic6", "lagrange", "spline", "lanczos")
SOURCE = Grid.from_bounds("EPSG:32632", (600_000, 5_300_000, 602_400, 5_301_800), 80, 60)
FINE = Grid.from_bounds("EPSG:4326", (10.335, 47.84, 10.375, 47.865), 130, 110)
COARSE = Grid.from_bounds(FINE.crs, FINE.bounds, 30, 25)


def image() -> np.ndarray:
    """Noise, with a hole of zeros."""
    values = np.random.default_rng(1).uniform(1, 250, (3, *SOURCE.shape))
    values[:, 20:28, 30:45] = 0
    return values


def show_rectified(values: np.ndarray) -> None:
    for kernel in (*SMOOTH_KERNELS, "nearest", "average", "mode"):
        for name, grid in (("fine", FINE), ("coarse", COARSE)):
            show(f"{kernel} {name}", rectify_array, values, SOURCE, grid, resampling=kernel)
    for dtype in ("uint8", "int16", "float32", "complex64"):
        show(dtype, rectify_array, values.astype(dtype), SOURCE, FINE, nodata=0)
    for edge in ("keys", "replicate", "nodata"):
        show(f"edge {edge}", rectify_array, values[0], SOURCE, FINE, src_nodata=0, edge=edge)
    show("clipped", rectify_array, values, SOURCE, FINE, clip_overshoot=True, dtype="uint8")
    show_error("wrong shape", rectify_array, values, FINE, SOURCE)
    show_error("wrong option", rectify_array, values, SOURCE, FINE, cubic_a="steep")


def show_masked(values: np.ndarray) -> None:
    for dtype in ("uint8", "float32"):
        masked = np.ma.masked_equal(values.astype(dtype), 0)
        show(f"masked {dtype}", rectify_array, masked, SOURCE, FINE)
        show(f"masked {dtype} points", interpolate, masked, np.linspace(-2, 62, 99), 31.3)


def show_interpolated(values: np.ndarray) -> None:
    rows, columns = np.linspace(-2, 62, 50)[:, None], np.linspace(-2, 82, 70)
    for kernel in (*SMOOTH_KERNELS, "nearest"):
        show(f"points {kernel}", interpolate, values, rows, columns, resampling=kernel, nodata=0)
    show("one point", interpolate, values[0], 3, 0.5, cubic_a=-0.75)
    show_error("unknown option", interpolate, values, 3, 0.5, crs=4326)


if __name__ == "__main__":
    show_rectified(image())
    show_masked(image())
    show_interpolated(image())
