"""An output that stays in memory."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from georectify.box import Box
from georectify.outputs.target import Target
from georectify.sampling import Array, Canvas, fill


class ArrayOutput:
    """Threads paint straight into it, each on the canvas of its own tile."""

    def __init__(self, target: Target, masked: bool) -> None:
        self._samples = np.zeros((len(target.bands), *target.grid.shape), target.dtype)
        self._valid = np.zeros(self._samples.shape, bool) if masked else None
        self._nodata = None if target.nodata is None else np.array([target.nodata], target.dtype)

    def canvas(self, box: Box) -> Canvas:
        index = np.s_[:, box.top : box.bottom, box.left : box.right]
        samples = self._samples[index]
        if self._nodata is not None and any(self._nodata.tobytes()):
            fill(samples, self._nodata)  # here, since the tile is about to be in cache
        if self._valid is not None:
            return Canvas(samples, self._valid[index], self._nodata)
        # Nobody will ask what is valid, so every row may write to one place.
        unread = as_strided(np.zeros(box.width, bool), samples.shape, (0, 0, 1))
        return Canvas(samples, unread, self._nodata)

    def finished(self) -> Array:
        if self._valid is None:
            return self._samples
        blank = 0 if self._nodata is None else self._nodata[0]
        return np.ma.masked_array(self._samples, ~self._valid, fill_value=blank)
