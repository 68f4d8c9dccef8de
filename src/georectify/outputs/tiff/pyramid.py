"""Making a COG's overviews as its blocks come, in any order."""

import threading
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from georectify.box import Box
from georectify.errors import StoppedError
from georectify.memo import Memo
from georectify.outputs.target import Target
from georectify.outputs.tiff.layout import Layout
from georectify.outputs.tiff.overviews import Halving, under
from georectify.outputs.tiff.packing import Packed
from georectify.sampling import Array, Block, stitched
from georectify.workers.threads import Backlog


class Key(NamedTuple):
    level: int
    box: Box  # of a block, without its padding


class Record(NamedTuple):
    """A packed block in the spool, where its mask follows it unless all is valid."""

    offset: int
    length: int
    mask_length: int


class Pyramid:
    """Packed blocks wait in a spool, since a COG begins with the overview that is made last.

    A block of an overview is made as soon as those under it are done, and so still in the cache.
    """

    def __init__(
        self,
        spool: BinaryIO,
        target: Target,
        layout: Layout,
        backlog: Backlog,
        cache_bytes: int,
        stop: threading.Event,
    ) -> None:
        self._spool, self._target, self._layout = spool, target, layout
        self._backlog, self._stop, self._packing = backlog, stop, layout.packing
        self._nodata = None if target.nodata is None else np.array(target.nodata, target.dtype)
        self._cache: Memo[Key, Block] = Memo(cache_bytes)
        self._spool_lock = threading.Lock()
        self._ready: deque[Key] = deque()
        self._above: defaultdict[Key, list[Key]] = defaultdict(list)
        self._blanks: dict[tuple[int, int], tuple[Block, tuple[Packed, Packed]]] = {}
        self.records: dict[Key, Record] = {}
        for level in range(1, len(layout.levels)):
            for key in self.keys(level):
                for below in self._keys_under(key):
                    self._above[below].append(key)

    def keys(self, level: int) -> Iterator[Key]:
        boxes = self._layout.levels[level].tiles(self._packing.side, self._packing.side)
        return (Key(level, box) for box in boxes)

    def write(self, box: Box, samples: Array, mask: Array | None) -> None:
        for part in box.tiles(self._packing.side, self._packing.side):
            key, area = Key(0, part), part.within(box)
            block = self._block(part, samples[:, *area], None if mask is None else mask[area])
            self._backlog.add(partial(self._packed, key, block), partial(self._keep, key))
            self._make_ready()

    def leave_empty(self, box: Box) -> None:
        for part in box.tiles(self._packing.side, self._packing.side):
            key = Key(0, part)
            self._backlog.add(partial(self._packed_blank, key), partial(self._keep, key))
            self._make_ready()

    def finish(self) -> None:
        self._backlog.finish()
        while self._ready:
            self._make_ready()
            self._backlog.finish()

    def read(self, key: Key) -> tuple[bytes, bytes]:
        """A packed block and its mask."""
        if self._stop.is_set():
            raise StoppedError
        offset, length, mask_length = self.records[key]
        with self._spool_lock:
            self._spool.seek(offset)
            return self._spool.read(length), self._spool.read(mask_length)

    def _keep(self, key: Key, packed: tuple[Packed, Packed]) -> None:
        with self._spool_lock:
            self.records[key] = Record(self._spool.seek(0, 2), *map(self._spool.write, packed))
        for below in self._keys_under(key) if key.level else ():
            if all(above in self.records for above in self._above[below]):
                self._cache.discard(below)
        for above in self._above[key]:
            if all(below in self.records for below in self._keys_under(above)):
                self._ready.append(above)

    def _make_ready(self) -> None:
        while self._ready:
            if self._stop.is_set():
                raise StoppedError
            key = self._ready.popleft()
            self._backlog.add(partial(self._made, key), partial(self._keep, key))

    def _packed(self, key: Key, block: Block) -> tuple[Packed, Packed]:
        self._cache.get_all([key], lambda _: block)
        mask = b"" if block.mask is None else self._packing.pack_mask(block.mask[0])
        return self._packing.pack(block.samples), mask

    def _packed_blank(self, key: Key) -> tuple[Packed, Packed]:
        """A map may be mostly empty, so each shape is packed once."""
        if key.box.shape not in self._blanks:
            samples = self._target.blank(key.box).samples
            block = self._block(key.box, samples, np.zeros(key.box.shape, bool))
            self._blanks[key.box.shape] = block, self._packed(key, block)
        block, packed = self._blanks[key.box.shape]
        self._cache.get_all([key], lambda _: replace(block, box=key.box))
        return packed

    def _made(self, key: Key) -> tuple[Packed, Packed]:
        """In quarters, so that few blocks are held at once."""
        target, half = self._target, self._packing.side // 2
        samples = np.empty((len(target.bands), *key.box.shape), target.dtype)
        mask = np.ones(key.box.shape, bool)
        alpha = None if target.masked or target.nodata is not None else target.alpha
        for quarter in key.box.tiles(half, half):
            halving = Halving(quarter, self._layout.levels[key.level - 1], self._layout.averages)
            below = self._block_under(Key(key.level, quarter))
            samples[:, *quarter.within(key.box)] = halving.samples(below, alpha)
            if below.mask is not None:
                mask[quarter.within(key.box)] = halving.mask(below.mask[0])
        return self._packed(key, self._block(key.box, samples, mask))

    def _keys_under(self, key: Key) -> list[Key]:
        level, side = self._layout.levels[key.level - 1], self._packing.side
        cells = under(key.box, level).cells(side, side)
        return [Key(key.level - 1, cell.clipped(level)) for cell in cells]

    def _block_under(self, key: Key) -> Block:
        window = under(key.box, self._layout.levels[key.level - 1])
        blocks = self._cache.get_all(self._keys_under(key), self._unpacked)
        parts = [block.cropped(block.box.clipped(window)) for block in blocks]
        if any(part.mask is not None for part in parts):
            parts = list(map(_with_mask, parts))
        return stitched(parts)

    def _unpacked(self, key: Key) -> Block:
        (packed, packed_mask), area = self.read(key), key.box.within(key.box)
        samples = self._packing.unpack(packed, len(self._target.bands), self._target.dtype)
        mask = self._packing.unpack_mask(packed_mask)[area] if packed_mask else None
        return self._block(key.box, samples[:, *area], mask)

    def _block(self, box: Box, samples: Array, mask: Array | None) -> Block:
        """With a mask only if that hides something."""
        if not self._target.masked or mask is None or mask.all():
            return Block(box, samples, self._nodata)
        return Block(box, samples, self._nodata, np.broadcast_to(mask, samples.shape))


def _with_mask(block: Block) -> Block:
    whole = np.ones(block.samples.shape, bool) if block.mask is None else block.mask
    return replace(block, mask=whole)
