"""How `memory` and `threads` are spent. None of this changes a pixel's value."""

from __future__ import annotations

import os
from dataclasses import dataclass

_BLOCK_SIZES = (256, 128, 64, 32, 16)
_LARGEST_BLOCK_BYTES = 4 << 20
_TILE_SIZES = (512, 256, 128, 64, 32, 16)
_POSITION_BYTES = 24  # for each pixel of a tile, with room for what is derived from positions
_THREAD_BYTES = 3 << 20  # the core's own scratch space
_SOURCE_PIXELS_PER_TILE = 4096**2  # so that a strong reduction still makes work for every thread
TILES_AHEAD = 2  # for each thread: enough to keep it busy while the writer works


@dataclass(frozen=True)
class Budget:
    threads: int
    block_size: int  # of the output file
    tile_size: int  # a multiple of the block size, or less than it
    window_bytes: int  # the most source that one thread holds at once
    cache_bytes: int  # of decoded source, shared by all threads
    gdal_cache_bytes: int


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def make_budget(
    memory: int,
    threads: int | None,
    tile_size: int | None,
    source_bytes: int,
    canvas_bytes: int,
    reduction: float,
) -> Budget:
    """The byte counts are for one pixel; `reduction` is source pixels to an output pixel's side."""
    block_size = next(
        (size for size in _BLOCK_SIZES if size**2 * canvas_bytes <= _LARGEST_BLOCK_BYTES), 16
    )
    pixel_bytes = _POSITION_BYTES + (TILES_AHEAD + 1) * canvas_bytes + 2 * source_bytes
    for_tiles = memory * 2 // 5

    def threads_that_fit(size: int) -> int:
        return for_tiles // (size**2 * pixel_bytes + _THREAD_BYTES)

    threads = threads or usable_cores()
    fitting = [size for size in _TILE_SIZES if threads_that_fit(size) >= threads or size <= 64]
    size = min(tile_size or fitting[0], int((for_tiles / pixel_bytes) ** 0.5) or 1)
    while not tile_size and size > 8 and (size * reduction) ** 2 > _SOURCE_PIXELS_PER_TILE:
        size //= 2
    threads = max(min(threads, threads_that_fit(size)), 1)
    return Budget(
        threads=threads,
        block_size=block_size,
        tile_size=size if size < block_size else size // block_size * block_size,
        window_bytes=memory // 10 // threads,
        cache_bytes=memory // 4,
        gdal_cache_bytes=min(memory // 16, 8 << 20),
    )
