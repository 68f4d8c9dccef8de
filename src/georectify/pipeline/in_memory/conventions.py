"""Reading and writing rioxarray's conventions. rioxarray itself is not needed."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from georectify.errors import GeorectifyError, named
from georectify.geometry.geotransform import is_axis_aligned
from georectify.grid import Grid, parse_crs

_NAMES = {
    "X": ("x", "lon", "longitude", "projection_x_coordinate"),
    "Y": ("y", "lat", "latitude", "projection_y_coordinate"),
}
_NODATA_KEYS = ("_FillValue", "missing_value", "fill_value", "nodata")
_STALE = (*_NODATA_KEYS, "grid_mapping", "crs", "transform", "res", "nodatavals", "AREA_OR_POINT")
_DEFAULT_MAPPING = "spatial_ref"


def grid_from(data: Any, crs: str | None) -> Grid:
    y, x = spatial_dims(data)
    mapping = mapping_name(data)
    has_mapping = mapping in data.coords or mapping in getattr(data, "data_vars", ())
    about = data[mapping].attrs if has_mapping else {}
    stored = (
        Affine.from_gdal(*map(float, about["GeoTransform"].split()))
        if "GeoTransform" in about
        else None
    )
    if stored and not (is_axis_aligned(stored) and x in data.coords and y in data.coords):
        transform = stored
    else:
        across, left = _axis(data, x, (stored.a, stored.c) if stored else None)
        down, top = _axis(data, y, (stored.e, stored.f) if stored else None)
        transform = Affine(across, 0, left, 0, down, top)
    return Grid(crs or _crs(data, about), transform, data.sizes[x], data.sizes[y])


def spatial_dims(data: Any) -> tuple[str, str]:
    def find(axis: str) -> str:
        for dim in data.dims:
            about = data.coords[dim].attrs if dim in data.coords else {}
            names = {str(dim).lower(), about.get("standard_name")}
            if names & set(_NAMES[axis]) or about.get("axis") == axis:
                return str(dim)
        raise GeorectifyError(
            f"The data has no {axis.lower()} dimension among {tuple(data.dims)}. Rename it."
        )

    return find("Y"), find("X")


def mapping_name(data: Any) -> str:
    for each in (data, *getattr(data, "data_vars", {}).values()):
        if name := each.encoding.get("grid_mapping") or each.attrs.get("grid_mapping"):
            return str(name)
    return _DEFAULT_MAPPING


def _crs(data: Any, about: dict[str, Any]) -> CRS:
    try:
        text = about.get("crs_wkt") or about.get("spatial_ref") or data.attrs.get("crs")
        return parse_crs(text) if text else CRS.from_cf(about)
    except (CRSError, ValueError):
        raise GeorectifyError(
            f"The data has no CRS that can be read. Give {named.src_crs}."
        ) from None


def _axis(data: Any, dim: str, stored: tuple[float, float] | None) -> tuple[float, float]:
    """The step and the outer edge. Coordinates follow a slice; the stored numbers are exact."""
    if dim not in data.coords or (data.sizes[dim] == 1 and not stored):
        raise GeorectifyError(
            f"The data's {dim} needs two or more coordinates, or a stored transform."
        )
    centres = data.coords[dim].values
    steps = np.arange(len(centres)) + 0.5
    rounding = 4 * np.spacing(np.abs(centres).max()) if centres.dtype.kind == "f" else 0
    centres = centres.astype(np.float64)
    if stored:
        edge = stored[1] + stored[0] * round((centres[0] - stored[1]) / stored[0] - 0.5)
        if np.abs(edge + stored[0] * steps - centres).max() <= 1e-6 * abs(stored[0]) + rounding:
            return stored[0], edge
    step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else stored[0]  # type: ignore[index]
    edge = centres[0] - step / 2
    if not np.abs(edge + step * steps - centres).max() <= 1e-3 * abs(step) + rounding:
        raise GeorectifyError(f"The data's {dim} is not evenly spaced, so it is on no grid.")
    return step, edge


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
    return {
        key: value
        for key, value in attrs.items()
        if key not in _STALE and not str(key).startswith("STATISTICS_")
    }


def fill_value(variable: Any) -> Any:
    values = (variable.attrs.get(key) for key in _NODATA_KEYS)
    return next((np.asarray(value).item(0) for value in values if value is not None), None)


def within_packing(values: Any, encoding: dict[str, Any]) -> Any:
    """Saving packs the values into the file's integers again, where an overshoot would wrap."""
    if np.dtype(encoding.get("dtype", float)).kind not in "iu":
        return values
    limits, fill = np.iinfo(encoding["dtype"]), encoding["_FillValue"]
    ends = np.array([limits.min + (fill == limits.min), limits.max - (fill == limits.max)], float)
    ends = np.sort(ends * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0))
    return values.clip(*ends.astype(values.dtype))
