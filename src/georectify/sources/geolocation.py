"""Geolocation arrays: a longitude and a latitude for each pixel of a scene, or for every few."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from georectify.errors import GeorectifyError, named
from georectify.raster.names import geolocation_file
from georectify.raster.reader import DetachedImage
from georectify.sampling import Array, Floats, stitched
from georectify.sources.choice import describe
from georectify.sources.row_order import is_reversed
from georectify.sources.scene import PixelLocations, Scene

MOST_NODES = 100_000_000


@dataclass(frozen=True)
class Locations:
    name: str  # of the raster with x
    nodes: Floats
    cols: Floats
    rows: Floats
    crs: CRS | str | None = None
    warnings: tuple[str, ...] = ()


def read_locations(source: Scene, paths: tuple[str, ...] | None) -> Locations:
    """From the rasters at `paths`, or else from those that the scene names."""
    own = source.geolocation
    if paths:
        return _given(source, paths)
    if own and not isinstance(own, PixelLocations):
        return _by_metadata(source, own)
    if source.axes and source.crs and not own:
        axes = source.axes
        own = PixelLocations(lambda: np.array(np.meshgrid(axes.x, axes.y)), source.crs)
    if not isinstance(own, PixelLocations):
        raise GeorectifyError(
            f"{source.name}: it has no geolocation arrays. Give {named.geolocation}."
        )
    _check_count(source.name, source.box.area)
    cols, rows = (np.arange(0.5, length, dtype=np.float64) for length in source.box[2:])
    return Locations(source.name, own.read(), cols, rows, own.crs)


def _check_count(name: str, count: int) -> None:
    if count > MOST_NODES:
        raise GeorectifyError(
            f"{name}: it is past the limit of {MOST_NODES:,} locations. Give every few pixels' "
            "only."
        )


def _values(raster: Scene) -> Floats:
    """Its first band, whole and scaled, with NaN for what is invalid, and its rows as on disk."""
    block = stitched(DetachedImage(raster.store).read(raster.box, slice(0, 1)))
    values = block.samples[0].astype(np.float64) * raster.bands[0].scale + raster.bands[0].offset
    values = np.where(block.validity()[0], values, np.nan)
    return values[::-1] if is_reversed(raster) else values


def _nodes(first: Scene, second: Scene) -> Floats:
    # Two rasters of one row each are the axes of a grid.
    are_axes = first.height == second.height == 1
    _check_count(first.name, first.width * second.width if are_axes else first.box.area)
    if first.box != second.box and not are_axes:
        raise GeorectifyError(
            f"{second.name}: it is not the size of {first.name}. Give arrays that belong together."
        )
    x, y = _values(first), _values(second)
    return np.array(np.broadcast_arrays(x, y.T if are_axes else y))


def _given(source: Scene, paths: tuple[str, ...]) -> Locations:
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
    warnings = (note,) * bool(uneven) + _doubts(source, first, second)
    if is_reversed(source):
        nodes, rows = nodes[:, ::-1], source.height - rows[::-1]
    return Locations(first.name, nodes, cols, rows, warnings=warnings)


def _doubts(source: Scene, first: Scene, second: Scene) -> tuple[str, ...]:
    """A program that made the one from a netCDF file may have reversed it, and left no trace."""
    own = tuple(
        text for each in (first, second) if each.format != "netCDF" for text in each.warnings
    )
    formats = {source.format, second.format}
    if (
        is_reversed(source) == is_reversed(second)
        or second.height == 1
        or formats <= {"netCDF", "HDF5Image"}
    ):
        return own
    return (
        *own,
        f"{source.name}: its rows are paired with those of {second.name} as they lie on disk, "
        "though GDAL shows netCDF the other way up. If the map is upside down, save both in one "
        "format.",
    )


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


def _by_metadata(source: Scene, items: dict[str, str]) -> Locations:
    """As GDAL's GEOLOCATION metadata describes them."""
    try:
        files = (geolocation_file(items, axis, source.files[0]) for axis in "XY")
        first, second = map(describe, files, ([int(items.get(f"{a}_BAND", 1))] for a in "XY"))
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
    nodes = _nodes(first, second)[:, :: -1 if is_reversed(source) else 1]
    if items.get("SWAP_XY", "NO").upper() in ("YES", "TRUE", "1"):
        nodes = nodes[::-1]
    # CF coordinates are centres, though an older GDAL does not say so. Otherwise it means corners.
    usual = "PIXEL_CENTER" if source.format == "netCDF" else "TOP_LEFT_CORNER"
    half = 0.5 * (items.get("GEOREFERENCING_CONVENTION", usual).upper() == "PIXEL_CENTER")
    cols, rows = (offsets[k] + (np.arange(nodes.shape[2 - k]) + half) * steps[k] for k in range(2))
    return Locations(
        first.name, nodes, cols, rows, items.get("SRS"), _doubts(source, first, second)
    )
