"""What many tests need: small rasters, and the command as a user runs it."""

import os
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from click.testing import CliRunner

from georectify import Grid
from georectify.cli.group import commands

ROOT = Path(__file__).parent.parent
LANDSCAPE = ROOT / "data" / "landscape.tif"
UTM = "EPSG:32632"
NORTH_UP = Affine(30, 0, 600_000, 0, -30, 5_300_000)
COMMAND = [sys.executable, "-m", "georectify"]


def rotated(degrees):
    return NORTH_UP @ Affine.rotation(degrees)


def write_raster(path, array, transform=NORTH_UP, crs=UTM, mask=None, **profile):
    bands = np.reshape(array, (-1, *np.shape(array)[-2:]))
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "dtype": bands.dtype, **profile}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path,
            "w",
            width=width,
            height=height,
            count=count,
            crs=crs,
            transform=transform,
            **profile,
        ) as dataset:
            dataset.write(bands)
            if mask is not None:
                dataset.write_mask(mask)
    return path


def read(path, masked=False):
    with rasterio.open(path) as dataset:
        return dataset.read(masked=masked)


def grid_of(path):
    with rasterio.open(path) as dataset:
        return Grid(
            dataset.crs and dataset.crs.to_string(),
            dataset.transform,
            dataset.width,
            dataset.height,
        )


def centres(grid):
    """x and y of every pixel centre."""
    rows, cols = np.indices(grid.shape) + 0.5
    return grid.transform @ (cols, rows)


def coordinate_image(height, width):
    """Two bands whose values are their own column and row positions."""
    return (np.indices((height, width)) + 0.5)[::-1].copy()


def noise(shape, dtype="uint16", seed=0, low=1, high=250):
    return np.random.default_rng(seed).integers(low, high, shape).astype(dtype)


def pixel_grid(width, height, transform=None):
    """A grid with no CRS, whose coordinates are pixel positions unless it is transformed."""
    return Grid(None, transform or Affine.identity(), width, height)


def invoke(*arguments):
    """The command, in this process."""
    return CliRunner().invoke(commands, list(map(str, arguments)), prog_name="georectify")


def run_process(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def on_a_terminal(*arguments):
    """What the command draws on standard error."""
    screen, terminal = pytest.importorskip("pty").openpty()
    command, environment = [*COMMAND, *map(str, arguments)], os.environ | {"TERM": "xterm"}
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env=environment) as process:
        os.close(terminal)
        with suppress(OSError):  # which is how Linux reports the other end's closing
            while more := os.read(screen, 1 << 16):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    return shown.decode()


def gdalwarp(source, output, *options):
    """The GDAL inside rasterio, exactly and on the grid of `output`. Returns its pixels."""
    grid, result = grid_of(output), output.with_name("gdal.tif")
    place = ["-te", *grid.bounds, "-ts", grid.width, grid.height]
    place += ["-et", 0, "-wo", "XSCALE=1", "-wo", "YSCALE=1"]
    words = [sys.executable, ROOT / "benchmarks/gdalwarp.py", *place, *options, source, result]
    subprocess.run(list(map(str, words)), check=True)
    return read(result)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())
