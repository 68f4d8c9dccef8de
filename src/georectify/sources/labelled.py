"""xarray objects as scenes, by rioxarray's conventions. rioxarray itself is not needed."""

from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from georectify.errors import GeorectifyError, named
from georectify.grid import Grid, is_axis_aligned, parse_crs
from georectify.sources.arrays import describe_array
from georectify.sources.scene import Scene

_NAMES = {
    "X": ("x", "lon", "longitude", "projection_x_coordinate"),
    "Y": ("y", "lat", "latitude", "projection_y_coordinate"),
}
NODATA_KEYS = ("_FillValue", "missing_value", "fill_value", "nodata")
_DEFAULT_MAPPING = "spatial_ref"


def grid_from(data: Any, crs: str | None) -> Grid:
    y, x = spatial_dims(data)
    mapping = mapping_name(data)
    has_mapping = mapping in data.coords or mapping in getattr(data, "data_vars", ())
    about = data[mapping].attrs if has_mapping else {}
    text = about.get("GeoTransform")
    stored = Affine.from_gdal(*map(float, text.split())) if text else None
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


def describe_variable(variable: Any, dims: tuple[str, str], nodata: float | str | None) -> Scene:
    """`nodata` replaces its own."""
    ordered, own = variable.transpose(..., *dims), fill_value(variable)
    values = ordered.data if ordered.chunks else ordered.values
    return describe_array(values, own if nodata is None else nodata, must_fit=nodata is not None)


def fill_value(variable: Any) -> Any:
    values = (variable.attrs.get(key) for key in NODATA_KEYS)
    return next((np.asarray(value).item(0) for value in values if value is not None), None)
