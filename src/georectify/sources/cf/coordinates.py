"""Which variables are a field's horizontal coordinates, and their values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np

from georectify.sampling import Array, Floats
from georectify.sources.cf.marking import packing, read_coding
from georectify.sources.cf.variables import Field, Index, Variable


class Kind(Enum):
    GEOGRAPHIC = auto()  # declared as true longitude or latitude
    GRID = auto()  # declared as an axis of a projection or a rotated pole
    UNKNOWN = auto()  # known only as x or y


_DEGREES = {
    f"{stem}{ending}": axis
    for axis, word in (("X", "east"), ("Y", "north"))
    for stem in ("degree", "degrees")
    for ending in (word, word[0])
}
_STANDARD_NAMES = {
    "longitude": ("X", Kind.GEOGRAPHIC),
    "latitude": ("Y", Kind.GEOGRAPHIC),
    "grid_longitude": ("X", Kind.GRID),
    "grid_latitude": ("Y", Kind.GRID),
    **{
        f"projection_{axis.lower()}{angular}_coordinate": (axis, Kind.GRID)
        for axis in "XY"
        for angular in ("", "_angular")
    },
}
_AXIS_TYPES = {
    "lon": "longitude",
    "lat": "latitude",
    "geox": "projection_x_coordinate",
    "geoy": "projection_y_coordinate",
}
_GEOGRAPHIC_NAMES = {"lon": "X", "longitude": "X", "lat": "Y", "latitude": "Y"}
_NAMES = {
    **_GEOGRAPHIC_NAMES,
    **dict.fromkeys(("x", "xc", "rlon", "easting", "projection_x_coordinate"), "X"),
    **dict.fromkeys(("y", "yc", "rlat", "northing", "projection_y_coordinate"), "Y"),
}


@dataclass(frozen=True)
class Pair:
    """Either two axes, or two arrays with a value for each pixel."""

    x: Variable
    y: Variable
    kind: Kind

    @property
    def is_axes(self) -> bool:
        return len(self.x.dims) == 1


def coordinate_pairs(field: Field) -> list[Pair]:
    """The best of each kind, as axes and as arrays."""
    found: dict[tuple[int, Kind], dict[str, Variable]] = {}
    for each in _candidates(field):
        if (role := _role(each, _is_listed(field, each))) and (variable := _fitted(each, field)):
            axis, kind = role
            found.setdefault((len(variable.dims), kind), {}).setdefault(axis, variable)
    pairs = [Pair(at["X"], at["Y"], kind) for (_, kind), at in found.items() if len(at) == 2]
    # One axis may be described better than the other.
    lone = {
        axis: (at[axis], kind) for (rank, kind), at in found.items() for axis in at if rank == 1
    }
    if len(lone) == 2 and not any(pair.is_axes for pair in pairs):
        kinds = {kind for _, kind in lone.values()} - {Kind.UNKNOWN}
        pairs.append(
            Pair(lone["X"][0], lone["Y"][0], kinds.pop() if len(kinds) == 1 else Kind.GRID)
        )
    return [pair for pair in pairs if (set(pair.x.dims) == set(pair.y.dims)) != pair.is_axes]


def named_dims(field: Field) -> dict[str, str]:
    """The dimensions whose names alone say that they are X or Y."""
    return {_NAMES[dim.lower()]: dim for dim in field.variable.dims[::-1] if dim.lower() in _NAMES}


def _is_listed(field: Field, variable: Variable) -> bool:
    name = variable.name.rpartition("/")[2]
    return name in field.listed or variable.dims == (name,)


def _candidates(field: Field) -> Iterator[Variable]:
    own = [field.find(name) for name in field.variable.text("coordinates").split()]
    axes = [each for each in field.others if each.dims == (each.name.rpartition("/")[2],)]
    numeric = (
        each for each in [*axes, *filter(None, own), *field.others] if each.dtype.kind in "iuf"
    )
    return (each for each in numeric if each.dims)


def _fitted(variable: Variable, field: Field) -> Variable | None:
    """With one or two of the field's own dimensions, if it can be seen so."""
    sizes = dict(zip(field.variable.dims, field.variable.shape, strict=True))
    if dict(zip(variable.dims, variable.shape, strict=True)).items() <= sizes.items():
        return variable if len(variable.dims) <= 2 else _without_leading_dims(variable)
    # NASA's swaths give their locations a dimension of their own, which is as long as a scan.
    is_alike = len(variable.dims) == 2 and variable.shape == field.variable.shape[-2:]
    is_alike = is_alike and variable.dims[0] == field.variable.dims[-2]
    return replace(variable, dims=field.variable.dims[-2:]) if is_alike else None


def _without_leading_dims(variable: Variable) -> Variable | None:
    """Models repeat their locations for each time. None if the grid moves, as a nest may."""
    first, last = ((end,) * (len(variable.dims) - 2) for end in (0, -1))
    if max(variable.shape[:-2]) > 1:
        before, after = (variable.read((*each, 0, 0)) for each in (first, last))
        if not np.array_equal(before, after, equal_nan=True):
            return None
    read = partial(_read_at, variable.read, first)
    return replace(variable, dims=variable.dims[-2:], shape=variable.shape[-2:], read=read)


def _read_at(read: Callable[[Index], Array], leading: Index, index: Index) -> Array:
    return read((*leading, *index))


def _role(variable: Variable, is_listed: bool) -> tuple[str, Kind] | None:
    """Attributes count before names, since a projected result may keep the names lat and lon."""
    standard = variable.text("standard_name").lower()
    standard = standard or _AXIS_TYPES.get(variable.text("_CoordinateAxisType").lower(), "")
    if standard in _STANDARD_NAMES:
        return _STANDARD_NAMES[standard]
    if axis := _DEGREES.get(variable.text("units").lower().replace("_", "").replace(" ", "")):
        return axis, Kind.GEOGRAPHIC
    name = variable.name.rpartition("/")[2].lower()
    name = name if name in _NAMES else variable.text("long_name").lower()
    axis = variable.text("axis").upper() or _NAMES.get(name)
    if not is_listed or axis not in ("X", "Y"):
        return None
    is_swath = len(variable.dims) >= 2 and name in _GEOGRAPHIC_NAMES
    return axis, Kind.GEOGRAPHIC if is_swath else Kind.UNKNOWN


def values_of(variable: Variable, index: Index | None = None) -> Floats:
    """In the variable's own unit. The same whether or not xarray has unpacked them."""
    held = variable.whole() if index is None else variable.read(index)
    values, (scale, offset) = (
        read_coding(variable, limited=False).physical(held),
        packing(variable.encoding),
    )
    if np.dtype(variable.encoding.get("dtype", float)).kind in "iu" and scale:
        exact = np.rint((values - offset) / scale) * scale + offset
        if np.allclose(exact, values, rtol=1e-6, atol=1e-2 * abs(scale), equal_nan=True):
            return exact
    return values


def plane_of(variable: Variable, dims: tuple[str, str], rows: slice, cols: slice) -> Floats:
    """Part of an array with a value for each pixel, as (row, column)."""
    if variable.dims == dims:
        return values_of(variable, (rows, cols))
    return values_of(variable, (cols, rows)).T
