"""Results as xarray objects, by rioxarray's conventions."""

from typing import Any

import numpy as np
import xarray

from georectify.grid import Grid, is_axis_aligned
from georectify.outputs.target import Target
from georectify.sources.labelled import NODATA_KEYS

_STALE = (*NODATA_KEYS, "grid_mapping", "crs", "transform", "res", "nodatavals", "AREA_OR_POINT")
_KEPT_ENCODING = ("dtype", "_FillValue", "scale_factor", "add_offset", "rasterio_dtype")


def as_variable(
    source: Any, values: Any, target: Target, dims: tuple[str, str], retyped: bool
) -> Any:
    """`values` end in `dims`, and take the place of those of `source`."""
    # A fill value in the encoding says that the data was masked to NaN when it was opened.
    still_masked = "_FillValue" in source.encoding and not retyped
    kept = {key: source.encoding[key] for key in _KEPT_ENCODING if key in source.encoding}
    values = _within_packing(values, source.encoding) if still_masked else values
    order = [*(dim for dim in source.dims if dim not in dims), *dims]
    result = xarray.Variable(order, values, fresh_attributes(source.attrs)).transpose(*source.dims)
    result.encoding = kept if still_masked else {}
    if target.nodata is not None and not still_masked:
        result.attrs["_FillValue"] = target.dtype.type(target.nodata)
    return result


def coordinates(grid: Grid, dims: tuple[str, str], mapping: str) -> dict[str, Any]:
    about = grid.crs.to_cf() | {"spatial_ref": grid.crs.to_wkt()} if grid.crs else {}
    about["GeoTransform"] = " ".join(map(repr, grid.transform.to_gdal()))
    coords: dict[str, Any] = {mapping: xarray.Variable((), 0, about)}
    if is_axis_aligned(grid.transform):
        axes = {axis.get("axis"): axis for axis in (grid.crs.cs_to_cf() if grid.crs else ())}
        a, _, c, _, e, f = grid.transform[:6]
        coords[dims[0]] = xarray.Variable(
            dims[0], f + e * (np.arange(grid.height) + 0.5), axes.get("Y")
        )
        coords[dims[1]] = xarray.Variable(
            dims[1], c + a * (np.arange(grid.width) + 0.5), axes.get("X")
        )
    return coords


def fresh_attributes(attrs: dict[Any, Any]) -> dict[Any, Any]:
    kept = (key for key in attrs if key not in _STALE and not str(key).startswith("STATISTICS_"))
    return {key: attrs[key] for key in kept}


def _within_packing(values: Any, encoding: dict[str, Any]) -> Any:
    """Saving packs the values into the file's integers again, where an overshoot would wrap."""
    if np.dtype(encoding.get("dtype", float)).kind not in "iu":
        return values
    limits, fill = np.iinfo(encoding["dtype"]), encoding["_FillValue"]
    ends = np.array([limits.min + (fill == limits.min), limits.max - (fill == limits.max)], float)
    ends = np.sort(ends * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0))
    return values.clip(*ends.astype(values.dtype))
