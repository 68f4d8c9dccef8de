"""rectify_array beside OpenCV's cubic remap, whose maps are made beforehand."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

import cv2
import numpy as np
from pyproj import Transformer

from benchmarks.agreement import compare_arrays
from benchmarks.measure import Row, time_calls
from benchmarks.scenes import ORIGIN, texture
from georectify import Grid, rectify_array
from georectify.sampling import KERNEL_NAMES

SIDE = 2048
SOURCE = Grid("EPSG:32632", ORIGIN, SIDE + 256, SIDE + 256)


def inner_grid() -> Grid:
    """In the next zone, and wholly on the source."""
    middle = ORIGIN @ (SOURCE.width / 2, SOURCE.height / 2)
    x, y = np.round(Transformer.from_crs(32632, 32633, always_xy=True).transform(*middle))
    return Grid.from_bounds(
        "EPSG:32633", (x - 15 * SIDE, y - 15 * SIDE, x + 15 * SIDE, y + 15 * SIDE), SIDE, SIDE
    )


def remap_maps(grid: Grid) -> np.ndarray:
    rows, cols = np.indices(grid.shape) + 0.5
    ground = Transformer.from_crs(grid.crs, SOURCE.crs, always_xy=True).transform(
        *(grid.transform @ (cols, rows))
    )
    return np.float32(np.array(~ORIGIN @ ground) - 0.5)


def beside_opencv(array: np.ndarray, grid: Grid, maps: np.ndarray, threads: int, runs: int) -> Row:
    # OpenCV is fastest with bands interleaved, and takes at most four at once.
    groups = [
        np.ascontiguousarray(np.moveaxis(array[k : k + 4], 0, -1)) for k in range(0, len(array), 4)
    ]
    cv2.setNumThreads(threads)

    def ours() -> np.ndarray:
        return rectify_array(array, SOURCE, grid, threads=threads)

    def theirs() -> list[np.ndarray]:
        return [cv2.remap(group, *maps, cv2.INTER_CUBIC) for group in groups]

    agreement = compare_arrays(ours()[0], np.atleast_3d(theirs()[0])[..., 0])
    case = f"{len(array)} x {array.dtype}, {threads} thread{'s' * (threads > 1)}"
    return Row(
        case, f"OpenCV {cv2.__version__}", *time_calls([ours, theirs], 2 * runs + 1), agreement
    )


def arrays(runs: int) -> Iterator[Row]:
    grid = inner_grid()
    maps = remap_maps(grid)
    for dtype, bands in product(("uint8", "uint16", "float32"), (1, 3, 4, 13)):
        samples = np.tile(texture(bands), (3, 3)) // (24 if dtype == "uint8" else 1)
        for threads in (1, 2):
            yield beside_opencv(samples.astype(dtype), grid, maps, threads, runs)


def kernels(runs: int) -> Iterator[Row]:
    """Four uint16 bands on one thread. The mode gets classes, which is what it is for."""
    samples, fine = np.tile(texture(4), (3, 3)), inner_grid()
    coarse = Grid.from_bounds(fine.crs, fine.bounds, SIDE // 4, SIDE // 4)
    for label, grid in (("same size", fine), ("shrunk 4x", coarse)):
        calls = [
            partial(
                rectify_array,
                samples // 500 if name == "mode" else samples,
                SOURCE,
                grid,
                resampling=name,
                threads=1,
            )
            for name in KERNEL_NAMES
        ]
        timings = time_calls(calls, runs)
        for name, timing in zip(KERNEL_NAMES, timings, strict=True):
            yield Row(f"{name}, {label}", "cubic", timing, timings[0], "")


CASES = [arrays, kernels]
