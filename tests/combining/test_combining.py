"""Mosaics and stacks."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from support import NORTH_UP, grid_of, noise, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify, rectify_array
from georectify.box import Box


def cut_up(folder, samples, width, height, **profile):
    whole = Box(0, 0, *samples.shape[:0:-1])
    return [
        write_raster(
            folder / f"{box.left}-{box.top}.tif",
            samples[:, *box.within(whole)],
            NORTH_UP @ Affine.translation(box.left, box.top),
            **profile,
        )
        for box in whole.tiles(width, height)
    ]


def test_a_thousand_files_make_the_image_that_they_were_cut_from(tmp_path, output):
    resource = pytest.importorskip("resource")
    samples = noise((1, 200, 320))
    parts = cut_up(tmp_path, samples, 8, 8)[::-1]
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, limits[1]))
    try:
        result = rectify(parts, output)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert (len(parts), result.transform) == (1000, NORTH_UP)
    np.testing.assert_array_equal(read(output), samples)


@pytest.mark.parametrize(
    "options",
    [{"crs": 4326}, {"crs": 3413, "tolerance": 0.2, "resolution": 70}, {"resolution": 60}],
)
def test_the_joins_have_no_gaps(tmp_path, output, options):
    samples = np.full((1, 90, 90), 7, np.uint8)
    whole = rectify(
        write_raster(tmp_path / "whole.tif", samples), tmp_path / "expected.tif", **options
    ).output
    options.pop("crs", None), options.pop("resolution", None)
    rectify(cut_up(tmp_path, samples, 31, 29), output, like=whole, **options)
    found, expected = read(output), read(whole)
    assert (found[expected == 7] == 7).all()
    assert np.count_nonzero(found) < 1.02 * np.count_nonzero(expected)


def test_later_sources_win_where_they_are_valid(tmp_path, output):
    under = write_raster(tmp_path / "a.tif", np.uint8([[[1, 1, 1]], [[1, 1, 1]]]), nodata=0)
    over = write_raster(
        tmp_path / "b.tif",
        np.uint16([[[0, 300, 2]], [[2, 0, 2]]]),
        NORTH_UP @ Affine.translation(1, 0),
        nodata=0,
    )
    rectify([under, over], output)
    assert read(output).tolist() == [[[1, 1, 300, 2]], [[1, 2, 1, 2]]]


def test_a_mosaic_across_the_date_line_and_two_crss(tmp_path, output):
    west = write_raster(
        tmp_path / "w.tif",
        np.ones((50, 50)),
        Affine(2000, 0, 735_000, 0, -2000, 200_000),
        "EPSG:32660",
    )
    east = write_raster(
        tmp_path / "e.tif",
        np.full((50, 50), 2.0),
        Affine(2000, 0, 165_000, 0, -2000, 200_000),
        "EPSG:32601",
    )
    result = rectify([east, west], output, crs=4326)
    row = read(output)[0, result.height // 2, 1:-1]
    assert 98 <= result.width <= 101
    assert (row[:45] == 1).all()
    assert (row[-45:] == 2).all()
    assert not np.isnan(row).any()


def test_unlike_sources(tmp_path, output):
    one, two = (write_raster(tmp_path / f"{count}.tif", noise((count, 4, 4))) for count in (1, 2))
    with pytest.raises(GeorectifyError, match="combine: stack"):
        rectify([one, two], output)
    with rasterio.open(two, "r+") as dataset:
        dataset.scales = (0.1, 0.1)
    with pytest.warns(GeorectifyWarning, match="scale"):
        rectify([one, two], output, bands=1)


@pytest.fixture
def band_files(tmp_path):
    """At 20, 10 and 60 m, as Sentinel-2 has them."""
    paths = []
    for name, step in (("B11", 20), ("B02", 10), ("B01", 60)):
        transform = Affine(step, 0, 600_000, 0, -step, 5_300_040)
        paths.append(
            write_raster(
                tmp_path / f"{name}.tif", noise((1200 // step,) * 2, seed=step), transform, nodata=0
            )
        )
        with rasterio.open(paths[-1], "r+") as dataset:
            dataset.update_tags(MISSION="S2", STEP=step)
    return paths


@pytest.mark.parametrize("crs", [None, 32633])
def test_a_stack_resamples_each_band_once_to_the_finest_grid(band_files, output, crs):
    rectify(band_files, output, combine="stack", crs=crs)
    grid = grid_of(output)
    assert grid.resolution == pytest.approx((10, 10), rel=0.01)
    for path, found in zip(band_files, read(output), strict=True):
        np.testing.assert_array_equal(
            found, rectify_array(read(path)[0], grid_of(path), grid, nodata=0)
        )
    with rasterio.open(output) as dataset:
        assert dataset.descriptions == ("B11", "B02", "B01")
        assert (dataset.tags()["MISSION"], dataset.tags(3)) == ("S2", {"STEP": "60"})


def test_bands_and_resampling_count_through_a_stack(band_files, output):
    rectify(band_files, output, combine="stack", bands="3,1", resampling="nearest,cubic")
    found = read(output)
    np.testing.assert_array_equal(found[0], read(band_files[2])[0].repeat(3, 0).repeat(3, 1))
    np.testing.assert_array_equal(found[1], read(band_files[0])[0])
