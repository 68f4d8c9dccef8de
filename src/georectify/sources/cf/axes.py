"""From a coordinate for each column and each row to a transform, or to uneven axes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from georectify.errors import named, one_line
from georectify.grid import Axes, crs_label, is_axis_aligned, unit_of
from georectify.sampling import Floats
from georectify.sources.cf.coordinates import Pair, values_of
from georectify.sources.cf.corners import shift_to_centres
from georectify.sources.cf.spacing import Line, even_line, float_noise, rounding
from georectify.sources.cf.transforms import (
    rotated_by_axes,
    stored_transform,
)
from georectify.sources.cf.units import conversion
from georectify.sources.cf.variables import Field, Variable, as_numbers

_GAP = 10  # times the steps on both sides of it


class Order(NamedTuple):
    """How samples are rearranged from the way that they are held."""

    rows_reversed: bool = False
    first_column: int = 0  # those before it follow the last

    def applied(self, values: Any) -> Any:
        """To an array that ends in rows and columns, and that may be backed by Dask."""
        values = values[..., ::-1, :] if self.rows_reversed else values
        return np.roll(values, -self.first_column, axis=-1) if self.first_column else values


AS_HELD = Order()


class UnusableAxisError(Exception):
    """Its argument says why."""


@dataclass(frozen=True)
class _Axis:
    name: str
    centres: Floats  # in the CRS's unit
    noise: float
    rounded: float
    width: float | None  # of its first cell, if it says

    def line(self, stored: Line | None) -> Line | None:
        """None if it is uneven."""
        if len(self.centres) > 1:
            return even_line(self.centres, self.noise, self.rounded, stored)
        if not (step := self.width or (stored and stored.step)):
            raise UnusableAxisError(
                f"its {self.name} has one value, and nothing gives the size of that pixel"
            )
        return Line(step, self.centres[0] - step / 2)


@dataclass(frozen=True)
class AxisReading:
    field: Field
    pair: Pair
    crs: CRS | None
    warnings: list[str]

    def placement(self, may_reorder: bool) -> tuple[Affine | Axes, Order]:
        """For the samples in that order: north up, and with a region's columns together."""
        x, y = self._axis(self.pair.x, self._period), self._axis(self.pair.y, None)
        order = AS_HELD
        if may_reorder:
            first = _after_widest_gap(x.centres, self._period)
            order = Order(bool(y.centres[-1] > y.centres[0]), first)
            x = replace(x, centres=_joined(x.centres, first, self._period or 0)) if first else x
            y = replace(y, centres=y.centres[::-1]) if order.rows_reversed else y
        stored = stored_transform(self.field)
        if stored and not is_axis_aligned(stored):
            return self._rotated(x, y, stored) or self._upright(x, y, None), order
        return self._upright(x, y, stored), order

    @property
    def _period(self) -> float | None:
        if not (self.crs and self.crs.is_geographic):
            return None
        return round(2 * np.pi / self.crs.axis_info[0].unit_conversion_factor, 9)

    def _rotated(self, x: _Axis, y: _Axis, stored: Affine) -> Affine | None:
        in_pixels = self.pair.x.text("units") == "pixel"
        if rotated := rotated_by_axes(x.centres, y.centres, stored, in_pixels):
            return rotated
        if in_pixels:
            raise UnusableAxisError(
                "its rows and columns are not evenly chosen from its rotated grid"
            )
        self._doubt(
            "its stored transform is rotated, but its coordinates, which are used, are not."
        )
        return None

    def _upright(self, x: _Axis, y: _Axis, stored: Affine | None) -> Affine | Axes:
        shift, doubt = shift_to_centres(self.field, self.pair, x.centres, y.centres, stored)
        if doubt:
            self._doubt(doubt)
        x, y = replace(x, centres=x.centres + shift[0]), replace(y, centres=y.centres + shift[1])
        across = x.line(Line(stored.a, stored.c) if stored else None)
        down = y.line(Line(stored.e, stored.f) if stored else None)
        if across and down:
            return Affine(across.step, 0, across.edge, 0, down.step, down.edge)
        if min(len(x.centres), len(y.centres)) < 2:
            raise UnusableAxisError("it is a single line of unevenly spaced pixels")
        for axis in (x, y):
            if gap := _gap(axis.centres):
                self._doubt(
                    f"its {axis.name} jumps from {gap[0]:g} to {gap[1]:g}, and the ground between "
                    "is interpolated from both sides. If nothing is known there, rectify the "
                    "parts one by one."
                )
        return Axes(_centres(x, across), _centres(y, down))

    def _doubt(self, text: str) -> None:
        self.warnings.append(f"{self.field.name}: {text}")

    def _axis(self, variable: Variable, period: float | None) -> _Axis:
        variable = self._as_it_is_now(variable)
        name, values = one_line(variable.name, 40), values_of(variable)
        if not (len(values) and np.isfinite(values).all()):
            raise UnusableAxisError(f"its {name} has missing values")
        noise, rounded = float_noise(variable, values), rounding(variable, values)
        factor = unit_factor(self.field, variable, values, self.crs, self.warnings)
        values, width = self._within_cells(variable, values)
        values = values * factor
        if period and not _is_monotonic(values):
            values = np.unwrap(values, period=period)
        if not _is_monotonic(values):
            raise UnusableAxisError(
                f"its {name} does not rise or fall throughout. Sort it, and drop what it repeats"
            )
        return _Axis(name, values, noise * factor, rounded * factor, width and width * factor)

    def _as_it_is_now(self, variable: Variable) -> Variable:
        """rioxarray takes coordinates from GDAL, in the CRS's unit, but keeps their attributes."""
        is_from_gdal = "rasterio_dtype" in self.field.variable.encoding
        is_unpacked = variable.dtype.kind == "f" and "scale_factor" in variable.attrs
        if not (is_from_gdal or (is_unpacked and stored_transform(self.field))):
            return variable
        return replace(variable, attrs={})

    def _within_cells(self, variable: Variable, values: Floats) -> tuple[Floats, float | None]:
        """Their bounds show coordinates that label the edges of cells. With the first's width."""
        bounds = self.field.find(variable.text("bounds")) if variable.text("bounds") else None
        if not bounds or bounds.shape != (len(values), 2) or (bounds.is_lazy and len(values) > 1):
            return values, next(iter(as_numbers(variable.attrs.get("resolution")).tolist()), None)
        start, end = values_of(bounds).T
        on_edges = any(
            np.allclose(values, side, rtol=0, atol=1e-3 * np.abs(end - start).min())
            for side in (start, end)
        )
        return (start + end) / 2 if on_edges else values, float(end[0] - start[0])


