"""Rasters that serve geometry: DEMs, geoids, references and geolocation arrays."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np

from georectify.raster.reader import Reader, SourceImage
from georectify.raster.source import Source
from georectify.sampling import Floats, stitched

_CACHE_BYTES = 24 << 20


class DetachedImage(SourceImage):
    """A source with a small cache of its own, which can be pickled and closes itself."""

    def __init__(self, source: Source) -> None:
        reader = Reader(_CACHE_BYTES)
        super().__init__(reader, source, _CACHE_BYTES // 4)
        weakref.finalize(self, reader.close)

    def __reduce__(self) -> tuple[Any, ...]:
        return DetachedImage, (self._source,)


def read_values(source: Source) -> Floats:
    """Its first band, whole and scaled, with NaN for what is invalid."""
    block = stitched(DetachedImage(source).read(source.box, slice(0, 1)))
    values = block.samples[0].astype(np.float64) * source.bands[0].scale + source.bands[0].offset
    return np.where(block.validity()[0], values, np.nan)
