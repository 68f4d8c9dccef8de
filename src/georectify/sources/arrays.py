"""Arrays in memory as scenes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from georectify.box import Box
from georectify.errors import OptionError
from georectify.raster.store import Store
from georectify.sampling import Block, can_hold
from georectify.sources.scene import Band, Scene


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldArray(Store):
    values: Any  # (..., row, column), which may be masked or backed by Dask

    def open(self) -> Any:
        return self.values

    def decode(self, handle: Any, box: Box) -> Block:
        """It is copied only if its layout makes that needed."""
        values, shape = handle[..., *box.within(self.box)], (-1, *box.shape)
        samples = np.asarray(values, self.dtype).reshape(shape)
        if samples.strides[-1] != samples.itemsize or not samples.flags.aligned:
            samples = samples.copy(order="C")
        hidden = np.ma.getmask(values)
        mask = None if hidden is np.ma.nomask else np.logical_not(hidden, order="C").reshape(shape)
        nodata = None if self.nodata is None else np.array([self.nodata], self.dtype)
        return Block(box, samples, nodata, mask)


def describe_array(values: Any, nodata: float | str | None, must_fit: bool = True) -> Scene:
    """Every axis before the last two counts as bands."""
    if values.dtype.kind not in "biufc" or values.itemsize > (
        16 if values.dtype.kind == "c" else 8
    ):
        raise OptionError(f"array: {values.dtype} is no raster type. Give integers or floats.")
    dtype = np.dtype(np.uint8 if values.dtype == bool else values.dtype.name)
    held = isinstance(nodata, int | float) and can_hold(dtype, nodata)
    if must_fit and isinstance(nodata, int | float) and not held:
        raise OptionError(f"The array is {dtype}, which cannot hold the nodata value {nodata}.")
    *others, height, width = values.shape
    store = HeldArray(
        values=values,
        box=Box(0, 0, width, height),
        block_shape=(height, width),
        count=math.prod(others),
        type_name=dtype.name,
        nodata=np.array(nodata, dtype).real.item() if held else None,
    )
    return Scene(path="array", store=store, bands=(Band(),) * store.count)
