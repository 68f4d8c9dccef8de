"""A thinned-out look at a raster, whose cost has a limit however large the raster is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from rasterio.windows import Window

from georectify.box import Box
from georectify.raster.metadata import Band
from georectify.raster.opening import Dataset, block_cache, open_dataset, reading
from georectify.raster.source import Source
from georectify.sampling import Array, Block

_CACHE_BYTES = 64 << 20
_COLOURS = ("red", "green", "blue")


@dataclass(frozen=True, eq=False)
class Preview:
    box: Box  # the part of the raster that it shows
    indexes: tuple[int, ...]  # one band, or those to show as red, green and blue
    bands: tuple[Band, ...]
    samples: Array  # (band, row, column)
    valid: Array


def read_preview(source: Source, side: int, most_bytes: int) -> Preview:
    """At most `side` samples each way. Only the middle, if more than `most_bytes` need decoding."""
    places = _places_to_show(source)
    indexes = tuple(source.indexes[place] for place in places)
    with (
        reading(source.path),
        block_cache(_CACHE_BYTES),
        open_dataset(source.location, sharing=False) as dataset,
    ):
        box = _affordable_box(dataset, source, indexes, side, most_bytes)
        block = _read_thinned(dataset, source, indexes, box, side)
    bands = tuple(source.bands[place] for place in places)
    return Preview(box, indexes, bands, block.samples, block.validity())


def _places_to_show(source: Source) -> list[int]:
    """Positions among the source's chosen bands."""
    colours = [band.colour for band in source.bands]
    descriptions = [(band.description or "").strip().lower() for band in source.bands]
    for names in (colours, descriptions):
        if all(colour in names for colour in _COLOURS):
            return [names.index(colour) for colour in _COLOURS]
    places = [place for place, colour in enumerate(colours) if colour != "alpha"] or [0]
    # Among many unnamed bands, any three would be a guess.
    return places if len(places) == 3 and "palette" not in colours else places[:1]


def _affordable_box(
    dataset: Dataset, source: Source, indexes: tuple[int, ...], side: int, most_bytes: int
) -> Box:
    """Thinning skips only whole blocks, so a tiled raster without overviews is decoded in full."""
    factor = max(dataset.overviews(indexes[0]), default=1)
    block_height, block_width = source.block_shape
    rows = min(source.height / factor, side * block_height)
    cols = min(source.width / factor, side * block_width)
    planes = dataset.count if dataset.profile.get("interleave") == "pixel" else len(indexes)
    pixels = most_bytes / (planes * source.dtype.itemsize)
    if rows * cols <= pixels:
        return source.box
    # An eighth, since a part is worth less waiting than the whole.
    length = max(math.isqrt(int(pixels / 8)), 1)
    width, height = min(source.width, length), min(source.height, length)
    left, top = (source.width - width) // 2, (source.height - height) // 2
    return Box(left, top, left + width, top + height)


def _read_thinned(
    dataset: Dataset, source: Source, indexes: tuple[int, ...], box: Box, side: int
) -> Block:
    step = max(max(box.shape) / side, 1)
    height, width = (max(round(length / step), 1) for length in box.shape)
    window = Window(box.left, box.top, box.width, box.height)
    samples = np.empty((len(indexes), height, width), source.dtype)
    if len(set(dataset.dtypes)) == 1:
        dataset.read(indexes, window=window, out=samples)
    else:  # as in the reader, bands of different types come one at a time
        for place, index in enumerate(indexes):
            dataset.read(index, window=window, out=samples[place])
    mask = np.ones(samples.shape, bool)
    if source.masks:
        masks = indexes if len(source.masks) > 1 else source.masks
        mask &= dataset.read_masks(masks, window=window, out_shape=(len(masks), height, width)) != 0
    if source.alpha:
        mask &= dataset.read(source.alpha, window=window, out_shape=(height, width)) != 0
    nodata = None if source.nodata is None else np.array([source.nodata], source.dtype)
    return Block(Box(0, 0, width, height), samples, nodata, mask)
