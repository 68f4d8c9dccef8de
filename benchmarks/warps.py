"""One file to one file, beside gdalwarp."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import rasterio
from affine import Affine

from benchmarks.agreement import compare_files
from benchmarks.measure import Row, time_processes
from benchmarks.scenes import ORIGIN, WORK, as_jpeg_2000, scene

GEORECTIFY = Path(sys.executable).with_name("georectify")
GDALWARP = [sys.executable, Path(__file__).with_name("gdalwarp.py")]
FASTEST = shlex.split(
    "-r cubic -multi -wo NUM_THREADS=2 -wm 512 -wo UNIFIED_SRC_NODATA=YES -co TILED=YES"
)
DEFLATE = shlex.split("-co COMPRESS=DEFLATE -co PREDICTOR=2 -co ZLEVEL=1")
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
    yield beside_gdal("7800 x 7800 x 4 uint16, nodata collar", scene("collar.tif"), runs)


def plain(runs: int) -> Iterator[Row]:
    yield beside_gdal("The same without nodata", scene("plain.tif", collar=False), runs)


def deflate(runs: int) -> Iterator[Row]:
    source = scene("deflate.tif", compress="deflate", predictor=2, zlevel=1)
    options = [*NEXT_ZONE, "--compress=deflate"]
    yield beside_gdal(
        "The first, DEFLATE in and out", source, runs, options, [*DEFLATE, "-co", "NUM_THREADS=2"]
    )


def shrink(runs: int) -> Iterator[Row]:
    yield beside_gdal(
        "The first, shrunk 4x", scene("collar.tif"), runs, [*NEXT_ZONE, "--resolution=120"]
    )


def copy(runs: int) -> Iterator[Row]:
    source = scene("collar.tif")
    peer = [sys.executable, Path(__file__).with_name("plain_copy.py"), source, OUTPUTS[1]]
    timings = time_processes([our_command(source, NEXT_ZONE), peer], remove_output, 2 * runs + 1)
    yield Row("The first, beside a copy", "rasterio", *timings, "")


def tenfold(runs: int) -> Iterator[Row]:
    """Time and memory against size, also in a strong reduction."""
    sources = scene("tenfold.tif", side=24_666), scene("collar.tif")
    for case, options in (("", NEXT_ZONE), (", shrunk 200x", [*NEXT_ZONE, "--resolution=6000"])):
        commands = [our_command(source, options) for source in sources]
        timings = time_processes(commands, lambda _: remove_output(0), runs)
        yield Row(f"Ten times the first's pixels{case}", f"The first{case}", *timings, "")


def small(runs: int) -> Iterator[Row]:
    source = scene("small.tif", side=100, collar=False, tiled=False, blockysize=16)
    command = our_command(source, NEXT_ZONE)
    time_processes([command], remove_output, 1)
    like = OUTPUTS[0].replace(WORK / "like.tif")
    peer = [
        GEORECTIFY.with_name("rio"),
        "warp",
        source,
        OUTPUTS[1],
        "--like",
        like,
        "--resampling=cubic",
    ]
    timings = time_processes([command, peer], remove_output, 2 * runs + 1)
    yield Row("100 x 100 x 4", "rio warp", *timings, compare_files(*OUTPUTS))


def awkward(runs: int) -> Iterator[Row]:
    """Each has a quarter of the first's samples, or about that."""
    side, turned = 3900, ORIGIN @ Affine.rotation(45)
    striped = scene("striped.tif", side, tiled=False, blockysize=1, compress="lzw")
    yield beside_gdal("3900 x 3900 x 4 in LZW strips", striped, runs)
    yield beside_gdal("3900 x 3900 x 4 in JPEG 2000", as_jpeg_2000(striped), runs)
    yield beside_gdal(
        "3900 x 3900 x 4, turned 45°",
        scene("turned.tif", side, transform=turned),
        runs,
        [],
        ["-wo", "XSCALE=1", "-wo", "YSCALE=1"],
    )
    yield beside_gdal(
        "550 x 550 x 200", scene("bands.tif", 550, 200, blockxsize=128, blockysize=128), runs
    )
    yield beside_gdal(
        "3900 x 3900 x 4, 5% scattered nodata",
        scene("scattered.tif", side, collar=False, scattered=0.05),
        runs,
    )


CASES = [collar, plain, deflate, shrink, copy, tenfold, small, awkward]
