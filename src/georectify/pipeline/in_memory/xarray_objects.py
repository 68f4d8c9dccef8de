"""Rectifying a DataArray or a Dataset, variable by variable."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray

from georectify.errors import OptionError, named
from georectify.grid import Grid
from georectify.options import LabelledOptions
from georectify.pipeline.in_memory.conventions import (
    coordinates,
    fill_value,
    fresh_attributes,
    grid_from,
    mapping_name,
    spatial_dims,
    within_packing,
)
from georectify.pipeline.in_memory.eager import ArrayPlan, as_block
from georectify.pipeline.in_memory.lazy import rectified_lazily
from georectify.pipeline.placing.placed import Placed
from georectify.pipeline.planning.framing import make_frame
from georectify.sampling import Array, fallback_warning

_KEPT_ENCODING = ("dtype", "_FillValue", "scale_factor", "add_offset", "rasterio_dtype")


def rectified(
    data: Any, options: LabelledOptions, like: Grid | None
) -> tuple[Any, tuple[str, ...]]:
    if len(options.resampling or ()) > 1:
        raise OptionError(
            f"{named.resampling}: give one name. To mix them, rectify parts of the data in turn."
        )
    frame = make_frame(
        [Placed.on_grid("the data", grid_from(data, options.src_crs))], options, like
    )
    plan = ArrayPlan(frame.placed[0], frame.grid, options, frame.warnings + fallback_warning())
    dims, mapping = spatial_dims(data), mapping_name(data)
    kept = {
        name: coord.variable
        for name, coord in data.coords.items()
        if not set(dims) & set(coord.dims)
    }
    coords = kept | coordinates(frame.grid, dims, mapping)
    warnings = plan.warnings + tuple(_doubts(data, dims, options))
    if isinstance(data, xarray.DataArray):
        variable = _variable(data.variable, dims, mapping, plan)
        result = xarray.DataArray(variable, coords, name=data.name)
        result.encoding = variable.encoding
        return result, warnings
    variables = {
        name: _variable(each.variable, dims, mapping, plan)
        if set(dims) <= set(each.dims)
        else each.variable
        for name, each in data.data_vars.items()
        if name != mapping and len(set(dims) & set(each.dims)) != 1
    }
    return xarray.Dataset(variables, coords, fresh_attributes(data.attrs)), warnings


def _doubts(data: Any, dims: tuple[str, str], options: LabelledOptions) -> Iterator[str]:
    for each in getattr(data, "data_vars", {"": data}).values():
        name = each.name or "The data"
        if not set(dims) <= set(each.dims):
            continue
        if each.dtype.kind not in "biufc":
            raise OptionError(
                f"{name} is {each.dtype}, which cannot be resampled. Drop or convert it."
            )
        marked = fill_value(each) is not None or options.given("nodata", "src_nodata")
        if np.dtype(options.dtype or each.dtype).kind in "biu" and not marked:
            yield (
                f"{name} has no fill value, so any pixel off the source is 0. Give {named.nodata}."
            )


def _variable(source: Any, dims: tuple[str, str], mapping: str, plan: ArrayPlan) -> Any:
    ordered = source.transpose(..., *dims)
    own = fill_value(source)
    given = plan.options.src_nodata
    probe = as_block(
        np.zeros((1, 1), source.dtype), own if given is None else given, must_fit=given is not None
    )
    nodata = None if probe.nodata is None else probe.nodata.real.item()
    dtype, fill = plan.encoding(probe)
    if ordered.chunks:
        values = rectified_lazily(ordered.data, nodata, plan, dtype)
    else:
        values = _rectified_now(ordered.values, nodata, plan)
    # A fill value in the encoding says that the data was masked to NaN when it was opened.
    still_masked = "_FillValue" in source.encoding and not plan.options.given(
        "dtype", "nodata", "src_nodata"
    )
    if still_masked:
        values = within_packing(values, source.encoding)
    result = xarray.Variable(ordered.dims, values, fresh_attributes(source.attrs)).transpose(
        *source.dims
    )
    result.encoding = {
        key: source.encoding[key]
        for key in _KEPT_ENCODING
        if still_masked and key in source.encoding
    }
    result.encoding["grid_mapping"] = mapping
    if fill is not None and not still_masked:
        result.attrs["_FillValue"] = dtype.type(fill)
    return result


def _rectified_now(values: Array, nodata: float | None, plan: ArrayPlan) -> Array:
    block = as_block(values.reshape(-1, *values.shape[-2:]), nodata)
    return plan.render(block, masked=False).reshape(*values.shape[:-2], *plan.grid.shape)
