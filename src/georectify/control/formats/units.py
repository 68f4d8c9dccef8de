"""From a file's image coordinates, in whatever units, to columns and rows."""

import numpy as np

from georectify.control.formats.listing import Listing
from georectify.errors import GeorectifyError, named
from georectify.sampling import Floats
from georectify.sources import Scene

# Points that span less of the image than this were probably not picked in those units.
_BUNCHED = 0.02
# The same, for telling inches from pixels: no scan has fewer dots to the inch.
_FEWEST_DOTS = 50


def to_pixels(
    positions: Floats, listing: Listing, source: Scene, units: str, name: str
) -> tuple[Floats, list[str]]:
    """The pixel positions, and a warning if anything but the format's usual reading was chosen."""
    if units == "map":
        return _from_map(positions, source, name), []
    if units == "inches":
        return _from_inches(positions, source, name), []
    if listing.convention == "pixels":
        return positions + listing.shift, []
    upward = _counts_upward(positions[1], listing)
    pixels = positions * [[1], [-1 if upward else 1]] + 0.0  # the sum turns -0 into 0
    if units == "pixels":
        return pixels, []
    if source.transform is not None:
        mapped = _from_map(positions, source, name)
        if not np.array_equal(mapped, pixels) and _is_map(mapped, pixels, listing, source):
            return mapped, [_detected(name, f"the map units of {source.name}")]
    if listing.convention == "arcgis" and not upward and _is_inches(positions, source, name):
        return _from_inches(positions, source, name), [_detected(name, "inches on the scan")]
    if listing.convention != "table" and not upward:
        return pixels, [_detected(name, "pixels with y positive downwards")]
    return pixels, []


def distance_outside(pixels: Floats, source: Scene) -> Floats:
    """In pixels, along the axis on which each point is further out."""
    size = np.array([[source.width], [source.height]])
    return np.asarray(np.maximum(-pixels, pixels - size).max(axis=0).clip(0))


def _detected(name: str, reading: str) -> str:
    return (
        f"{name}: its image positions are read as {reading}. Give {named.gcp_units} to confirm or "
        "change that."
    )


def _counts_upward(y: Floats, listing: Listing) -> bool:
    """Whether rows are written as negative y. A few points may lie above the image either way."""
    below, above = int((y < 0).sum()), int((y > 0).sum())
    if listing.convention == "qgis":
        return below > 0 or above == 0
    return below > above or above == 0


def _from_map(positions: Floats, source: Scene, name: str) -> Floats:
    if source.transform is None:
        raise GeorectifyError(
            f"{name}: {named.gcp_units} is map, but {source.name} has no geotransform. Use the "
            "image on which the points were picked, or other units."
        )
    # Taking the origin off first keeps the digits that large coordinates would cost.
    a, b, left, d, e, top = source.transform[:6]
    return np.asarray(np.linalg.solve([[a, b], [d, e]], positions - [[left], [top]]), np.float64)


def _from_inches(positions: Floats, source: Scene, name: str) -> Floats:
    if source.dots_per_inch is None:
        raise GeorectifyError(
            f"{name}: its positions are taken as inches, but {source.name} states no resolution. "
            f"Use the scan on which they were picked, or give {named.gcp_units} as pixels."
        )
    across, down = source.dots_per_inch
    return np.array([positions[0] * across, source.height - positions[1] * down])


def _is_map(mapped: Floats, pixels: Floats, listing: Listing, source: Scene) -> bool:
    as_map, as_pixels = _plausibility(mapped, source), _plausibility(pixels, source)
    if as_map == as_pixels == 0:
        distances = [np.median(distance_outside(each, source)) for each in (mapped, pixels)]
        return bool(distances[0] < distances[1])
    # QGIS and ArcGIS do use map units on such an image, so there they get the benefit of a doubt.
    return as_map > as_pixels * (1.5 if listing.convention == "table" else 0.5)


def _plausibility(pixels: Floats, source: Scene) -> float:
    """The share of the points that are in the image, marked down if they are bunched."""
    inside = pixels[:, distance_outside(pixels, source) <= 1]
    if not inside.size:
        return 0.0
    bunched = (np.ptp(inside, axis=1) < _BUNCHED * np.array([source.width, source.height])).all()
    return float(inside.shape[1] / pixels.shape[1] * (0.1 if bunched else 1))


def _is_inches(positions: Floats, source: Scene, name: str) -> bool:
    if source.dots_per_inch is not None:
        return bool(np.median(distance_outside(_from_inches(positions, source, name), source)) == 0)
    return bool((positions.max(axis=1) * _FEWEST_DOTS < [source.width, source.height]).all())
