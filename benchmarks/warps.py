"""One file to one file, beside gdalwarp."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import rasterio

from benchmarks.agreement import compare_files
from benchmarks.measure import Row, time_processes
from benchmarks.scenes import WORK, scene

GEORECTIFY = Path(sys.executable).with_name("georectify")
GDALWARP = [sys.executable, Path(__file__).with_name("gdalwarp.py")]
FASTEST = shlex.split(
    "-r cubic -multi -wo NUM_THREADS=2 -wm 512 -wo UNIFIED_SRC_NODATA=YES -co TILED=YES"
)
NEXT_ZONE = ["--crs=EPSG:32633", "--resolution=30"]
OUTPUTS = WORK / "ours.tif", WORK / "peer.tif"


def remove_output(place: int) -> None:
    OUTPUTS[place].unlink(missing_ok=True)


def our_command(source: Path, options: Sequence[object]) -> list[object]:
    return [
        GEORECTIFY,
        "warp",
        source,
        OUTPUTS[0],
        "--threads=2",
        "--compress=none",
        "-q",
        *options,
    ]


def same_grid(raster: Path) -> list[object]:
    """gdalwarp's options for the grid of a raster."""
    with rasterio.open(raster) as dataset:
        return ["-t_srs", dataset.crs, "-te", *dataset.bounds, "-ts", dataset.width, dataset.height]


def beside_gdal(
    case: str,
    source: Path,
    runs: int,
    ours: Sequence[object] = NEXT_ZONE,
    theirs: Sequence[object] = (),
) -> Row:
    command = our_command(source, ours)
    time_processes([command], remove_output, 1)  # for its grid, and to bring the source into memory
    peer = [*GDALWARP, *FASTEST, *same_grid(OUTPUTS[0]), *theirs, source, OUTPUTS[1]]
    timings = time_processes([command, peer], remove_output, runs)
    return Row(case, "gdalwarp", *timings, compare_files(*OUTPUTS))


def collar(runs: int) -> Iterator[Row]:
    yield beside_gdal("7800 x 7800 x 4, nodata collar", scene("collar.tif"), runs)


def shrink(runs: int) -> Iterator[Row]:
    coarser = ["--crs=EPSG:32633", "--resolution=120"]
    yield beside_gdal("the same, shrunk 4x", scene("collar.tif"), runs, coarser)


CASES = [collar, shrink]
