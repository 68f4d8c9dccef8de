"""Rectifying a DataArray or a Dataset, variable by variable."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray

from georectify.errors import OptionError, named
from georectify.grid import Grid
from georectify.models import Placed
from georectify.options import LabelledOptions
from georectify.outputs.labelled import as_variable, coordinates, fresh_attributes
from georectify.pipeline.in_memory.eager import ArrayPlan
from georectify.pipeline.in_memory.lazy import rectified_lazily
from georectify.pipeline.planning.framing import make_frame
from georectify.sampling import fallback_warning
from georectify.sources.labelled import (
    describe_variable,
    fill_value,
    grid_from,
    mapping_name,
    spatial_dims,
)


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
    kept = {name: at.variable for name, at in data.coords.items() if not set(dims) & set(at.dims)}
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
    scene = describe_variable(source, dims, plan.options.src_nodata)
    if source.chunks:
        values = rectified_lazily(scene, plan)
    else:
        values = plan.render(scene).reshape(*scene.store.open().shape[:-2], *plan.grid.shape)
    retyped = bool(plan.options.given("dtype", "nodata", "src_nodata"))
    result = as_variable(source, values, plan.target(scene), dims, retyped)
    result.encoding["grid_mapping"] = mapping
    return result
