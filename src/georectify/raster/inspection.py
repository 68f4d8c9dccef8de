"""Quick looks at rasters, for deciding whether a job needs to run."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from georectify.errors import GeorectifyError
from georectify.grid import Grid
from georectify.raster.metadata import Band
from georectify.raster.names import geolocation_file, is_plain_file, local_file
from georectify.raster.opening import Dataset, open_dataset, reading
from georectify.raster.source import as_pyproj
from georectify.raster.target import Target

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".points", ".pts", ".json", ".geojson", ".rpb")
_SHAPEFILE_PARTS = (".shp", ".prj")


@dataclass(frozen=True)
class Written:
    target: Target
    tags: dict[str, str]
    complete: bool  # false if the file was cut short, as by an interrupted copy


def inspect_output(path: str) -> Written | None:
    """None if there is no GeoTIFF there."""
    if not Path(path).is_file():
        return None
    try:
        with reading(path), open_dataset(path, driver="GTiff") as dataset:
            crs = as_pyproj(dataset.crs)
            grid = Grid(crs, dataset.transform, dataset.width, dataset.height)
            target = Target(grid, dataset.dtypes[0], dataset.nodata, (Band(),) * dataset.count)
            return Written(
                target, dataset.tags(), _end_of_data(dataset) <= Path(path).stat().st_size
            )
    except GeorectifyError:
        return None


def _end_of_data(dataset: Dataset) -> int:
    def item(name: str, row: int, col: int) -> int:
        return int(dataset.get_tag_item(f"BLOCK_{name}_{col}_{row}", "TIFF", dataset.count) or 0)

    blocks = (place for place, _ in dataset.block_windows(dataset.count))
    return max(item("OFFSET", *place) + item("SIZE", *place) for place in blocks)


def files_of(name: str) -> set[str]:
    """All the files that an input consists of, such as its sidecars or a VRT's members."""
    if name.lower().endswith(".shp"):
        return {
            str(path) for path in map(Path(name).with_suffix, _SHAPEFILE_PARTS) if path.exists()
        }
    found: set[str] = set()
    opened = {name}
    waiting = [] if name.lower().endswith(_TEXT_ENDINGS) else [name]
    while waiting:
        with (
            suppress(GeorectifyError),
            reading(path := waiting.pop()),
            open_dataset(path) as dataset,
        ):
            new = {
                os.path.normpath(file) if is_plain_file(file) else local_file(file)
                for file in dataset.files
            } - found
            waiting += [file for file in new if file.lower().endswith(".vrt")]
            found |= new
            arrays = dataset.tags(ns="GEOLOCATION")
            names = {
                geolocation_file(arrays, axis, path) for axis in "XY" if f"{axis}_DATASET" in arrays
            }
            waiting += names - opened
            opened |= names
    return found or {name}
