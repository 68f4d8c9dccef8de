"""Where samples are kept."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.sampling import Block


def array_type(type_name: str) -> np.dtype[Any]:
    """The NumPy type that holds samples of one of rasterio's types."""
    return np.dtype("complex64" if type_name == "complex_int16" else type_name)


@dataclass(frozen=True, eq=False, kw_only=True)
class Store(ABC):
    """The samples of some bands on one grid. It holds no open file, so it can be pickled."""

    location: str = ""  # stores that have the same one, and the same level, share their handles
    level: int | None = None  # the overview that is read, from 0 as GDAL counts
    box: Box
    block_shape: tuple[int, int]
    count: int  # of bands
    type_name: str  # as rasterio spells it
    nodata: float | None
    masks: tuple[int, ...] = ()  # the bands whose masks to read: none, one for all, or each
    alpha: int | None = None
    fetched_pixel_bytes: int = 0  # from a server, before compression; 0 if not read ahead

    @property
    def dtype(self) -> np.dtype[Any]:
        return array_type(self.type_name)

    @property
    def mask_planes(self) -> int:
        return len(self.masks)

    @property
    def pixel_bytes(self) -> int:
        return self.count * self.dtype.itemsize + max(self.mask_planes, bool(self.alpha))

    @abstractmethod
    def open(self) -> Any:
        """A handle with a `close`, for one thread at a time."""

    @abstractmethod
    def decode(self, handle: Any, box: Box) -> Block: ...

    def thinned(self, handle: Any, box: Box, shape: Sequence[int], bands: list[int]) -> Block:
        """`box` in about `shape` rows and columns, for a picture."""
        block = self.decode(handle, box)
        index = np.s_[bands, :: box.height // shape[0], :: box.width // shape[1]]
        return Block(box, block.samples[index], mask=block.validity()[index])

    def thinning_cost(self, handle: Any, side: int, bands: list[int]) -> tuple[float, int]:
        """The pixels that are decoded to thin all of it to `side`, and the bands of each."""
        return self.box.area, self.count
