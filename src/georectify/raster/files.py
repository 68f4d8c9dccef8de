"""The files behind a name."""

import os
from contextlib import suppress
from pathlib import Path

from georectify.errors import GeorectifyError
from georectify.raster.names import geolocation_file, is_plain_file, local_file
from georectify.raster.opening import open_dataset, reading

_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".points", ".pts", ".json", ".geojson", ".rpb")
_SHAPEFILE_PARTS = (".shp", ".prj")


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
