"""A source placed by geolocation arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from georectify.errors import GeorectifyError, named
from georectify.geometry.swath import Swath
from georectify.grid import WGS84, parse_crs
from georectify.options import WarpOptions
from georectify.pipeline.placing.placed import Placed
from georectify.raster.detached import read_values
from georectify.raster.names import geolocation_file
from georectify.raster.source import Source, describe
from georectify.sampling import Array, Floats

MOST_NODES = 100_000_000


@dataclass(frozen=True)
class _Arrays:
    name: str  # of the raster with x
    nodes: Floats
    cols: Floats
    rows: Floats
    crs: str | None = None
    warnings: tuple[str, ...] = ()


def place_swath(source: Source, options: WarpOptions) -> Placed:
    if not (options.geolocation or source.geolocation):
        raise GeorectifyError(
            f"{source.name}: it has no geolocation arrays. Give {named.geolocation}."
        )
    arrays = _given(source, options.geolocation) if options.geolocation else _own(source)
    name = arrays.name
    try:
        crs = parse_crs(options.src_crs or arrays.crs or WGS84)
    except ValueError as error:
        raise GeorectifyError(f"{source.name}: {error}") from None
    if crs.is_geographic and _are_swapped(*arrays.nodes):
        raise GeorectifyError(f"{name}: it seems to hold the latitudes. Give longitude first.")
    missing = _blank_fill_values(arrays.nodes, crs)
    if min(np.count_nonzero((~missing).any(axis=axis)) for axis in (0, 1)) < 2:
        raise GeorectifyError(
            f"{name}: the arrays hold too few longitudes and latitudes. Give longitude first, or "
            f"{named.src_crs} if they are projected."
        )
    swath = Swath.from_arrays(crs, arrays.nodes, arrays.cols, arrays.rows, source.box)
    warnings = arrays.warnings
    if missing.any():
        warnings += (
            f"{name}: {missing.mean():.1%} of the locations are missing or impossible. Short gaps "
            "are bridged, and the other pixels left out.",
        )
    return Placed(source.name, source.box, swath, "swath", warnings=warnings)


def _are_swapped(x: Floats, y: Floats) -> bool:
    """Whether many latitudes could only be longitudes, and are not just one fill value."""
    odd = (np.abs(y) > 90) & (np.abs(y) <= 360)
    return bool(odd.mean() > 0.01 and np.ptp(y[odd]) and not (np.abs(x[odd]) > 90).any())


def _blank_fill_values(nodes: Floats, crs: CRS) -> np.ndarray:
    """Fill values are often not declared."""
    x, y = nodes
    missing = np.isnan(x + y) | (np.abs(x) > 1e9) | (np.abs(y) > 1e9)
    if crs.is_geographic:
        missing |= (np.abs(x) > 720) | (np.abs(y) > 90)
    if np.count_nonzero(origin := (x == 0) & (y == 0)) > 1:
        missing |= origin
    nodes[:, missing] = np.nan
    return np.asarray(missing)


def _nodes(first: Source, second: Source) -> Floats:
    # Two rasters of one row each are the axes of a grid.
    are_axes = first.height == second.height == 1
    if (first.width * second.width if are_axes else first.box.area) > MOST_NODES:
        raise GeorectifyError(
            f"{first.name}: it is past the limit of {MOST_NODES:,} locations. Give every few "
            "pixels' only."
        )
    if first.box != second.box and not are_axes:
        raise GeorectifyError(
            f"{second.name}: it is not the size of {first.name}. Give arrays that belong together."
        )
    x, y = read_values(first), read_values(second)
    return np.array(np.broadcast_arrays(x, y.T if are_axes else y))


def _given(source: Source, paths: tuple[str, ...]) -> _Arrays:
    """The user's arrays mean pixel centres. One raster holds x and y as its first two bands."""
    first, second = describe(paths[0], [1]), describe(paths[-1], [1 if len(paths) == 2 else 2])
    nodes = _nodes(first, second)
    cols, rows = _centres(np.array(nodes.shape[:0:-1]), np.array(source.box[2:]))
    if nodes.shape[2] > source.width or nodes.shape[1] > source.height:
        raise GeorectifyError(
            f"{first.name}: it is larger than {source.name}. Give this image's arrays."
        )
    uneven = source.width % len(cols) or source.height % len(rows)
    note = (
        f"{first.name}: its size does not divide the image's, so it is taken to run from column "
        f"{cols[0]:g}, row {rows[0]:g} to column {cols[-1]:g}, row {rows[-1]:g}."
    )
    return _Arrays(first.name, nodes, cols, rows, warnings=(note,) if uneven else ())


def _centres(counts: Array, lengths: Array) -> list[Floats]:
    """Where so many nodes lie along so many pixels, for each axis."""
    if (lengths % counts).any() and not ((lengths - 1) % np.maximum(counts - 1, 1)).any():
        # Every few pixels, from the first to the last.
        return [
            np.linspace(0.5, length - 0.5, count)
            for count, length in zip(counts, lengths, strict=True)
        ]
    # Otherwise the middles of blocks, the last of which may be cut short.
    steps = np.round(lengths / counts)
    steps = np.where(np.abs(steps * counts - lengths) < steps, steps, lengths / counts)
    return [(np.arange(count) + 0.5) * step for count, step in zip(counts, steps, strict=True)]


def _own(source: Source) -> _Arrays:
    """As GDAL's GEOLOCATION metadata describes them."""
    items = source.geolocation
    try:
        first, second = (
            describe(
                geolocation_file(items, axis, source.files[0]), [int(items.get(f"{axis}_BAND", 1))]
            )
            for axis in "XY"
        )
        offsets, steps = (
            [float(items.get(f"{axis}_{key}", usual)) for axis in ("PIXEL", "LINE")]
            for key, usual in (("OFFSET", 0), ("STEP", 1))
        )
        if not min(steps) > 0:
            raise ValueError("a step is not positive")
    except (KeyError, ValueError) as error:
        raise GeorectifyError(
            f"{source.name}: its GEOLOCATION metadata is faulty ({error}). Give "
            f"{named.geolocation}."
        ) from error
    nodes = _nodes(first, second)
    if items.get("SWAP_XY", "NO").upper() in ("YES", "TRUE", "1"):
        nodes = nodes[::-1]
    # CF coordinates are centres, though an older GDAL does not say so. Otherwise it means corners.
    usual = "PIXEL_CENTER" if source.driver == "netCDF" else "TOP_LEFT_CORNER"
    half = 0.5 * (items.get("GEOREFERENCING_CONVENTION", usual).upper() == "PIXEL_CENTER")
    cols, rows = (offsets[k] + (np.arange(nodes.shape[2 - k]) + half) * steps[k] for k in range(2))
    return _Arrays(first.name, nodes, cols, rows, items.get("SRS"))
