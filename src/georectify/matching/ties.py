"""From tie points to a correction."""

import numpy as np

from georectify.control.fitting import Fit, Recipe, fit_correction
from georectify.control.points import ControlPoints
from georectify.drawing.part import Part
from georectify.geometry.positions.fastest import is_rough
from georectify.options import FIT_MODELS, WarpOptions
from georectify.sampling import Floats


def correction_recipe(part: Part, options: WarpOptions, step: float = 1.0) -> Recipe:
    models = ["shift", "helmert", "affine", "poly2", "poly3"]
    # Over terrain a correction is evaluated at every pixel, which a spline would make very slow.
    if not is_rough(part.placed.mapping):
        models.append("tps")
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
