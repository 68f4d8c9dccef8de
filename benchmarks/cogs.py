"""A compressed COG of real texture, from a disk and from a server."""

import shlex
from collections.abc import Iterator

from benchmarks.commands import (
    CUBIC,
    DEFLATE,
    NEXT_ZONE,
    PACKING_THREADS,
    TILED,
    beside_gdal,
    cubic,
    our_command,
    remove_output,
)
from benchmarks.measure import Row, time_processes
from benchmarks.scenes import landsat_cog, small_scene
from benchmarks.slow_server import served

DEFAULTS = ["--crs=EPSG:32633", "--resolution=10", "--compress=deflate"]
COMPRESSED = [*CUBIC, *DEFLATE, *PACKING_THREADS]
AS_COG = shlex.split(
    "-of COG -co COMPRESS=DEFLATE -co PREDICTOR=2 -co LEVEL=1 -co OVERVIEW_RESAMPLING=AVERAGE"
)
# No search for sidecars, and several blocks fetched at once.
FOR_URLS = shlex.split(
    "--config GDAL_DISABLE_READDIR_ON_OPEN EMPTY_DIR --config GDAL_NUM_THREADS 8"
)


def cog(runs: int) -> Iterator[Row]:
    if source := landsat_cog():
        yield beside_gdal("The COG, with our defaults", source, runs, DEFAULTS, COMPRESSED)


def cog_settings(runs: int) -> Iterator[Row]:
    if source := landsat_cog():
        theirs = ["-r", "cubic", *TILED, "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=2"]
        yield beside_gdal("The same", source, runs, DEFAULTS, COMPRESSED, "gdalwarp, tuned")
        yield beside_gdal("The same", source, runs, DEFAULTS, theirs, "gdalwarp as typed")


def to_cog(runs: int) -> Iterator[Row]:
    if source := landsat_cog():
        ours, theirs = [*DEFAULTS, "--format=cog"], [*cubic(), *AS_COG, *PACKING_THREADS]
        yield beside_gdal("The COG to a COG with averaged overviews", source, runs, ours, theirs)


def http(runs: int) -> Iterator[Row]:
    if not (source := landsat_cog()):
        return
    with served(source) as url:
        for name, more in (("gdalwarp", []), ("gdalwarp, tuned", FOR_URLS)):
            theirs = [*COMPRESSED, *more]
            yield beside_gdal("The COG over HTTP", f"/vsicurl/{url}", runs, DEFAULTS, theirs, name)
        commands = [our_command(each, DEFAULTS) for each in (url, source)]
        timings = time_processes(commands, lambda _: remove_output(0), runs)
        yield Row("The COG over HTTP", "The same from disk", *timings, "")


def overviews(runs: int) -> Iterator[Row]:
    if source := landsat_cog():
        coarse = our_command(source, [*DEFAULTS, "--resolution=160", "--overviews"])
        commands = [coarse, our_command(small_scene(), NEXT_ZONE)]
        timings = time_processes(commands, lambda _: remove_output(0), 5 * runs)
        yield Row("The COG at 160 m, with `overviews`", "Our 100 x 100 job", *timings, "")


CASES = [cog, cog_settings, to_cog, http, overviews]
