"""Images that need no file."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.sampling.model import Block, Image

_COPY_LIMIT = 1 << 22  # pixels: for windows that are copies, of an image that sets no limit


class ArrayImage:
    """An image that is already in memory, or as much of one of `box` as will be read."""

    def __init__(self, block: Block, box: Box | None = None) -> None:
        self._block = block
        self.box = self.extent = box or block.box
        self.dtype = block.samples.dtype
        self.window_limit = None if self.box == block.box else _COPY_LIMIT

    def read(self, box: Box, bands: slice = slice(None)) -> Block:
        return self._block.cropped(box, bands)


class _View:
    """Another image, seen with one thing changed."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self.box, self.extent, self.dtype = image.box, image.extent, image.dtype
        self.window_limit = image.window_limit


class SomeBands(_View):
    def __init__(self, image: Image, bands: slice) -> None:
        super().__init__(image)
        self._bands = range(bands.start, bands.stop)

    def read(self, box: Box, bands: slice = slice(None)) -> Block:
        chosen = self._bands[bands]
        return self._image.read(box, slice(chosen.start, chosen.stop))


class ConvertedImage(_View):
    def __init__(
        self, image: Image, dtype: np.dtype[Any], convert: Callable[[Block], Block]
    ) -> None:
        super().__init__(image)
        self._convert = convert
        self.dtype = dtype
        self.window_limit = image.window_limit or _COPY_LIMIT

    def read(self, box: Box, bands: slice = slice(None)) -> Block:
        return self._convert(self._image.read(box, bands))


class RepeatingImage(_View):
    """An image that goes round the globe, so that its left and right sides are no edges."""

    def __init__(self, image: Image, period: int) -> None:
        super().__init__(image)
        self._period = period
        self.extent = self.box._replace(left=-(2**30), right=2**30)
        self.window_limit = image.window_limit or _COPY_LIMIT

    def read(self, box: Box, bands: slice = slice(None)) -> Block:
        own = box.clipped(self.box)
        if own == box:
            return self._image.read(box, bands)
        before = self._repeats(box._replace(right=min(box.right, 0)))
        after = self._repeats(box._replace(left=max(box.left, self.box.right)))
        parts = [self._image.read(part, bands) for part in (*before, own, *after) if part.area]
        masks = [part.mask for part in parts if part.mask is not None]
        samples = np.concatenate([part.samples for part in parts], axis=2)
        mask = np.ascontiguousarray(np.concatenate(masks, axis=2)) if masks else None
        return Block(box, samples, parts[0].nodata, mask)

    def _repeats(self, box: Box) -> list[Box]:
        """The windows of the image that `box`, which lies beside it, shows."""
        turns = box.tiles(self._period, self.box.bottom)
        return [turn.moved(turn.left % self._period - turn.left, 0) for turn in turns]
