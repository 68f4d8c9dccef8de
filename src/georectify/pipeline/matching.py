"""Tie points between two images, from coarse to fine, and the correction that they give.

Both are sampled onto one grid. After each pass the source is sampled through the correction so
far, so that the next pass has only a small, plain shift to measure, and measures it without bias.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from affine import Affine

from georectify.box import Box
from georectify.control.correlation import find_shift, has_enough_data
from georectify.control.fitting import Fit, Recipe, fit_correction
from georectify.control.points import ControlPoints
from georectify.control.windows import consensus, window_grid
from georectify.errors import GeorectifyError
from georectify.geometry.footprint import resolution_within
from georectify.geometry.geotransform import Geotransform, apply
from georectify.geometry.locating import is_rough
from georectify.geometry.mapping import Mapping
from georectify.geometry.operation import choose_operation
from georectify.geometry.output_grid import output_grid
from georectify.grid import Grid
from georectify.options import FIT_MODELS, GridOptions, WarpOptions
from georectify.pipeline.budget import usable_cores
from georectify.pipeline.parts import Part
from georectify.pipeline.threads import in_order
from georectify.pipeline.views import View
from georectify.raster.reader import Reader
from georectify.report.content import Comparison
from georectify.sampling import Floats

_WINDOW_SIDES = 36, 64  # in a small image, and in a large one
_COARSE_SIDE = 96
_COARSE_COUNTS, _FINE_COUNT = (36, 200), 600
_LONGEST_SEARCH, _NEAR_SEARCH = 72, 10  # pixels of a pass's own grid
_FINE_PASSES, _SETTLED = 4, 0.02  # at most; or until the median shift is below this many pixels
_FEWEST_MATCHES, _LEAST_SHARE, _LARGEST_ERROR = 8, 0.05, 2.0
_COMPARED_SIDE = 256


@dataclass(frozen=True)
class _Matches:
    grid: Grid
    shown_by: Mapping  # that the source was sampled through
    centres: Floats  # of the source's windows, in the grid's pixels
    shifts: Floats  # from there to where the reference shows the same
    tried: int  # windows in which both images have data

    def only(self, chosen: np.ndarray) -> _Matches:
        return replace(self, centres=self.centres[:, chosen], shifts=self.shifts[:, chosen])

    @property
    def count(self) -> int:
        return int(self.centres.shape[1])


class Matcher:
    def __init__(
        self, moving: Part, fixed: Part, label: str, options: WarpOptions, reader: Reader
    ) -> None:
        self._moving, self._label, self._options, self._reader = moving, label, options, reader
        if (moving.placed.crs is None) != (fixed.placed.crs is None):
            raise self._failure("only one of them is on a map", "Give src_crs or gcps")
        operation = choose_operation(
            fixed.placed.crs, moving.placed.crs, fixed.placed.ground_points()
        )
        self._fixed = replace(fixed, placed=fixed.placed.through(operation))
        self._warnings = operation.warnings
        self._grid, self._step = self._common_grid()

    def run(self) -> Fit:
        reach = self._options.max_shift / self._step
        area = self._overlap(math.ceil(reach))
        factor = 1
        while reach / factor > _LONGEST_SEARCH and min(area.shape) / factor >= 8 * _WINDOW_SIDES[0]:
            factor *= 2
        fit = self._coarse_fit(
            area, factor, min(math.ceil(reach / factor), max(area.shape) // factor) + 2
        )
        while (factor := factor // 4) > 1:
            fit = self._fine_fit(self._measure(fit, area, factor, _NEAR_SEARCH, _COARSE_COUNTS[1]))
        side = None
        for _ in range(_FINE_PASSES):
            matches = self._measure(fit, area, 1, _NEAR_SEARCH, _FINE_COUNT, side)
            if (
                side is None
                and matches.count < matches.tried / 3
                and min(area.shape) >= 2 * _COARSE_SIDE
            ):
                side = _COARSE_SIDE  # unlike images need larger windows
                matches = self._measure(fit, area, 1, _NEAR_SEARCH, _FINE_COUNT, side)
            earlier, fit = fit, self._fine_fit(matches)
            if self._has_settled(earlier, fit):
                break
        return self._checked(fit, matches)

    def comparison(self, fit: Fit) -> Comparison:
        """Around the middlemost tie point."""
        used = [point.used for point in fit.accuracy.points]
        places = np.array(apply(~self._grid.transform, *fit.points.ground[:, used]))
        col, row = places[:, np.hypot(*(places - np.median(places, axis=1)[:, None])).argmin()]
        box = Box(int(col), int(row), int(col), int(row)).grown(_COMPARED_SIDE // 2)
        parts = self._fixed, self._moving, self._corrected(fit)
        return Comparison(
            self._label,
            *(View(part, self._grid, self._reader).read(box).mean(axis=0) for part in parts),
        )

    def _common_grid(self) -> tuple[Grid, float]:
        """The source's own, but no finer than the reference; and its pixel in source pixels."""
        placed, fixed = self._moving.placed, self._fixed.placed
        if not (placed.footprint and fixed.footprint):
            raise self._no_overlap()
        own = placed.mapping
        grid = (
            own.grid
            if isinstance(own, Geotransform)
            else output_grid(placed.crs, placed.footprint, GridOptions())
        )
        theirs = (
            resolution_within(fixed.mapping, fixed.box, grid.bounds) or fixed.footprint.resolution
        )
        ratio = math.sqrt(math.prod(theirs) / abs(grid.transform.determinant))
        step = ratio if ratio > 1.3 else 1.0
        self._margin = math.ceil(self._options.max_shift / step) + _WINDOW_SIDES[1]
        transform = (
            grid.transform @ Affine.scale(step) @ Affine.translation(-self._margin, -self._margin)
        )
        width, height = (
            math.ceil(length / step) + 2 * self._margin for length in (grid.width, grid.height)
        )
        return Grid(grid.crs, transform, width, height), step

    def _overlap(self, reach: int) -> Box:
        own = Box.of(self._grid).grown(-self._margin)
        theirs = self._fixed.placed.extents(self._grid)
        area = own.clipped(reduce(Box.joined, theirs).grown(reach)) if theirs else None
        if not (area and area.area):
            raise self._no_overlap()
        if min(area.shape) < 2 * _WINDOW_SIDES[0]:
            raise self._failure(
                f"they share only {area.width} x {area.height} pixels, too few to match",
                "Give gcps",
            )
        return area

    def _corrected(self, fit: Fit | None) -> Part:
        if fit is None:
            return self._moving
        return replace(
            self._moving, placed=replace(self._moving.placed, mapping=fit.mapping, seam=None)
        )

    def _measure(
        self,
        fit: Fit | None,
        area: Box,
        factor: int,
        radius: int,
        most: int,
        side: int | None = None,
    ) -> _Matches:
        whole = self._grid
        grid = Grid(
            whole.crs,
            whole.transform @ Affine.scale(factor),
            -(-whole.width // factor),
            -(-whole.height // factor),
        )
        moving, fixed = (
            View(part, grid, self._reader) for part in (self._corrected(fit), self._fixed)
        )
        area = Box(*(corner // factor for corner in area))
        wanted = min(area.shape) // (10 if fit else 3)
        side = side or min(max(wanted, _WINDOW_SIDES[0]), _WINDOW_SIDES[1] if fit else _COARSE_SIDE)

        boxes = window_grid(area, side, most)
        shared = len(boxes) * (side + 2 * radius) ** 2 > area.grown(radius).area

        def match(box: Box) -> tuple[Box, Floats | None] | None:
            if not has_enough_data(template := moving.structure(box, shared)):
                return None
            search = fixed.structure(box.grown(radius), shared)
            return (
                (box, find_shift(template, search, lenient=fit is None))
                if np.isfinite(search).sum() >= side**2 / 2
                else None
            )

        threads = self._options.threads or usable_cores()
        tried = list(filter(None, in_order(match, boxes, threads, 4 * threads)))
        found = np.reshape(
            [[*box[:2], *shift] for box, shift in tried if shift is not None], (-1, 4)
        ).T
        return _Matches(
            grid, self._corrected(fit).placed.mapping, found[:2] + side / 2, found[2:], len(tried)
        )

    def _coarse_fit(self, area: Box, factor: int, radius: int) -> Fit:
        for most in _COARSE_COUNTS:
            matches = self._measure(None, area, factor, radius, most)
            if matches.count:
                agreed = matches.only(consensus(matches.centres, matches.shifts))
                if agreed.count >= max(4, matches.count / 4):
                    return self._fit(agreed, Recipe(("shift", "affine"), floor=factor * self._step))
        if not matches.tried:
            raise self._failure(
                "they do not overlap with enough valid data",
                "Check their georeferencing and nodata",
            )
        raise self._too_few(agreed.count if matches.count else 0, matches.tried)

    def _fine_fit(self, matches: _Matches) -> Fit:
        if matches.count < _FEWEST_MATCHES:
            raise self._too_few(matches.count, matches.tried)
        return self._fit(matches, correction_recipe(self._moving, self._options, self._step))

    def _fit(self, matches: _Matches, recipe: Recipe) -> Fit:
        pixels = np.array(
            matches.shown_by.to_source(*apply(matches.grid.transform, *matches.centres))
        )
        ground = np.array(apply(matches.grid.transform, *(matches.centres + matches.shifts)))
        return fit_ties(self._moving, pixels, ground, self._label, recipe, self._warnings)

    def _has_settled(self, earlier: Fit, fit: Fit) -> bool:
        before, after = (
            np.array(each.mapping.to_source(*fit.points.ground)) for each in (earlier, fit)
        )
        return bool(
            np.median(np.nan_to_num(np.hypot(*(after - before)), nan=np.inf))
            < _SETTLED * self._step
        )

    def _checked(self, fit: Fit, matches: _Matches) -> Fit:
        used = sum(point.used for point in fit.accuracy.points)
        if used < max(_FEWEST_MATCHES, _LEAST_SHARE * matches.tried):
            raise self._too_few(used, matches.tried)
        error = fit.accuracy.loo_rmse_px
        if self._options.model == "auto" and (error is None or error > _LARGEST_ERROR * self._step):
            raise self._failure(
                "the matches do not agree on any correction", "Check that both show the same ground"
            )
        return fit

    def _too_few(self, good: int, tried: int) -> GeorectifyError:
        return self._failure(
            f"too few good matches ({good} in {tried} windows)",
            "Check that both show the same clear ground, or raise max_shift",
        )

    def _no_overlap(self) -> GeorectifyError:
        return self._failure(
            "they do not overlap", "Check their georeferencing, or raise max_shift"
        )

    def _failure(self, cause: str, remedy: str) -> GeorectifyError:
        return GeorectifyError(f"{self._label}: {cause}. {remedy}.")


def correction_recipe(part: Part, options: WarpOptions, step: float = 1.0) -> Recipe:
    # Over terrain a correction is evaluated at every pixel, which a spline would make very slow.
    models = ["shift", "helmert", "affine", "poly2", "poly3"] + ["tps"] * (
        not is_rough(part.placed.mapping)
    )
    named = options.model if options.model in FIT_MODELS and not options.gcps else None
    return Recipe(models, named, options.reject_outliers, floor=0.3 * step, for_tie_points=True)


def fit_ties(
    part: Part,
    pixels: Floats,
    ground: Floats,
    label: str,
    recipe: Recipe,
    warnings: tuple[str, ...] = (),
) -> Fit:
    """The part's own mapping, corrected so that it takes `ground` to `pixels`."""
    placed = part.placed
    predicted = np.array(placed.mapping.to_source(*ground))
    known = np.isfinite(predicted + pixels).all(axis=0)
    count = int(np.count_nonzero(known))
    ids = tuple(str(number) for number in range(1, count + 1))
    points = ControlPoints(
        label, ids, pixels[:, known], ground[:, known], np.full(count, np.nan), placed.crs, warnings
    )
    return fit_correction(placed.mapping, predicted[:, known], points, placed.box, recipe)
