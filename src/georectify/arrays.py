"""Rectifying and interpolating arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from georectify.errors import OptionError, emit
from georectify.grid import Grid
from georectify.options import ArrayOptions, PointOptions
from georectify.pipeline.in_memory.eager import ArrayPlan, sample_points
from georectify.sampling import Array
from georectify.sources import describe_array


def rectify_array(array: ArrayLike, src_grid: Grid, dst_grid: Grid, **options: Any) -> Array:
    """Resample a (row, column) or (band, row, column) array from one grid to another.

    Takes the sampling options of `Job`, and `src_nodata`, `nodata`, `dtype`, `threads`,
    `tile_size` and `force`. `nodata` serves for the source too, unless `src_nodata` is given.
    Without either, invalid pixels are NaN, or 0 in an integer array. A masked array gives a
    masked array.
    """
    checked = ArrayOptions(**options)
    for name, grid in (("src_grid", src_grid), ("dst_grid", dst_grid)):
        if not isinstance(grid, Grid):
            raise OptionError(f"{name}: give a Grid, not {type(grid).__name__}.")
    array = _as_image(array)
    plan = ArrayPlan.between(src_grid, dst_grid, checked)
    emit(plan.warnings)
    nodata = checked.nodata if checked.src_nodata is None else checked.src_nodata
    scene = describe_array(array, nodata, must_fit=checked.src_nodata is not None)
    result = plan.render(scene, masked=np.ma.isMaskedArray(array))
    return result.reshape(*array.shape[:-2], *dst_grid.shape)


def interpolate(array: ArrayLike, rows: ArrayLike, cols: ArrayLike, **options: Any) -> Array:
    """Keys' g(x, y): the array's value between its samples, where index 0 is the first sample.

    `rows` and `cols` are broadcast together. The result has their shape, after the bands if
    there are any. It is not rounded, and it is NaN in an invalid pixel and more than half a
    pixel outside the array.

    Takes `resampling`, `cubic_a`, `edge` and `clip_overshoot`, and the array's `nodata`.
    """
    checked = PointOptions(**options)
    try:
        rows, cols = np.broadcast_arrays(np.asarray(rows, float), np.asarray(cols, float))
    except (TypeError, ValueError) as error:
        raise OptionError(f"rows and cols must be numbers of matching shapes: {error}") from None
    array = _as_image(array)
    values = sample_points(describe_array(array, checked.nodata), cols + 0.5, rows + 0.5, checked)
    result: Array = values.reshape((*array.shape[:-2], *rows.shape))[()]
    return result


def _as_image(array: ArrayLike) -> Array:
    array = np.asanyarray(array)
    if array.ndim not in (2, 3) or not array.size:
        raise OptionError(
            f"array: its shape is {array.shape}. Give (row, column) or (band, row, column), not "
            "empty."
        )
    return array
