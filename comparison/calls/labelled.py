"""rectify_xarray, eager and on Dask."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray

from comparison.calls.arrays import FINE, image
from comparison.calls.showing import show, show_error
from comparison.digests import digest
from georectify import rectify_xarray


def cube() -> xarray.DataArray:
    return xarray.DataArray(
        image().astype("float32"),
        dims=("time", "y", "x"),
        coords={
            "time": [10, 20, 30],
            "y": 5_301_785.0 - 30 * np.arange(60),
            "x": 600_015.0 + 30 * np.arange(80),
        },
        name="radiance",
        attrs={"units": "W", "_FillValue": 0},
    )


def dataset() -> xarray.Dataset:
    classes = (cube()[0].drop_vars("time") // 50).astype("uint8")
    variables = {"radiance": cube(), "classes": classes, "sun": ("time", [30.0, 40.0, 50.0])}
    return xarray.Dataset(variables | {"profile": ("x", np.arange(80))}, attrs={"title": "Noise"})


def rectified(data: xarray.DataArray | xarray.Dataset, **options: Any) -> str:
    result = rectify_xarray(data, src_crs="EPSG:32632", **options)
    whole = result if isinstance(result, xarray.Dataset) else result.to_dataset()
    lines = [
        f"  {name} {part.dims} {digest(part.values)} {part.chunks} {part.attrs} {part.encoding}"
        for name, part in whole.variables.items()
    ]
    return "\n".join([f"{type(result).__name__} {list(result.coords)} {result.attrs}", *lines])


def main() -> None:
    for name, eager in (("DataArray", cube()), ("Dataset", dataset())):
        for manner, data in (("eager", eager), ("Dask", eager.chunk(time=1, y=32, x=48))):
            show(f"{manner} {name}", rectified, data, crs="EPSG:4326")
            show(f"{manner} {name} on a grid", rectified, data, like=FINE, resampling="linear")
            show(f"{manner} {name} shrunk", rectified, data, resolution=100, align=True)
    show_error("no CRS", rectify_xarray, cube(), crs="EPSG:4326")
    show_error("no spatial dimensions", rectify_xarray, cube().rename(x="across", y="down"))


if __name__ == "__main__":
    main()
