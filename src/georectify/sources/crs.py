"""What a source's CRS means."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

from pyproj import CRS

from georectify.grid import parse_crs
from georectify.raster.opening import Dataset
from georectify.sources.request import Request


class DeclaredCrs(NamedTuple):
    crs: CRS | None
    epoch: float | None = None
    warnings: tuple[str, ...] = ()


def read_crs(dataset: Dataset, request: Request) -> DeclaredCrs:
    return DeclaredCrs(as_pyproj(dataset.crs))


def as_pyproj(crs: Any) -> CRS | None:
    return from_wkt(crs.to_wkt(version="WKT2_2019")) if crs else None


def from_wkt(wkt: str) -> CRS:
    # rasterio and pyproj may carry different editions of EPSG, and pyproj finds no datum shift
    # for a definition that is not its own. The code means the same in both.
    if code := re.search(r'ID\["EPSG",(\d+)\]\]$', wkt):
        with suppress(ValueError):
            return parse_crs(f"EPSG:{code[1]}")
    return parse_crs(wkt)
