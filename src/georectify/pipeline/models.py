"""Choose where a source's geometry comes from."""

from __future__ import annotations

from georectify.errors import GeorectifyError
from georectify.grid import Grid
from georectify.options import WarpOptions
from georectify.pipeline.placed import Placed
from georectify.raster.source import Source


def place(source: Source, options: WarpOptions) -> Placed:
    if source.transform is None:
        raise GeorectifyError(f"{source.name}: it has no georeferencing.")
    if source.crs is None:
        raise GeorectifyError(f"{source.name}: it has a geotransform but no CRS.")
    return Placed.on_grid(
        source.name, Grid(source.crs, source.transform, source.width, source.height)
    )
