"""From a coordinate for each column and each row to a transform, or to uneven axes."""

from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from pyproj import CRS

from georectify.errors import named, one_line
from georectify.grid import Axes, crs_label, is_axis_aligned, unit_of
from georectify.sampling import Floats
from georectify.sources.cf.coordinates import Pair, values_of
from georectify.sources.cf.spacing import Line, even_line, float_noise, rounding
from georectify.sources.cf.transforms import (
    are_corners,
    attribute_transform,
    rotated_by_axes,
    stored_transform,
)
from georectify.sources.cf.units import conversion
from georectify.sources.cf.variables import Field, Variable, as_numbers

_UNLABELLED = (
    "stackstac's transform no longer shows whether its coordinates are the centres or the corners "
    "of pixels, and they are taken for {}. Rectify it before other steps, or set them to the "
    "centres and drop its spec, transform and epsg."
)
_ON_CORNERS = (
    "its coordinates are taken for the centres of pixels, but in its stored transform they are "
    "the corners. If that is right, move them by half a pixel."
)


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

    def placement(self, north_up: bool) -> tuple[Affine | Axes, bool]:
        """With whether it is for the rows in reverse, as `north_up` may need."""
        x, y = self._axis(self.pair.x, wraps=True), self._axis(self.pair.y, wraps=False)
        reverse = bool(north_up and y.centres[-1] > y.centres[0])
        y = replace(y, centres=y.centres[::-1]) if reverse else y
        stored = stored_transform(self.field)
        if stored and not is_axis_aligned(stored):
            in_pixels = self.pair.x.text("units") == "pixel"
            if rotated := rotated_by_axes(x.centres, y.centres, stored, in_pixels):
                return rotated, reverse
            if in_pixels:
                raise UnusableAxisError(
                    "its rows and columns are not evenly chosen from its rotated grid"
                )
            self._doubt(
                "its stored transform is rotated, but its coordinates, which are used, are not."
            )
            stored = None
        x, y = self._as_centres(x, y, stored)
        across = x.line(Line(stored.a, stored.c) if stored else None)
        down = y.line(Line(stored.e, stored.f) if stored else None)
        if across and down:
            return Affine(across.step, 0, across.edge, 0, down.step, down.edge), reverse
        if min(len(x.centres), len(y.centres)) < 2:
            raise UnusableAxisError("it is a single line of unevenly spaced pixels")
        return Axes(_centres(x, across), _centres(y, down)), reverse

    def _doubt(self, text: str) -> None:
        self.warnings.append(f"{self.field.name}: {text}")

    def _axis(self, variable: Variable, wraps: bool) -> _Axis:
        name, values = one_line(variable.name, 40), values_of(variable)
        if not (len(values) and np.isfinite(values).all()):
            raise UnusableAxisError(f"its {name} has missing values")
        noise, rounded = float_noise(variable, values), rounding(variable, values)
        factor = unit_factor(self.field, variable, values, self.crs, self.warnings)
        values, width = self._within_cells(variable, values)
        values = values * factor
        if wraps and self.crs and self.crs.is_geographic and not _is_monotonic(values):
            values = np.unwrap(
                values, period=round(2 * np.pi / self.crs.axis_info[0].unit_conversion_factor, 9)
            )
        if not _is_monotonic(values):
            raise UnusableAxisError(
                f"its {name} does not rise or fall throughout. Sort it, and drop what it repeats"
            )
        return _Axis(name, values, noise * factor, rounded * factor, width and width * factor)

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

    def _as_centres(self, x: _Axis, y: _Axis, stored: Affine | None) -> tuple[_Axis, _Axis]:
        """stackstac labels pixels by their top left corners, which only its transform shows."""
        own = attribute_transform(self.field)
        own = own if own and is_axis_aligned(own) else None
        labelled = own or stored
        on_corners = bool(labelled and are_corners(x.centres, y.centres, labelled))
        is_whole = bool(labelled and np.allclose(np.abs(np.diff(x.centres)), abs(labelled.a)))
        by_stackstac = "spec" in self.field.variable.attrs or bool(self.field.find("epsg"))
        # A library that has resampled it since will have written centres, with their unit.
        is_rewritten = bool(self.pair.x.text("units")) and not on_corners
        if by_stackstac and not (own and is_whole) and not is_rewritten:
            self._doubt(_UNLABELLED.format("corners" if own and on_corners else "centres"))
        elif not own and on_corners and is_whole:
            self._doubt(_ON_CORNERS)
        if not (own and on_corners and (is_whole or by_stackstac)):
            return x, y
        return replace(x, centres=x.centres + own.a / 2), replace(y, centres=y.centres + own.e / 2)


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


def _is_monotonic(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def _centres(axis: _Axis, line: Line | None) -> Floats:
    return line.edge + line.step * (np.arange(len(axis.centres)) + 0.5) if line else axis.centres
