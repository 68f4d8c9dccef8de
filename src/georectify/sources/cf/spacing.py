"""Whether coordinates are evenly spaced, as far as their storage lets one tell."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from georectify.sampling import Floats
from georectify.sources.cf.marking import packing
from georectify.sources.cf.variables import Variable

_EXACT = 1e-6  # pixels
_COARSEST_ROUNDING = 1 / 8  # pixels: beyond this, round numbers are taken to be meant


class Line(NamedTuple):
    step: float
    edge: float  # where the first pixel begins

    def miss(self, centres: Floats) -> float:
        return float(
            np.abs(self.edge + self.step * (np.arange(len(centres)) + 0.5) - centres).max()
        )

    def moved_to(self, centre: float) -> "Line":
        """By whole pixels, as slicing moves it."""
        return Line(
            self.step, self.edge + self.step * round((centre - self.edge) / self.step - 0.5)
        )


def float_noise(variable: Variable, values: Floats) -> float:
    """How far the type that they are held in may have moved these values."""
    is_single = variable.dtype.kind == "f" and variable.dtype.itemsize < 8
    kind = np.float32 if is_single and "scale_factor" not in variable.encoding else np.float64
    return 2 * float(np.spacing(kind(np.abs(values).max())))


def rounding(variable: Variable, values: Floats) -> float:
    """The step that they were rounded to: that of their packing, or their last decimal place."""
    for attrs in (variable.attrs, variable.encoding):
        if "scale_factor" in attrs:
            return abs(packing(attrs)[0])
    noise = float_noise(variable, values)
    places = (n for n in range(10) if 10.0**-n > 4 * noise)
    return next((10.0**-n for n in places if np.abs(values.round(n) - values).max() <= noise), 0.0)


def even_line(centres: Floats, noise: float, rounded: float, stored: Line | None) -> Line | None:
    """None if they are uneven. `stored` is exact, and is taken if it still fits them."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    ends, stored = Line(step, centres[0] - step / 2), stored and stored.moved_to(centres[0])
    exact = _EXACT * abs(step) + 2 * float(np.spacing(np.abs(centres).max()))
    if ends.miss(centres) <= exact:
        return stored if stored and stored.miss(centres) <= exact + noise else ends
    rounded = rounded if rounded <= _COARSEST_ROUNDING * abs(step) else 0.0
    slope, start = np.polyfit(np.arange(len(centres)), centres - centres[0], 1)
    fitted = Line(slope, centres[0] + start - slope / 2)
    for line in filter(None, [stored, *_simple_lines(fitted)]):
        if line.miss(centres) <= exact + noise + rounded / 2:
            return line
    # A least-squares line can miss rounded values by a little more than their true one does.
    return fitted if fitted.miss(centres) <= exact + noise + 0.7 * rounded else None


def _simple_lines(fitted: Line) -> Iterator[Line]:
    """Grids are mostly laid out in steps such as 1/120, with edges or centres on multiples."""
    for largest in (12, 120, 1200, 36_000):
        if step := float(Fraction(fitted.step).limit_denominator(largest)):
            yield Line(step, math.floor(2 * fitted.edge / step + 0.5) * step / 2)
