"""Windows of stores, for many threads at once.

A store is decoded in chunks of whole blocks, which all threads share through one cache. GDAL's
own cache belongs to a handle, so each thread would decode the same strips again.
"""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from georectify.box import Box
from georectify.errors import StoppedError
from georectify.memo import Memo
from georectify.raster.store import Store
from georectify.sampling import Block

_CHUNK_BYTES = 2 << 20
_CHUNK_SIDE = 512
_CHUNKS_HELD = 9
_IDLE_HANDLES = 32  # a mosaic may have more files than a process may open
_DETACHED_BYTES = 24 << 20


class Reader:
    """Holds the open files and the cache of one run. Close it when no thread is reading."""

    def __init__(self, cache_bytes: int, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()
        self._chunks: Memo[tuple[Store, Box], Block] = Memo(cache_bytes)
        self._idle: list[tuple[str, Any]] = []
        self._lock = threading.Lock()

    def close(self) -> None:
        while self._idle:
            self._idle.pop()[1].close()

    def read(self, store: Store, box: Box, bands: slice = slice(None)) -> list[Block]:
        """Blocks that fill `box`, which must lie within the store. They must not be changed."""
        keys = [(store, cell.clipped(store.box)) for cell in box.cells(*chunk_size(store))]
        blocks = []
        for start in range(0, len(keys), _CHUNKS_HELD):
            for chunk in self._chunks.get_all(keys[start : start + _CHUNKS_HELD], self._decode):
                block = chunk.cropped(chunk.box.clipped(box), bands)
                # A view would keep its chunk alive, and all the strips under a window are large.
                blocks.append(block if len(keys) <= _CHUNKS_HELD else _copied(block))
        return blocks

    def _decode(self, key: tuple[Store, Box]) -> Block:
        if self._stop.is_set():  # one tile of a strong reduction may read for minutes
            raise StoppedError
        store, box = key
        with self._handle(store) as handle:
            return store.decode(handle, box)

    @contextmanager
    def _handle(self, store: Store) -> Iterator[Any]:
        """One that no other thread is using."""
        with self._lock:
            place = next(
                (k for k, idle in enumerate(self._idle) if idle[0] == store.location), None
            )
            handle = None if place is None else self._idle.pop(place)[1]
        if handle is None:
            handle = store.open()
        try:
            yield handle
        finally:
            with self._lock:
                self._idle.append((store.location, handle))
                if len(self._idle) > _IDLE_HANDLES:
                    self._idle.pop(0)[1].close()


def _copied(block: Block) -> Block:
    return replace(
        block, samples=block.samples.copy(), mask=None if block.mask is None else block.mask.copy()
    )


def chunk_size(store: Store) -> tuple[int, int]:
    """The width and height of the chunks that a store is decoded in."""
    block_height, block_width = store.block_shape
    pixels = min(_CHUNK_BYTES // store.pixel_bytes, _CHUNK_SIDE**2)
    width = block_width * max(int(pixels**0.5) // block_width, 1)
    return width, block_height * max(pixels // (min(width, store.box.width) * block_height), 1)


class StoredImage:
    """A store, as sampling wants it."""

    def __init__(self, reader: Reader, store: Store, window_bytes: int) -> None:
        self._reader, self._store = reader, store
        self.box = self.extent = store.box
        self.dtype = store.dtype
        self.window_limit: int | None = max(window_bytes // store.pixel_bytes, 1)

    def read(self, box: Box, bands: slice = slice(None)) -> list[Block]:
        return self._reader.read(self._store, box, bands)


class DetachedImage(StoredImage):
    """For a DEM and the like: it has a small cache of its own, can be pickled and closes itself."""

    def __init__(self, store: Store) -> None:
        super().__init__(Reader(_DETACHED_BYTES), store, _DETACHED_BYTES // 4)
        weakref.finalize(self, self._reader.close)

    def __reduce__(self) -> tuple[Any, ...]:
        return DetachedImage, (self._store,)
