"""The ground that an operation has to serve: that of some images, as far as another shows it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from georectify.box import Box
from georectify.geometry.crs.operation import horizontal
from georectify.geometry.crs.reach import roughly
from georectify.geometry.footprint import outline_pixels, sample_pixels
from georectify.geometry.mapping import Mapping, Pair
from georectify.geometry.on_grid import OnGrid
from georectify.grid import Grid

_STEPS = 48


class Patch(NamedTuple):
    mapping: Mapping
    box: Box

    @classmethod
    def of(cls, grid: Grid) -> "Patch":
        return cls(OnGrid(grid), Box.of(grid))

    def points(self, steps: int = _STEPS) -> Pair:
        size = self.box.width, self.box.height
        pixels = np.hstack([sample_pixels(*size, steps), outline_pixels(*size, steps)])
        return self.mapping.to_ground(*pixels)

    def holds(self, points: Pair) -> np.ndarray:
        pixels = np.transpose(self.mapping.to_source(*points))
        return np.asarray(((pixels >= 0) & (pixels <= self.box[2:])).all(axis=1))


def common_ground(patches: Sequence[Patch], window: Patch | None) -> Pair:
    """Points in the CRS that the patches share."""
    steps = max(round(_STEPS / len(patches) ** 0.5), 4)
    x, y = np.hstack([patch.points(steps) for patch in patches])
    if window is None:
        return x, y
    assert patches[0].mapping.crs and window.mapping.crs
    own, other = horizontal(patches[0].mapping.crs), horizontal(window.mapping.crs)
    shown = window.holds(roughly(own, other, (x, y)))
    # A small window may lie between those points.
    inner = roughly(other, own, window.points())
    covered = np.any([patch.holds(inner) for patch in patches], axis=0)
    return np.append(x[shown], inner[0][covered]), np.append(y[shown], inner[1][covered])
