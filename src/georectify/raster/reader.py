"""Windows of sources, for many threads at once.

A source is decoded in chunks of whole blocks, which all threads share through one cache. GDAL's
own cache belongs to a handle, so each thread would decode the same strips again.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rasterio.windows import Window

from georectify.box import Box
from georectify.errors import StoppedError
from georectify.memo import Memo
from georectify.raster.opening import Dataset, failures_explained, open_dataset, reading
from georectify.raster.source import Source
from georectify.sampling import Array, Block

_CHUNK_BYTES = 2 << 20
_CHUNK_SIDE = 512
_CHUNKS_HELD = 9
_IDLE_HANDLES = 32  # a mosaic may have more files than a process may open


class _Chunk(NamedTuple):
    block: Block
    nbytes: int


class Reader:
    """Holds the open files and the cache of one run. Close it when no thread is reading."""

    def __init__(self, cache_bytes: int, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()
        self._chunks: Memo[tuple[Source, Box], _Chunk] = Memo(cache_bytes)
        self._idle: list[tuple[str, Dataset]] = []
        self._lock = threading.Lock()

    def close(self) -> None:
        while self._idle:
            self._idle.pop()[1].close()

    def read(self, source: Source, box: Box, bands: slice = slice(None)) -> list[Block]:
        """Blocks that fill `box`, which must lie within the source. They must not be changed."""
        keys = [(source, cell.clipped(source.box)) for cell in box.cells(*chunk_size(source))]
        blocks = []
        for start in range(0, len(keys), _CHUNKS_HELD):
            group = keys[start : start + _CHUNKS_HELD]
            for (_, cell), chunk in zip(
                group, self._chunks.get_all(group, self._decode), strict=True
            ):
                block = chunk.block.cropped(cell.clipped(box), bands)
                # A view would keep its chunk alive, and all the strips under a window are large.
                blocks.append(block if len(keys) <= _CHUNKS_HELD else _copied(block))
        return blocks

    def _decode(self, key: tuple[Source, Box]) -> _Chunk:
        if self._stop.is_set():  # one tile of a strong reduction may read for minutes
            raise StoppedError
        source, box = key
        # Setting up rasterio's environment for every chunk adds up, and an open GeoTIFF has no
        # use for it.
        guarded = failures_explained if source.driver == "GTiff" else reading
        with guarded(source.path), self._handle(source) as dataset:
            return _read_chunk(dataset, source, box)

    @contextmanager
    def _handle(self, source: Source) -> Iterator[Dataset]:
        """A dataset that no other thread is using."""
        path = source.location
        with self._lock:
            place = next((k for k, idle in enumerate(self._idle) if idle[0] == path), None)
            dataset = None if place is None else self._idle.pop(place)[1]
        if dataset is None:
            # Looking up a GeoTIFF's CRS would hold the GIL for a long moment on each new thread.
            options = {"GEOREF_SOURCES": "PAM"} if source.driver == "GTiff" else {}
            with reading(source.path):
                dataset = open_dataset(path, sharing=False, **options)
        try:
            yield dataset
        finally:
            with self._lock:
                self._idle.append((path, dataset))
                if len(self._idle) > _IDLE_HANDLES:
                    self._idle.pop(0)[1].close()


def _copied(block: Block) -> Block:
    return replace(
        block, samples=block.samples.copy(), mask=None if block.mask is None else block.mask.copy()
    )


def _read_chunk(dataset: Dataset, source: Source, box: Box) -> _Chunk:
    window = Window(box.left, box.top, box.width, box.height)
    samples, mask = _read_samples(dataset, source, window), _read_mask(dataset, source, window)
    nodata = None if source.nodata is None else np.array([source.nodata], source.dtype)
    if mask is None:
        return _Chunk(Block(box, samples, nodata), samples.nbytes)
    if nodata is not None and source.alpha in source.indexes:
        # Nodata is about the colours: an alpha of 255 is opaque, even if white is invalid.
        coloured = samples != nodata
        coloured[np.array(source.indexes) == source.alpha] = True
        mask, nodata = mask & coloured, None
    block = Block(box, samples, nodata, np.broadcast_to(mask, samples.shape))
    return _Chunk(block, samples.nbytes + mask.nbytes)


def _read_mask(dataset: Dataset, source: Source, window: Window) -> Array | None:
    mask = dataset.read_masks(source.masks, window=window) != 0 if source.masks else None
    if source.alpha:
        opaque = dataset.read([source.alpha], window=window) != 0
        mask = opaque if mask is None else mask & opaque
    return mask


def _read_samples(dataset: Dataset, source: Source, window: Window) -> Array:
    samples = np.empty((len(source.indexes), window.height, window.width), source.dtype)
    if len(set(dataset.dtypes)) == 1:
        dataset.read(source.indexes, window=window, out=samples)
    else:  # rasterio reads bands of different types only one at a time
        for index, plane in zip(source.indexes, samples, strict=True):
            dataset.read(index, window=window, out=plane)
    return samples


def chunk_size(source: Source) -> tuple[int, int]:
    """The width and height of the chunks that a source is decoded in."""
    block_height, block_width = source.block_shape
    pixels = min(_CHUNK_BYTES // source.pixel_bytes, _CHUNK_SIDE**2)
    width = block_width * max(int(pixels**0.5) // block_width, 1)
    return width, block_height * max(pixels // (min(width, source.width) * block_height), 1)


class SourceImage:
    """A source, as sampling wants it."""

    def __init__(self, reader: Reader, source: Source, window_bytes: int) -> None:
        self._reader, self._source = reader, source
        self.box = self.extent = source.box
        self.dtype = source.dtype
        self.window_limit: int | None = max(window_bytes // source.pixel_bytes, 1)

    def read(self, box: Box, bands: slice = slice(None)) -> list[Block]:
        return self._reader.read(self._source, box, bands)
