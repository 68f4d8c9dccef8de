"""The grid of another raster, for the output to take."""

from georectify.errors import GeorectifyError, named
from georectify.geometry.crs.usability import no_map
from georectify.geometry.on_axes import OnAxes
from georectify.grid import Grid, at_epoch
from georectify.sources import Scene

_NEARLY_EVEN = 0.5  # pixels


def grid_like(scene: Scene) -> tuple[Grid, tuple[str, ...]]:
    """With warnings."""
    if scene.crs and (flaw := no_map(scene.crs)):
        raise GeorectifyError(
            f"{named.like}: {scene.name}: {flaw}. Give a raster that is on a map grid."
        )
    if scene.grid:
        return at_epoch(scene.grid, scene.epoch), scene.warnings
    if scene.crs and scene.axes:
        own = OnAxes(scene.crs, scene.axes)
        uneven = f"{named.like}: {scene.name} is not evenly spaced, as the output must be."
        if own.unevenness > _NEARLY_EVEN:
            raise GeorectifyError(f"{uneven} Give {named.bounds} and {named.size} instead.")
        doubt = f"{uneven} Their pixels lie up to {own.unevenness:.2g} px apart."
        return at_epoch(own.grid, scene.epoch), (*scene.warnings, doubt)
    raise GeorectifyError(
        f"{named.like}: {scene.name} has no "
        f"{'CRS' if scene.transform or scene.axes else 'geotransform'}. Give a raster that is on a "
        "map grid."
    )
