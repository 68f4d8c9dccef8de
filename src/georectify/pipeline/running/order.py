"""The order in which the output is made."""

import numpy as np

from georectify.box import Box
from georectify.geometry.mapping import Mapping
from georectify.grid import Grid, apply
from georectify.pipeline.planning.budget import Budget


def writing_order(grid: Grid, budget: Budget, mapping: Mapping | None) -> list[Box]:
    """The output in units of whole blocks, ordered so as to pass down the source once.

    However the output is rotated, each strip of the source is then needed for one short while.
    """
    units = list(Box.of(grid).tiles(*budget.unit))
    if mapping is None or len(units) == 1:
        return units
    left, top, right, bottom = np.array(units, np.float64).T
    cols, rows = mapping.to_source(*apply(grid.transform, (left + right) / 2, (top + bottom) / 2))
    lanes = np.floor(np.maximum(cols, 0) / budget.lane)
    return [units[place] for place in np.lexsort((rows, lanes))]
