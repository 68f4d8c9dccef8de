"""rectify_array and interpolate as users call them."""

import numpy as np
import pytest
from affine import Affine
from support import NORTH_UP, noise, pixel_grid

from georectify import Grid, OptionError, interpolate, rectify_array

SOURCE, BEYOND = pixel_grid(8, 6), pixel_grid(8, 6, Affine.translation(2.25, 0))


def test_interpolate_follows_the_shape_of_its_positions():
    ramp = np.arange(48.0).reshape(6, 8)
    assert interpolate(ramp, 1, 2.5) == 10.5
    assert interpolate(ramp, [], []).shape == (0,)
    assert interpolate(ramp, np.ones((2, 3, 1)), np.ones(4)).shape == (2, 3, 4)
    assert interpolate([ramp, -ramp], 1, [2, 3]).tolist() == [[10, 11], [-10, -11]]


def test_interpolate_does_not_round_integers():
    assert interpolate(np.uint8([[0, 1, 2, 3]]), 0, 1.25) == 1.25


@pytest.mark.parametrize(
    "arranged",
    [
        np.asfortranarray,
        lambda array: array.astype(">u2"),
        lambda array: array[..., ::-1].copy()[..., ::-1],
        lambda array: array[:, ::-1].copy()[:, ::-1],
        lambda array: np.broadcast_to(array, array.shape),
    ],
)
def test_any_memory_layout(arranged):
    array = noise((3, 6, 8))
    expected = rectify_array(array, SOURCE, BEYOND)
    np.testing.assert_array_equal(rectify_array(arranged(array), SOURCE, BEYOND), expected)


@pytest.mark.parametrize(
    ("dtype", "options", "fill"),
    [
        ("float32", {}, np.nan),
        ("uint8", {}, 0),
        ("uint8", {"nodata": 255}, 255),
        ("uint8", {"src_nodata": 9}, 9),
    ],
)
def test_what_fills_the_outside(dtype, options, fill):
    result = rectify_array(np.ones((6, 8), dtype), SOURCE, BEYOND, **options)
    np.testing.assert_array_equal(result, np.tile([1] * 6 + [fill] * 2, (6, 1)))


def test_a_masked_array_gives_a_masked_array():
    array = np.ma.masked_equal(np.tile(np.uint8([5, 5, 5, 99, 5, 5, 5, 5]), (6, 1)), 99)
    assert rectify_array(array, SOURCE, BEYOND)[0].tolist() == [5, None, 5, 5, 5, 5, None, None]


@pytest.mark.parametrize(
    ("array", "grid", "options", "message"),
    [
        (np.ones((6, 8, 3)), BEYOND, {}, "Bands come first"),
        (np.ones(8), BEYOND, {}, "its shape is"),
        (np.full((6, 8), "a"), BEYOND, {}, "no raster type"),
        (np.ones((6, 8)), Grid(4326, NORTH_UP, 2, 2), {}, "Only one of the grids"),
        (np.ones((6, 8)), NORTH_UP, {}, "give a Grid"),
        (np.ones((6, 8)), BEYOND, {"resample": "cubic"}, "Did you mean resampling"),
        (np.ones((6, 8)), BEYOND, {"resampling": "cubik"}, "Did you mean cubic"),
        (np.ones((6, 8), "uint8"), BEYOND, {"nodata": -1}, "cannot hold"),
        (np.ones((6, 8)), pixel_grid(10**6, 10**6), {}, "past the limit"),
    ],
)
def test_wrong_arguments(array, grid, options, message):
    with pytest.raises(OptionError, match=message):
        rectify_array(array, SOURCE, grid, **options)
