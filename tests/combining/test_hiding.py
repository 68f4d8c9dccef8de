"""Band files that are given as a mosaic."""

import numpy as np
import pytest
from affine import Affine
from support import write_raster

from georectify import GeorectifyWarning, rectify


def scene(path, step=10, left=0, gap=None, dtype="uint16", nodata=0):
    """1,200 m square, and empty in a corner and where x is within the `gap`."""
    y, x = (np.indices((1200 // step,) * 2) + 0.5) * step
    valid = (x + 0.7 * y > 333) & ~((x > gap[0]) & (x < gap[1]) if gap else np.False_)
    place = Affine(step, 0, 600_000 + left, 0, -step, 5_300_000)
    return write_raster(path, valid.astype(dtype), place, nodata=nodata)


@pytest.mark.parametrize("names", [("a_B02", "a_B11", "a_B01"), ("one", "two", "three")])
@pytest.mark.parametrize("steps", [(10, 10, 10), (10, 20, 60), (60, 20, 10)])
@pytest.mark.parametrize(("dtype", "nodata"), [("uint16", 0), ("uint16", None), ("float32", None)])
def test_bands_of_one_scene(tmp_path, output, names, steps, dtype, nodata):
    paths = [
        scene(tmp_path / f"{name}.tif", step, dtype=dtype, nodata=nodata)
        for name, step in zip(names, steps, strict=True)
    ]
    with pytest.warns(GeorectifyWarning, match="combine: stack") as caught:
        rectify(paths, output, crs=4326, dry_run=True)
    assert len(caught) == 1
    rectify(paths, output, combine="stack", dry_run=True)


def test_bands_whose_gaps_differ_in_two_scenes(tmp_path, output):
    paths = [
        scene(tmp_path / f"{left}_B{band}.tif", left=left, gap=(band * 50, 400))
        for band in (3, 4)
        for left in (0, 1100)
    ]
    with pytest.warns(GeorectifyWarning, match="combine: stack"):
        rectify(paths, output, dry_run=True)


@pytest.mark.parametrize("left", [30, 600, 1200])
def test_neighbours(tmp_path, output, left):
    paths = [scene(tmp_path / f"B{k}.tif", left=k * left, nodata=None) for k in (1, 2)]
    assert not rectify(paths, output, dry_run=True).warnings


@pytest.mark.parametrize(
    ("names", "gap"),
    [(("20200101_B4", "20200111_B4"), None), (("spring", "summer"), (700, 720))],
)
def test_dates(tmp_path, output, names, gap):
    paths = scene(tmp_path / f"{names[0]}.tif"), scene(tmp_path / f"{names[1]}.tif", gap=gap)
    assert not rectify(paths, output, dry_run=True).warnings
