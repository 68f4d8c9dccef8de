"""From points to a mapping: drop the blunders, choose the model, and say how far to trust it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import StereographicConversion

from georectify.box import Box
from georectify.control.accuracy import measure
from georectify.control.blunders import find_blunders
from georectify.control.estimation import estimate, rms
from georectify.control.points import ControlPoints
from georectify.control.repeats import find_repeats
from georectify.control.selection import SOUND_GAIN, Selector
from georectify.errors import first_few, one_line
from georectify.geometry.fitted import Chart, Corrected, Fitted
from georectify.geometry.longitude import period_of, shortest_arc
from georectify.geometry.mapping import Mapping
from georectify.geometry.operation import choose_operation, horizontal
from georectify.geometry.reprojection import Reprojected
from georectify.result import Accuracy
from georectify.sampling import Floats

_LITTLE_COVER = 0.2
_MOST_NAMED = 12


@dataclass(frozen=True)
class Recipe:
    models: Sequence[str]  # for `auto` to choose among, the simplest first
    model: str | None = None  # the user's choice
    reject_outliers: bool = True
    floor: float = 1.0  # pixels: a point that misses by less is never a blunder
    for_tie_points: bool = False  # they are many, and neighbours share pixels and so errors


@dataclass(frozen=True, eq=False)
class Fit:
    mapping: Mapping
    points: ControlPoints
    accuracy: Accuracy
    warnings: tuple[str, ...]

    @property
    def used(self) -> list[bool]:
        return [point.used for point in self.accuracy.points]


def fit_ground(points: ControlPoints, box: Box, recipe: Recipe) -> Fit:
    """A mapping from the points alone."""
    assert points.crs
    crs, (x, y) = horizontal(points.crs), points.ground
    polar = _polar_crs(crs, points.ground)
    back = choose_operation(polar, crs, (x, y)).reprojection
    # A polar scene is flat in that plane, but a scanned map of longitude and latitude is not.
    if back and _bend(np.array(back.inverse(x, y)), points) <= _bend(
        _chart(crs, x, y).plane(x, y), points
    ):
        crs, (x, y) = back.source_crs, back.inverse(x, y)
    else:
        back = None
    chart = _chart(crs, x, y)
    solution = _Solution(points, chart.plane(x, y), box, recipe)
    fitted = Fitted(crs, solution.estimate.model, box, chart)
    return solution.as_fit(Reprojected(fitted, back) if back else fitted)


def _bend(plane: Floats, points: ControlPoints) -> float:
    fit = estimate("affine", plane, points.pixels)
    return round(rms(fit.residuals), 6) if fit else np.inf


def fit_correction(
    mapping: Mapping,
    predicted: Floats,
    points: ControlPoints,
    box: Box,
    recipe: Recipe,
    level: Mapping | None = None,
) -> Fit:
    """`mapping` corrected in the image, where it puts the points at `predicted`.

    `level` is the same without terrain, for turning pixels into lengths.
    """
    solution = _Solution(points, predicted, box, recipe)
    return solution.as_fit(
        Corrected(mapping, Fitted(None, solution.estimate.model, box)), level or mapping
    )


def _polar_crs(crs: CRS, ground: Floats) -> CRS | None:
    """Near a pole, longitude and latitude are too bent to fit anything in."""
    if not crs.is_geographic or not (period := period_of(crs)):
        return None
    latitudes, (west, east) = ground[1] * 360 / period, shortest_arc(ground[0], period)
    nearest, farthest = np.abs(latitudes).max(), np.abs(latitudes).min()
    if (nearest < 80 and (farthest < 60 or east - west < period / 6)) or np.ptp(
        np.sign(latitudes)
    ) > 1:
        return None
    return ProjectedCRS(StereographicConversion(90 * np.sign(latitudes.mean())), geodetic_crs=crs)


def _chart(crs: CRS, x: Floats, y: Floats) -> Chart:
    period = period_of(crs)
    if period is None:
        return Chart()
    west, east = shortest_arc(x, period)
    # A map of the world may have points on both its sides, which are then not one place.
    if min(np.ptp(x), east - west) > period / 2 or (
        np.ptp(x) >= period and east - west in (0, period / 2)
    ):
        return Chart((x.min() + x.max()) / 2, period * 1.000001)
    aspect = np.cos(y.mean() * 2 * np.pi / period) if crs.is_geographic else 1.0
    return Chart((west + east) / 2, period, aspect)


class _Solution:
    def __init__(self, points: ControlPoints, plane: Floats, box: Box, recipe: Recipe) -> None:
        self._points, self._plane, self._box = points, plane, box
        self._used = np.ones(plane.shape[1], bool)
        self._names_rejections = not recipe.for_tie_points  # nobody picked those
        self._originals: dict[int, int] = {}
        if recipe.reject_outliers:
            self._reject(recipe)
        self._selector = Selector(
            points.origin, plane[:, self._used], points.pixels[:, self._used], box
        )
        if recipe.model:
            self.estimate, self._candidates = self._selector.named(recipe.model), dict[str, float]()
        else:
            self.estimate, self._candidates = self._selector.best(
                recipe.models, recipe.for_tie_points
            )

    def _reject(self, recipe: Recipe) -> None:
        plane, pixels = self._plane, self._points.pixels
        simple = [name for name in recipe.models if name != "tps"]
        self._originals = find_repeats(plane, pixels, simple)
        self._used[list(self._originals)] = False
        single = self._used.copy()
        self._used[single] = ~find_blunders(
            plane[:, single], pixels[:, single], simple, recipe.floor
        )

    def as_fit(self, mapping: Mapping, level: Mapping | None = None) -> Fit:
        residuals = self.estimate.model(self._plane) - self._points.pixels
        accuracy = measure(
            self._points, residuals, self._used, self.estimate, self._candidates, level or mapping
        )
        rejections = self._rejections(accuracy) if self._names_rejections else ()
        doubts = (f"{self._points.origin}: {doubt}" for doubt in (*rejections, *self._doubts()))
        return Fit(mapping, self._points, accuracy, (*self._points.warnings, *doubts))

    def _rejections(self, accuracy: Accuracy) -> Iterator[str]:
        ids = [one_line(name, 30) for name in self._points.ids]
        repeats = [
            f"{ids[index]} (of {ids[original]})" for index, original in self._originals.items()
        ]
        blunders = [
            f"{ids[index]} ({point.residual_px:.1f} px off)"
            for index, point in enumerate(accuracy.points)
            if not point.used and index not in self._originals
        ]
        for kind, names in (("duplicate", repeats), ("blunder", blunders)):
            if names:
                what = f"a {kind}: point" if len(names) == 1 else f"{kind}s: points"
                yield f"left out as {what} {first_few(names, _MOST_NAMED)}."

    def _doubts(self) -> Iterator[str]:
        selector, fit = self._selector, self.estimate
        if fit.left_out is None:
            yield (
                f"{fit.name} has no redundancy with these {selector.count} points, so its "
                "residuals cannot show a mistake. Add points."
            )
        if fit.name == "shift":
            return
        if (cover := _hull_area(selector.pixels) / self._box.area) < _LITTLE_COVER:
            yield (
                f"the points cover only {cover:.0%} of the image, so the rest is extrapolated. Add "
                "points towards its corners."
            )
        elif fit.name.startswith("poly") and (gain := selector.gain(fit)) > SOUND_GAIN:
            yield (
                f"{fit.name} magnifies the points' errors {gain:.0f} times in part of the image. "
                "Add points, or choose a simpler model."
            )
        if selector.folds(fit):
            yield (
                f"with {fit.name}, part of the image has no place on the ground, and is left out. "
                "Check the points and the model."
            )


def _hull_area(pixels: Floats) -> float:
    from scipy.spatial import ConvexHull, QhullError

    try:
        return float(ConvexHull(pixels.T).volume)
    except (QhullError, ValueError):  # they are too few, or in a line
        return 0.0
