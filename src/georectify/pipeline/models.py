"""Choose where a source's geometry comes from."""

from __future__ import annotations

from georectify.errors import GeorectifyError
from georectify.grid import Grid, parse_crs
from georectify.options import WarpOptions
from georectify.pipeline.placed import Placed
from georectify.raster.source import Source


def place(source: Source, options: WarpOptions) -> Placed:
    if source.transform is None:
        raise GeorectifyError(f"{source.name}: it has no georeferencing. Give gcps.")
    crs = parse_crs(options.src_crs) if options.src_crs else source.crs
    if crs is None:
        raise GeorectifyError(f"{source.name}: it has a geotransform but no CRS. Give src_crs.")
    return Placed.on_grid(source.name, Grid(crs, source.transform, source.width, source.height))
