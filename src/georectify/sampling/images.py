"""Images that need no file."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from georectify.box import Box
from georectify.sampling.model import Block, Image


@dataclass(frozen=True)
class ArrayImage:
    """An image that is already in memory."""

    block: Block
    window_limit = None

    @property
    def box(self) -> Box:
        return self.block.box

    extent = box

    def read(self, box: Box) -> Block:
        return self.block.cropped(box)

    def select(self, bands: slice) -> ArrayImage:
        return ArrayImage(self.block.cropped(self.box, bands))


@dataclass(frozen=True)
class RepeatingImage:
    """An image that goes round the globe, so that its left and right sides are no edges."""

    image: Image
    period: int  # columns

    @property
    def box(self) -> Box:
        return self.image.box

    @property
    def extent(self) -> Box:
        return self.box._replace(left=-(2**30), right=2**30)

    @property
    def window_limit(self) -> int:
        return self.image.window_limit or 1 << 22  # a window across the seam is a copy

    def read(self, box: Box) -> Block:
        if box.left >= 0 and box.right <= self.box.right:
            return self.image.read(box)
        # A column past the period repeats an earlier one, but need not be equal to it.
        own = box.clipped(self.box)
        before = box._replace(right=min(box.right, 0)).tiles(self.period, self.box.bottom)
        after = box._replace(left=max(box.left, self.box.right)).tiles(self.period, self.box.bottom)
        parts = [
            self.image.read(
                part if part is own else part.moved(part.left % self.period - part.left, 0)
            )
            for part in (*before, own, *after)
            if part.area
        ]
        masks = [part.mask for part in parts if part.mask is not None]
        return Block(
            box,
            np.concatenate([part.samples for part in parts], axis=2),
            parts[0].nodata,
            np.concatenate(masks, axis=2) if masks else None,
        )

    def select(self, bands: slice) -> RepeatingImage:
        return replace(self, image=self.image.select(bands))
