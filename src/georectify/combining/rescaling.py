"""A source's samples in the scale and offset of the output's bands."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.outputs import Target
from georectify.sampling import Block, Image
from georectify.sources import Band


def has_same_scale(first: Band, second: Band) -> bool:
    """Some formats keep these numbers as float32."""
    pairs = (first.scale, second.scale), (first.offset, second.offset)
    are_close = all(repr(a) == repr(b) or math.isclose(a, b, rel_tol=1e-7) for a, b in pairs)
    return are_close and not abs(first.offset - second.offset) > abs(first.scale) / 100


@dataclass(frozen=True)
class Rescaling:
    """Each band's samples are multiplied by its gain, and its bias is added."""

    gains: tuple[float, ...]
    biases: tuple[float, ...]
    dtype: np.dtype[Any]  # of the results

    @classmethod
    def to(cls, target: Target, bands: Sequence[Band], chosen: Collection[int]) -> Rescaling | None:
        """For the `chosen` indexes of a source's `bands`. None if no sample would change."""
        gains, biases = [1.0] * len(bands), [0.0] * len(bands)
        for k in chosen:
            own, common = bands[k], target.bands[k]
            gains[k] = own.scale / common.scale
            biases[k] = (own.offset - common.offset) / common.scale
        if set(gains) == {1} and not any(biases):
            return None
        # For integers, float64 leaves no doubt about the rounding.
        dtype = np.dtype("f8") if target.dtype.kind in "iu" else np.result_type(target.dtype, "f4")
        return cls(tuple(gains), tuple(biases), dtype)

    def applied(self, block: Block, bands: slice) -> Block:
        """`block` holds those `bands`. What is invalid becomes NaN."""
        samples = np.full(block.samples.shape, np.nan, self.dtype)
        exact = np.result_type(self.dtype, "f8")
        planes = block.samples, block.validity(), self.gains[bands], self.biases[bands], samples
        with np.errstate(over="ignore", invalid="ignore"):  # nodata may be the largest float
            for stored, valid, gain, bias, plane in zip(*planes, strict=True):
                np.copyto(plane, np.multiply(stored, gain, dtype=exact) + bias, where=valid)
        return Block(block.box, samples)


class RescaledImage:
    """Samples are converted before any kernel meets them, so they are rounded only once."""

    def __init__(self, image: Image, rescaling: Rescaling) -> None:
        self._image, self._rescaling = image, rescaling
        self.box, self.extent, self.dtype = image.box, image.extent, rescaling.dtype
        growth = 1 + self.dtype.itemsize // image.dtype.itemsize
        self.window_limit = image.window_limit and max(image.window_limit // growth, 1)

    def read(self, box: Box, bands: slice = slice(None)) -> list[Block]:
        return [self._rescaling.applied(block, bands) for block in self._image.read(box, bands)]
