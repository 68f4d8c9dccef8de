"""A source placed by control points."""

from __future__ import annotations

from georectify.control.accuracy import check_rmse
from georectify.control.fitting import Recipe, fit_ground
from georectify.control.loading import load_points
from georectify.control.points import ControlPoints
from georectify.errors import GeorectifyError, named
from georectify.options import FIT_MODELS, WarpOptions
from georectify.pipeline.placing.placed import Placed
from georectify.sources import Scene


def points_of(source: Scene, options: WarpOptions) -> ControlPoints:
    if not (options.gcps or source.gcps):
        raise GeorectifyError(f"{source.name}: it has no control points to fit. Give {named.gcps}.")
    crs = options.gcp_crs or (None if options.gcps else options.src_crs)
    return load_points(source, options.gcps, crs, options.gcp_units)


def place_by_points(source: Scene, options: WarpOptions) -> Placed:
    recipe = Recipe(FIT_MODELS, options.points_model, options.reject_outliers)
    fit = fit_ground(points_of(source, options), source.box, recipe)
    if not options.reference:
        check_rmse(fit.accuracy, options.max_rmse, fit.points.origin)
    return Placed(
        source.name,
        source.box,
        fit.mapping,
        fit.accuracy.model,
        warnings=fit.warnings,
        accuracy=fit.accuracy,
    )
