"""Choose a source's model, by what it carries and what the options give."""

from __future__ import annotations

import math
from collections.abc import Sequence

from georectify.errors import GeorectifyError, OptionError, named
from georectify.geometry.longitude import unit_size
from georectify.grid import BARE_FRAME, Grid, crs_label, parse_crs
from georectify.options import WarpOptions
from georectify.pipeline.placing.placed import Placed
from georectify.sources import Scene


def place_all(
    sources: Sequence[Scene], is_mosaic: bool, options: WarpOptions, prefer_points: bool
) -> list[Placed]:
    if len(sources) > 1 and (shared := options.given("gcps", "rpc")):
        if is_mosaic:
            raise OptionError(
                f"{named(shared[0])}: it describes one image, not a mosaic. Rectify each, and then "
                "combine them."
            )
        if any(source.box != sources[0].box for source in sources):
            raise OptionError(
                f"{named(shared[0])}: it describes one image, but the stack's differ in size. "
                "Rectify "
                "each size by itself."
            )
        return [place(sources[0], options)] * len(sources)
    return [place(source, options, prefer_points) for source in sources]


def place(source: Scene, options: WarpOptions, prefer_points: bool = False) -> Placed:
    """`prefer_points` puts the source's own control points before whatever else it carries."""
    # Imported here, since most jobs need none of them and SciPy is slow to load.
    match _kind(source, options, prefer_points):
        case "rpc":
            from georectify.pipeline.placing.sensor import place_by_rpc

            return place_by_rpc(source, options)
        case "points":
            from georectify.pipeline.placing.points import place_by_points

            return place_by_points(source, options)
        case "swath":
            from georectify.pipeline.placing.swath import place_swath

            return place_swath(source, options)
    return _on_own_grid(source, options)


def _kind(source: Scene, options: WarpOptions, prefer_points: bool) -> str:
    if options.points_model:
        return "points"
    if options.model in ("geotransform", "rpc", "swath"):
        return options.model
    if options.geolocation:
        return "swath"
    if options.given("rpc", "dem", "height", "geoid") or (options.gcps and source.rpc):
        return "rpc"
    if options.given("gcps", "gcp_crs") or (prefer_points and source.gcps):
        return "points"
    return _carried_kind(source, options)


def _carried_kind(source: Scene, options: WarpOptions) -> str:
    crs = source.crs
    on_a_map = options.src_crs or (crs and (crs.is_projected or crs.is_geographic))
    carried = {
        "geotransform": source.transform and on_a_map,
        "rpc": source.rpc,
        "points": source.gcps,
        "swath": source.geolocation,
    }
    return next((kind for kind, present in carried.items() if present), "geotransform")


def _on_own_grid(source: Scene, options: WarpOptions) -> Placed:
    crs = parse_crs(options.src_crs) if options.src_crs else source.crs
    if (
        options.align_bands
        and not options.given("crs", "reference")
        and not (crs and source.transform)
    ):
        grid = Grid(None, source.transform or BARE_FRAME, source.width, source.height)
        return Placed.on_grid(
            source.name, grid, model="geotransform" if source.transform else "none"
        )
    if source.transform is None:
        problem = "no geotransform" if options.model == "geotransform" else "no georeferencing"
        raise GeorectifyError(
            f"{source.name}: it has {problem}. Give {named.gcps}, {named.rpc} or "
            f"{named.geolocation} to place it."
        )
    if crs is None:
        raise GeorectifyError(
            f"{source.name}: it has a geotransform but no CRS. Give {named.src_crs}."
        )
    grid = Grid(crs, source.transform, source.width, source.height)
    farthest = max(grid.bounds[1::2], key=abs)
    # Global grids may overhang the poles a little.
    if crs.is_geographic and abs(farthest) * unit_size(crs) > math.pi:
        raise GeorectifyError(
            f"{source.name}: in {crs_label(crs)} it would reach a latitude of {farthest:.10g}. "
            f"Give {named.src_crs} as the CRS that its geotransform is in."
        )
    return Placed.on_grid(source.name, grid)
