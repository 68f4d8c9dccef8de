"""Arrays in memory as scenes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.errors import OptionError
from georectify.raster.store import Store
from georectify.sampling import Block, can_hold
from georectify.sources.coding import Coding
from georectify.sources.scene import Band, Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldArray(Store):
    values: Any  # (..., row, column), which may be masked or backed by Dask
    coding: Coding

    def open(self) -> Any:
        return self.values

    def decode(self, handle: Any, box: Box) -> Block:
        """It is copied only if its layout makes that needed."""
        values, shape = handle[..., *box.within(self.box)], (-1, *box.shape)
        block = self.coding.block(box, np.asarray(values).reshape(shape))
        if block.samples.strides[-1] != self.dtype.itemsize or not block.samples.flags.aligned:
            block = replace(block, samples=block.samples.copy(order="C"))
        if (hidden := np.ma.getmask(values)) is np.ma.nomask:
            return block
        return replace(block, mask=np.logical_not(hidden, order="C").reshape(shape))


def describe_array(values: Any, nodata: float | str | None, must_fit: bool = True) -> Scene:
    dtype = raster_type(values.dtype, "array")
    held = isinstance(nodata, int | float) and can_hold(dtype, nodata)
    if must_fit and isinstance(nodata, int | float) and not held:
        raise OptionError(f"The array is {dtype}, which cannot hold the nodata value {nodata}.")
    store = held_array(values, Coding(dtype, np.array(nodata, dtype).real.item() if held else None))
    return Scene(path="array", store=store, bands=(Band(),) * store.count)


def raster_type(dtype: np.dtype[Any], name: str) -> np.dtype[Any]:
    if dtype.kind not in "biufc" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise OptionError(f"{name}: {dtype} is no raster type. Give integers or floats.")
    return np.dtype(np.uint8 if dtype.kind == "b" else dtype.name)


def held_array(values: Any, coding: Coding) -> HeldArray:
    """Every axis before the last two counts as bands."""
    *others, height, width = values.shape
    return HeldArray(
        values=values,
        coding=coding,
        box=Box(0, 0, width, height),
        block_shape=(height, width),
        count=math.prod(others),
        type_name=coding.dtype.name,
        nodata=coding.nodata,
    )
