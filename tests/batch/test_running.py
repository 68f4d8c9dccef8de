"""Failures, resuming and sharing the machine."""

import json
import os
import shutil
import subprocess
import threading
import time

import numpy as np
import pytest
import rasterio
from support import COMMAND, LANDSCAPE, invoke, names_in, noise, on_a_terminal, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify, run_batch
from georectify.geometry.positions.lattice import Lattice
from georectify.outputs import publishing
from georectify.pipeline.running.render import Renderer

JOBS = "jobs:\n- source: raw/*.tif\n  output: out/{stem}.tif\n  crs: 32633\n"


def statuses(path, **options):
    return [job.status for job in run_batch(path, **options).jobs]


def test_a_failed_job_does_not_stop_the_others(job_file, project):
    (project / "raw/b.tif").write_text("damaged")
    outcome = invoke("run", job_file(JOBS), "--json")
    jobs = json.loads(outcome.stdout)["jobs"]
    assert outcome.exit_code == 1
    assert [(job["name"], job["status"]) for job in jobs] == [
        ("a", "done"),
        ("b", "failed"),
        ("c", "done"),
    ]
    assert "b.tif: cannot be read" in jobs[1]["error"]
    assert (jobs[0]["error"], jobs[1]["result"]) == (None, None)
    alone = rectify(project / "raw/c.tif", project / "alone.tif", crs=32633).output
    np.testing.assert_array_equal(read(project / "out/c.tif"), read(alone))

    outcome = invoke("run", job_file(JOBS))
    assert outcome.stdout.splitlines()[-1] == "2 skipped, 1 failed"
    with pytest.warns(GeorectifyWarning, match="b failed"):
        assert [job.name for job in run_batch(job_file(JOBS)).failed] == ["b"]


def test_a_dry_run_lists_grids_and_sizes(job_file, project):
    text = invoke("run", job_file(JOBS.replace("crs: 32633", "size: 2000,500")), "--dry-run").stdout
    assert text.count("2000 x 500 pixels") == text.count("2.0 MB") == 3
    assert names_in(project) == ["jobs.yaml", "raw"]


def test_a_finished_job_is_skipped_until_something_changes(job_file, project):
    path = job_file(JOBS)
    first = run_batch(path)
    again = run_batch(path, threads=1, memory="64MB")
    assert [job.status for job in again.jobs] == ["skipped"] * 3
    assert again.jobs[0].result.transform == first.jobs[0].result.transform

    before = (project / "raw/a.tif").stat()
    write_raster(project / "raw/a.tif", noise((20, 30), seed=9), nodata=0)
    os.utime(project / "raw/a.tif", ns=(before.st_atime_ns, before.st_mtime_ns))
    (project / "out/c.tif").unlink()
    assert statuses(path) == ["done", "skipped", "done"]
    (project / "raw/b.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:32633</SRS></PAMDataset>")
    os.truncate(project / "out/c.tif", (project / "out/c.tif").stat().st_size - 10)
    assert statuses(path) == ["skipped", "done", "done"]
    assert statuses(job_file(JOBS + "  resampling: linear\n")) == ["done"] * 3
    assert statuses(path, overwrite=True) == ["done"] * 3


def test_every_input_counts(job_file, project):
    rasterio.shutil.copy(project / "raw/a.tif", project / "a.vrt", driver="VRT")
    path = job_file("jobs: [{source: a.vrt, like: raw/b.tif, output: o.tif}]")
    for changed in ("jobs.yaml", "raw/a.tif", "raw/b.tif"):
        os.utime(project / changed, (5, 5))
        assert statuses(path) == ["done"]
        assert statuses(path) == ["skipped"]


def test_geolocation_arrays_and_the_report_count_too(job_file, project):
    write_raster(project / "raw/xy.tif", np.indices((20, 30))[::-1] / 10 + 5, None, None)
    with rasterio.open(project / "raw/a.tif", "r+") as dataset:
        dataset.update_tags(ns="GEOLOCATION", X_DATASET="xy.tif", Y_DATASET="xy.tif", Y_BAND=2)
    path = job_file("jobs: [{source: raw/a.tif, model: swath, output: o.tif, report: o.html}]")
    assert statuses(path) + statuses(path) == ["done", "skipped"]
    os.utime(project / "raw/xy.tif", (5, 5))
    assert statuses(path) == ["done"]
    (project / "o.html").unlink()
    assert statuses(path) == ["done"]
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(project / "raw/a.tif", project / "raw/xy.tif", model="swath", overwrite=True)


