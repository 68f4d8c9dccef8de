"""One way to call georectify's kernels and GDAL's, so that all are asked the same question."""

from __future__ import annotations

from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.warp import Resampling, reproject

from georectify import Grid, rectify_array

Floats = NDArray[np.float64]

KERNELS = ("nearest", "rifman", "linear", "cubic", "cubic6", "lagrange", "spline", "lanczos")
GDAL = "GDAL cubic"
COMPARED = (*KERNELS, GDAL)

# GDAL wants georeferencing. Both grids share it, so any will do.
_CRS = "EPSG:32633"
_NORTH_UP = Affine(1, 0, 1000, 0, -1, 1000)


def resample(name: str, samples: Floats, rows: Floats, columns: Floats, **options: Any) -> Floats:
    """Values at evenly spaced rows and columns, where index 0 is the first sample."""
    source = Grid(_CRS, _NORTH_UP, samples.shape[1], samples.shape[0])
    target = _grid_through(rows, columns)
    if name == GDAL:
        return _gdal_cubic(samples, source, target)
    return rectify_array(samples, source, target, resampling=name, **options)


def subdivided(count: int, parts: int) -> Floats:
    """The centres of equal parts of `count` pixels, the outer half pixels included."""
    return (np.arange(count * parts) + 0.5) / parts - 0.5


def rms(values: Floats) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def largest(values: Floats) -> float:
    return float(np.nanmax(np.abs(values)))


def _grid_through(rows: Floats, columns: Floats) -> Grid:
    down, across = rows[1] - rows[0], columns[1] - columns[0]
    left, top = columns[0] + 0.5 - across / 2, rows[0] + 0.5 - down / 2
    return Grid(_CRS, _NORTH_UP @ Affine(across, 0, left, 0, down, top), len(columns), len(rows))


def _gdal_cubic(samples: Floats, source: Grid, target: Grid) -> Floats:
    values = np.full(target.shape, np.nan)
    reproject(
        samples,
        values,
        src_transform=source.transform,
        dst_transform=target.transform,
        src_crs=_CRS,
        dst_crs=_CRS,
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.cubic,
        # Otherwise GDAL guesses a stretch for its kernel from the sizes of the windows.
        XSCALE=1,
        YSCALE=1,
    )
    return values
