"""A plane model that was fitted to points, as a mapping."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from pyproj import CRS

from georectify.box import Box
from georectify.control.plane_models import PlaneModel
from georectify.geometry.crs.longitude import wrapped
from georectify.geometry.inversion import inverted
from georectify.geometry.mapping import Pair
from georectify.sampling import Floats


@dataclass(frozen=True)
class Chart:
    """The plane that a model is fitted in. Longitudes are unwrapped, and as long as latitudes."""

    centre: float = 0.0
    period: float | None = None
    aspect: float = 1.0

    def plane(self, x: Floats, y: Floats) -> Floats:
        return np.array([wrapped(x, self.centre, self.period) * self.aspect, y])

    def ground(self, plane: Floats) -> Pair:
        return plane[0] / self.aspect, plane[1]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The model goes from the ground to pixels, and that same model is inverted."""

    crs: CRS | None
    model: PlaneModel
    box: Box
    chart: Chart = field(default_factory=Chart)

    def to_source(self, x: Floats, y: Floats) -> Pair:
        plane = self.chart.plane(x, y)
        with np.errstate(invalid="ignore", over="ignore"):
            pixels = self.model(plane)
        if self.model.can_fold:
            # Where a polynomial has folded back, a pixel does not lead to the point it came from.
            near = ((self._near[:2] <= pixels.T) & (self._near[2:] >= pixels.T)).all(axis=1)
            miss = np.hypot(*(self._invert(pixels[:, near]) - plane[:, near]))
            pixels[:, near] = np.where(
                miss < 1e-4 * self.model.normaliser.scale, pixels[:, near], np.nan
            )
        return pixels[0], pixels[1]

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        return self.chart.ground(self._invert(np.array([cols, rows])))

    @cached_property
    def _near(self) -> Box:
        return self.box.grown(2)

    def _invert(self, pixels: Floats) -> Floats:
        normaliser = self.model.normaliser
        scale = max(normaliser.scale, self._reach)
        return inverted(lambda points, _: self.model(points), pixels, normaliser.centre, scale)

    @cached_property
    def _reach(self) -> float:
        """About an eighth of the image, on the ground: the points may cover far less."""
        normaliser = self.model.normaliser
        pixels = self.model(
            normaliser.centre + normaliser.scale * 1e-3 * np.array([[0, 1], [0, 1]])
        )
        return float(
            max(self.box.shape) / 8 * normaliser.scale * 1e-3 / np.hypot(*np.diff(pixels)[:, 0])
        )
