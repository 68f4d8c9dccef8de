"""Many small scenes, beside a shell loop; and how planning grows with the number of jobs."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

import rasterio

from benchmarks.agreement import compare_files
from benchmarks.commands import (
    CUBIC,
    DEFLATE,
    FAST,
    GDALWARP,
    GEORECTIFY,
    same_grid,
)
from benchmarks.measure import Row, time_calls, time_processes
from benchmarks.scenes import ROOT, WORK
from georectify.batch.expansion import load_jobs

SCENES = 200
FOLDER = WORK / "batch"


def make_scenes() -> list[Path]:
    """Each lies somewhere else, so that no mapping repeats."""
    (FOLDER / "raw").mkdir(parents=True, exist_ok=True)
    paths = [FOLDER / "raw" / f"{number:03}.tif" for number in range(SCENES)]
    for number, path in enumerate(paths):
        shutil.copy(ROOT / "data" / "landscape.tif", path)
        with rasterio.open(path, "r+") as dataset:
            dataset.transform @= dataset.transform.translation(
                number % 15 * 500, number // 15 * 500
            )
    return paths


def batch(runs: int) -> Iterator[Row]:
    sources = make_scenes()
    job_file = FOLDER / "jobs.yaml"
    job_file.write_text(
        "jobs: [{source: raw/*.tif, output: 'ours/{name}', crs: 32633, resolution: 30}]"
    )
    folders = FOLDER / "ours", FOLDER / "peer"
    peer = [*GDALWARP, *FAST, *CUBIC, *DEFLATE]
    words = shlex.join(map(str, [*peer, "-t_srs", "EPSG:32633", "-tr", 30, 30]))
    loop = (
        f'cd "$0" && for path in raw/*.tif; do {words} "$path" "peer/${{path#raw/}}" || exit; done'
    )

    def empty(place: int) -> None:
        shutil.rmtree(folders[place], ignore_errors=True)
        folders[place].mkdir()

    commands = [GEORECTIFY, "run", job_file, "--threads=2", "-q"], ["sh", "-c", loop, FOLDER]
    timings = time_processes(commands, empty, runs)
    # gdalwarp rounds a size that we round up, so the check is on our grid.
    ours, check = folders[0] / sources[-1].name, folders[1] / "check.tif"
    time_processes([[*peer, *same_grid(ours), sources[-1], check]], lambda _: None, 1)
    yield Row(
        f"{SCENES} scenes of 512 x 512 x 4, DEFLATE",
        "a loop of gdalwarp",
        *timings,
        compare_files(ours, check),
    )


def planning(runs: int) -> Iterator[Row]:
    FOLDER.mkdir(parents=True, exist_ok=True)
    files = [FOLDER / f"{count}.yaml" for count in (10_000, 1000)]
    for file in files:
        lines = (f"- {{source: raw/{n}.tif, output: out/{n}.tif}}\n" for n in range(int(file.stem)))
        file.write_text("defaults: {crs: 32633, resolution: 30}\njobs:\n" + "".join(lines))
    timings = time_calls([lambda file=file: load_jobs([file], {}) for file in files], runs)
    yield Row("Reading and checking 10,000 jobs", "1,000 jobs", *timings, "")


CASES = [batch, planning]
