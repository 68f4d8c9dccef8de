"""The transforms that libraries store beside coordinates, which slicing leaves stale."""

from typing import Any

import numpy as np
from affine import Affine

from georectify.sampling import Floats
from georectify.sources.cf.coordinates import Pair, plane_of
from georectify.sources.cf.grid_mapping import find_mapping
from georectify.sources.cf.spacing import float_noise
from georectify.sources.cf.variables import Field, as_numbers

_SNAP = 1e-4  # pixels
_PROBES = 64  # along each side of an array of coordinates


def stored_transform(field: Field) -> Affine | None:
    """That of GDAL, rioxarray and odc-geo, or else that of stackstac."""
    mapping = find_mapping(field)
    numbers = as_numbers(mapping.attrs.get("GeoTransform") if mapping else None)
    return _usable(numbers[[1, 2, 0, 4, 5, 3]]) if len(numbers) == 6 else attribute_transform(field)


def attribute_transform(field: Field) -> Affine | None:
    """rioxarray's methods remove stackstac's `transform`, but leave its `spec`."""
    attrs = {**field.attrs, **field.variable.attrs}
    value: Any = attrs.get("transform", getattr(attrs.get("spec"), "transform", None))
    numbers = as_numbers(tuple(value) if isinstance(value, Affine) else value)
    return _usable(numbers[:6]) if len(numbers) in (6, 9) else None


def _usable(numbers: Floats) -> Affine | None:
    transform = Affine(*map(float, numbers))
    is_sound = np.isfinite(numbers).all() and not transform.is_degenerate
    return transform if is_sound and transform != Affine.identity() else None


def rotated_by_axes(x: Floats, y: Floats, stored: Affine, in_pixels: bool) -> Affine | None:
    """Axes cannot describe a rotated grid, but they tell which of its pixels are left.

    odc-geo's count pixels. GDAL's leave the rotation out, and those of older rioxarray run along
    the first row and column.
    """
    readings = [(x, y)]
    if not in_pixels and stored.a and stored.e:
        readings += [
            (
                (x - stored.c - half * stored.b) / stored.a,
                (y - stored.f - half * stored.d) / stored.e,
            )
            for half in (0, 0.5)
        ]
    for cols, rows in readings[::-1]:
        across, down = (_stride(at, in_pixels) for at in (cols, rows))
        if across and down:
            return stored @ Affine(across[0], 0, across[1], 0, down[0], down[1])
    return None


def _stride(centres: Floats, any_step: bool) -> tuple[float, float] | None:
    """The step and the edge in stored pixels, if these are evenly chosen or merged ones."""
    step = float(centres[1] - centres[0]) if len(centres) > 1 else 1.0
    first = float(centres[0])
    if not any_step:
        step, first = round(step), round(2 * first) / 2
    fits = step and np.abs(first + step * np.arange(len(centres)) - centres).max() < 100 * _SNAP
    return (step, first - step / 2) if fits else None


def transform_through(pair: Pair, dims: tuple[str, str], stored: Affine | None) -> Affine | None:
    """The transform that gives arrays of coordinates; None if there is none."""
    pixels, ground = probes(pair, dims)
    if not np.isfinite(ground).all():
        return None
    noise = max(map(float_noise, (pair.x, pair.y), ground))
    candidates = []
    if stored:
        moved = np.rint(np.subtract(~stored @ tuple(ground[:, 0]), pixels[:, 0]))
        candidates.append(stored @ Affine.translation(*moved))
    design = np.vstack([pixels, np.ones(pixels.shape[1])]).T
    fitted, _, rank, _ = np.linalg.lstsq(design, (ground - ground[:, :1]).T)
    if rank == 3:
        candidates.append(Affine.translation(*ground[:, 0]) @ Affine(*fitted.T.ravel()))
    for each in candidates:
        miss = np.abs(np.array(each @ tuple(pixels)) - ground).max()
        if not each.is_degenerate and miss <= _SNAP * abs(each.determinant) ** 0.5 + noise:
            return each
    return None


def probes(pair: Pair, dims: tuple[str, str]) -> tuple[Floats, Floats]:
    """Pixels and their coordinates: all along its edges, and a lattice."""
    height, width = (pair.x.shape[pair.x.dims.index(dim)] for dim in dims)
    lattice = np.s_[:: height // _PROBES + 1, :: width // _PROBES + 1]
    pixels, ground = [], []
    for rows, cols in (np.s_[:1, :], np.s_[-1:, :], np.s_[:, :1], np.s_[:, -1:], lattice):
        centres = np.meshgrid(np.arange(width)[cols] + 0.5, np.arange(height)[rows] + 0.5)
        pixels.append(np.reshape(centres, (2, -1)))
        ground.append([plane_of(each, dims, rows, cols).ravel() for each in (pair.x, pair.y)])
    return np.hstack(pixels), np.hstack(ground)
