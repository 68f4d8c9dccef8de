"""The output is whole or absent, and nothing else is harmed."""

import os
import signal
import subprocess
import time

import numpy as np
import pytest
import rasterio
from support import (
    COMMAND,
    LANDSCAPE,
    invoke,
    names_in,
    noise,
    read,
    rotated,
    run_process,
    write_raster,
)

from georectify import GeorectifyError, rectify

OLDER = b"an older output"


@pytest.mark.parametrize(("dtype", "predictor"), [("uint16", "2"), ("float32", "3")])
def test_the_file_is_tiled_and_compressed_with_a_predictor(tmp_path, output, dtype, predictor):
    rectify(write_raster(tmp_path / "in.tif", noise((600, 600), dtype)), output)
    with rasterio.open(output) as dataset:
        structure = dataset.tags(ns="IMAGE_STRUCTURE")
        assert (structure["COMPRESSION"], structure["PREDICTOR"]) == ("DEFLATE", predictor)
        assert dataset.block_shapes == [(256, 256)]
    assert output.read_bytes()[:4] == b"II*\0"
    assert names_in(tmp_path) == ["in.tif", "out.tif"]


def test_a_large_output_is_a_bigtiff(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.ones((9, 9)), nodata=0)
    rectify(source, output, bounds=(0, 4_700_000, 750_000, 5_450_000), compress="zstd")
    assert output.read_bytes()[:4] == b"II+\0"


def test_an_existing_output_needs_overwrite(output):
    output.write_bytes(OLDER)
    with pytest.raises(GeorectifyError, match=r"already exists.*overwrite"):
        rectify(LANDSCAPE, output)
    assert output.read_bytes() == OLDER


def test_stale_sidecars_go_with_the_older_output(tmp_path, output):
    for name in (
        "out.tif",
        "out.tif.aux.xml",
        "out.tif.ovr",
        "out.tif.msk",
        "out.tfw",
        "out.RPB",
        "out.txt",
    ):
        (tmp_path / name).write_bytes(OLDER)
    rectify(LANDSCAPE, output, overwrite=True)
    assert names_in(tmp_path) == ["out.tif", "out.txt"]


def test_a_crs_that_geotiff_cannot_hold_comes_along(tmp_path, output):
    rectify(
        LANDSCAPE, output, crs="+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84"
    )
    with rasterio.open(output) as dataset:
        assert "ob_tran" in dataset.crs.to_proj4()
    assert names_in(tmp_path) == ["out.tif", "out.tif.aux.xml"]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_source_is_never_the_output(tmp_path, output, link):
    source = write_raster(tmp_path / "in.tif", noise((9, 9)))
    before = source.read_bytes()
    if link:
        link(source, output)
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(source, output if link else source, overwrite=True)
    assert source.read_bytes() == before


def test_a_file_behind_a_virtual_source_is_never_the_output(tmp_path):
    source = write_raster(tmp_path / "in.tif", noise((9, 9)))
    rasterio.shutil.copy(source, tmp_path / "in.vrt", driver="VRT")
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(tmp_path / "in.vrt", source, overwrite=True)
    (tmp_path / "outer.vrt").write_text(
        (tmp_path / "in.vrt").read_text().replace("in.tif", "in.vrt")
    )
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(tmp_path / "outer.vrt", source, overwrite=True)


def test_the_like_raster_is_never_the_output(output):
    write_raster(output, noise((9, 9)))
    with pytest.raises(GeorectifyError, match="would replace the input"):
        rectify(LANDSCAPE, output, like=output, overwrite=True)


def test_missing_folders_are_made_and_a_folder_is_no_output(tmp_path):
    rectify(LANDSCAPE, tmp_path / "a [1]" / "b" / "é.tif")
    assert read(tmp_path / "a [1]" / "b" / "é.tif").any()
    with pytest.raises(GeorectifyError, match="a folder"):
        rectify(LANDSCAPE, tmp_path / "a [1]", overwrite=True)


def assert_unharmed(output, *others):
    assert output.read_bytes() == OLDER
    assert names_in(output.parent) == sorted([output.name, *others])


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_truncated_source_fails_cleanly(tmp_path, output, compress):
    source = write_raster(
        tmp_path / "in.tif", noise((1100, 1100)), rotated(3), tiled=True, compress=compress
    )
    os.truncate(source, source.stat().st_size * 6 // 10)
    output.write_bytes(OLDER)
    outcome = invoke("warp", source, output, "--overwrite")
    assert outcome.exit_code == 1
    assert "in.tif: cannot be read" in outcome.stderr
    assert_unharmed(output, "in.tif")


@pytest.mark.parametrize("compress", ["none", "deflate"])
@pytest.mark.parametrize("missing", [0.5, 0.00001])
def test_a_full_disk_fails_cleanly(output, compress, missing):
    """A limit on file size fails a write as a full disk does, in the middle or at the very end."""
    resource = pytest.importorskip("resource")
    rectify(LANDSCAPE, output, crs=32633, compress=compress)
    room = int(output.stat().st_size * (1 - missing))
    output.write_bytes(OLDER)
    outcome = run_process(
        *("warp", LANDSCAPE, output, "--crs=32633", "--overwrite", "--compress", compress),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert outcome.returncode == 1
    [message] = outcome.stderr.splitlines()
    assert "out.tif: cannot be written" in message
    assert "File too large" in message or missing < 0.01
    assert_unharmed(output)


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_leaves_nothing(output, sent, status):
    output.write_bytes(OLDER)
    with subprocess.Popen(
        [*COMMAND, "warp", LANDSCAPE, output, "--resolution=1", "--overwrite"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            p.stat().st_size > 1e5 for p in output.parent.iterdir()
        ):
            time.sleep(0.01)
        process.send_signal(sent)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert_unharmed(output)
