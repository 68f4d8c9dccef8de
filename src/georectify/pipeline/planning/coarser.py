"""The geometry of a source's overview, whatever its model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine

from georectify.box import Box
from georectify.geometry.crs.reprojection import Reprojected
from georectify.geometry.mapping import Corrected, Mapping, Pair
from georectify.geometry.on_grid import OnGrid
from georectify.grid import apply
from georectify.models import Placed
from georectify.sampling import Floats


def coarser(placed: Placed, box: Box, to_full: Affine) -> Placed:
    """`to_full` scales and shifts the positions in `box` to those in the source."""
    columns = (placed.seam or 0) / to_full.a
    seam = round(columns) if abs(columns - round(columns)) < 1e-6 else 0
    return replace(
        placed, box=box, mapping=_mapping(placed.mapping, box, to_full), seam=seam or None
    )


def _mapping(mapping: Mapping, box: Box, to_full: Affine) -> Mapping:
    if isinstance(mapping, Reprojected):
        return replace(mapping, mapping=_mapping(mapping.mapping, box, to_full))
    if isinstance(mapping, OnGrid):  # which stays one, and so is located exactly
        transform = mapping.grid.transform @ to_full
        return OnGrid(
            replace(mapping.grid, transform=transform, width=box.width, height=box.height)
        )
    return Corrected(mapping, _Shrinking(to_full))


@dataclass(frozen=True)
class _Shrinking:
    to_full: Affine
    crs = None

    @property
    def model(self) -> Callable[[Floats], Floats]:
        return lambda positions: np.array(self.to_source(*positions))

    def to_source(self, x: Floats, y: Floats) -> Pair:
        across, _, left, _, down, top = self.to_full[:6]
        return (x - left) / across, (y - top) / down

    def to_ground(self, cols: Floats, rows: Floats) -> Pair:
        return apply(self.to_full, cols, rows)