def unit_factor(
    field: Field, variable: Variable, values: Floats, crs: CRS | None, warnings: list[str]
) -> float:
    units = variable.text("units")
    factor = conversion(units, crs, float(np.nanmax(np.abs(values)))) if crs else 1.0
    if crs and factor is None:
        warnings.append(
            f"{field.name}: its coordinates cannot be in {one_line(units, 30)} for "
            f"{crs_label(crs)}, so their unit is taken to be the {unit_of(crs)}. Correct their "
            f"units, or give {named.src_crs}."
        )
    return factor or 1.0


def _after_widest_gap(longitudes: Floats, period: float | None) -> int:
    """A region cut from both ends of a global grid begins there. Any other begins at 0."""
    steps = np.abs(np.diff(longitudes))
    if not period or len(steps) < 2:
        return 0
    around = period - abs(longitudes[-1] - longitudes[0])
    is_split = around > 0 and steps.max() > 2 * max(around, np.sort(steps)[-2])
    return int(steps.argmax()) + 1 if is_split else 0


def _joined(longitudes: Floats, first: int, period: float) -> Floats:
    """From that one on, without a jump, and as near to 0 as can be."""
    joined = np.unwrap(np.roll(longitudes, -first), period=period)
    return np.asarray(joined - period * round((joined[0] + joined[-1]) / 2 / period))


def _gap(centres: Floats) -> tuple[float, float] | None:
    steps = np.pad(np.abs(np.diff(centres)), 1, "reflect")
    jumps = np.flatnonzero(steps[1:-1] > _GAP * np.maximum(steps[:-2], steps[2:]))
    return (centres[jumps[0]], centres[jumps[0] + 1]) if len(jumps) else None


def _is_monotonic(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def _centres(axis: _Axis, line: Line | None) -> Floats:
    return line.edge + line.step * (np.arange(len(axis.centres)) + 0.5) if line else axis.centres