def test_a_terminal_gets_a_bar_for_the_batch_and_one_for_each_job(job_file):
    shown = on_a_terminal("run", job_file(JOBS + "  name: scene-{stem}\n"))
    assert all(text in shown for text in ("3 jobs", "100%", "scene-a", "scene-c"))


def test_a_project_can_be_moved(job_file, project, tmp_path_factory):
    run_batch(job_file(JOBS))
    moved = shutil.copytree(project, tmp_path_factory.mktemp("elsewhere") / "project")
    assert statuses(moved / "jobs.yaml") == ["skipped"] * 3


@pytest.mark.filterwarnings("ignore::georectify.GeorectifyWarning")
def test_a_file_that_we_did_not_write_is_not_replaced(job_file, project):
    path = job_file(JOBS)
    run_batch(path)
    (project / "out/a.tif").write_text("precious")
    shutil.copy(project / "out/c.tif", project / "out/b.tif")
    assert statuses(path) == ["failed", "failed", "skipped"]
    assert (project / "out/a.tif").read_text() == "precious"
    assert statuses(path, overwrite=True) == ["done"] * 3


@pytest.mark.parametrize(
    "job",
    [
        '{source: raw/*.tif, output: "raw/{stem}-new.tif"}',
        "{source: [raw/*.tif], output: raw/all.tif}",
    ],
)
@pytest.mark.filterwarnings("ignore:.*hides it")  # the sources cover the same ground
def test_a_glob_does_not_take_its_own_outputs_for_sources(job_file, job):
    path = job_file(f"jobs: [{job}]")
    count = len(statuses(path))
    assert statuses(path) == ["skipped"] * count


@pytest.mark.parametrize("finished", [0, 2])
def test_a_rerun_after_a_kill_ends_with_the_same_files_and_no_litter(job_file, project, finished):
    path = job_file(
        f"defaults: {{source: '{LANDSCAPE}', crs: 32633, resolution: 12}}\njobs:\n"
        + "".join(
            f"- {{output: out/{n}.tif, bands: {n}, format: {kind}}}\n"
            for n, kind in enumerate(["gtiff", "cog"] * 2, start=1)
        )
    )
    run_batch(path)
    expected = {file.name: file.read_bytes() for file in (project / "out").iterdir()}
    shutil.rmtree(project / "out")
    with subprocess.Popen([*COMMAND, "run", path, "-q"]) as process:
        while process.poll() is None and not (
            len(list(project.glob("out/?.tif"))) >= finished and any(project.glob("out/.*.part*"))
        ):
            time.sleep(0.002)
        process.kill()
    assert names_in(project / "out") != sorted(expected)
    assert statuses(path).count("skipped") >= finished
    assert {file.name: file.read_bytes() for file in (project / "out").iterdir()} == expected


def test_two_runs_cannot_write_one_output(output, monkeypatch):
    monkeypatch.setattr(publishing, "_PATIENCE", 0)
    with publishing.published(output, overwrite=False) as temporary:
        temporary.write_text("first")
        with pytest.raises(GeorectifyError, match="another run is writing"):
            rectify(LANDSCAPE, output)
        publishing.sweep(output)
    assert output.read_text() == "first"


@pytest.mark.parametrize(
    ("options", "together"),
    [({"threads": 3}, 3), ({"threads": 1}, 1), ({"threads": 3, "memory": "16MB"}, 1)],
)
def test_small_jobs_run_side_by_side_within_the_limits(job_file, monkeypatch, options, together):
    barrier, threads, render = threading.Barrier(together), set(), Renderer.__call__

    def meeting(renderer, box):
        threads.add(threading.get_ident())
        barrier.wait(timeout=20)
        return render(renderer, box)

    monkeypatch.setattr(Renderer, "__call__", meeting)
    assert statuses(job_file(JOBS), **options) == ["done"] * 3
    assert len(threads) == together


def test_a_mapping_that_repeats_is_computed_once(job_file, monkeypatch):
    built, build = [], Lattice._build_sheet
    monkeypatch.setattr(
        Lattice, "_build_sheet", lambda *arguments: built.append(1) or build(*arguments)
    )
    assert statuses(job_file(JOBS + "  resolution: 29.123\n")) == ["done"] * 3
    assert len(built) == 1
