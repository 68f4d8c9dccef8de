"""Anti-aliasing, and the average and the mode."""

import numpy as np
import pytest
from affine import Affine
from support import noise, pixel_grid

from georectify import interpolate, rectify_array

pytestmark = pytest.mark.usefixtures("backend")
KERNELS = ["linear", "cubic", "rifman", "cubic6", "lagrange", "spline", "lanczos"]


def shrunk(array, across, down=None, **options):
    height, width = np.shape(array)[-2:]
    down = down or across
    coarse = pixel_grid(int(width / across), int(height / down), Affine.scale(across, down))
    return rectify_array(array, pixel_grid(width, height), coarse, **options)


def keys_weights(length, scale, stretch):
    """(output, sample): Keys' kernel, stretched, and not yet normalised."""
    s = (
        np.abs((np.arange(int(length / scale))[:, None] + 0.5) * scale - np.arange(length) - 0.5)
        / stretch
    )
    return np.select(
        [s < 1, s < 2], [1.5 * s**3 - 2.5 * s**2 + 1, -0.5 * s**3 + 2.5 * s**2 - 4 * s + 2]
    )


@pytest.mark.parametrize("resampling", KERNELS)
def test_fine_stripes_do_not_alias(resampling):
    stripes = np.tile(np.sin(2 * np.pi * np.arange(300) / 3), (10, 1))
    assert np.abs(shrunk(stripes, 10, resampling=resampling)[:, 6:-6]).max() < 0.02
    assert np.abs(shrunk(stripes, 10, resampling=resampling, antialias=False)).max() > 0.4


@pytest.mark.parametrize(
    ("scales", "stretches"),
    [
        ((1.25, 1.25), (1, 1)),
        ((1.375, 1.3), (1.25, 1.1)),
        ((1.5, 3.3), (1.5, 3.3)),
        ((7, 0.5), (7, 1)),
    ],
)
def test_the_stretch_ramps_up_along_each_axis_by_itself(scales, stretches):
    array = np.random.default_rng(0).random((150, 280))
    across, down = map(keys_weights, (280, 150), scales, stretches)
    expected = down @ array @ across.T / np.outer(down.sum(axis=1), across.sum(axis=1))
    np.testing.assert_allclose(shrunk(array, *scales)[3:-3, 3:-3], expected[3:-3, 3:-3], atol=1e-11)


def test_invalid_taps_are_left_out():
    random = np.random.default_rng(1)
    array, valid = random.random((60, 60)), random.random((60, 60)) > 0.2
    weights = keys_weights(60, 5, 5)
    expected = (weights @ (array * valid) @ weights.T) / (weights @ valid @ weights.T)
    expected[~valid[2::5, 2::5]] = np.nan
    np.testing.assert_allclose(shrunk(np.where(valid, array, np.nan), 5), expected)


def test_rotation_alone_does_not_blur():
    array = np.random.default_rng(2).random((50, 50))
    turned = Affine.translation(25, -5) @ Affine.rotation(45)
    result = rectify_array(array, pixel_grid(50, 50), pixel_grid(40, 40, turned))
    cols, rows = turned @ tuple(np.indices((40, 40))[::-1] + 0.5)
    np.testing.assert_allclose(result, interpolate(array, rows - 0.5, cols - 0.5), atol=1e-11)


@pytest.mark.parametrize("scale", [1, 3])
def test_a_narrow_strip_is_as_sharp_as_the_whole(scale):
    array, source = noise((120, 120), "float32"), pixel_grid(120, 120)
    transform = Affine.translation(20, 0.3) @ Affine.rotation(10) @ Affine.scale(scale)
    whole = rectify_array(array, source, pixel_grid(30, 30, transform))
    strip = rectify_array(array, source, pixel_grid(4, 30, transform @ Affine.translation(11, 0)))
    np.testing.assert_allclose(strip, whole[:, 11:15], atol=1e-3)


@pytest.mark.parametrize("resampling", KERNELS)
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_negative_lobes_do_not_amplify_what_holes_leave(resampling, share):
    random = np.random.default_rng(3)
    array = random.choice([0.0, 100.0], (90, 90))
    array[random.random(array.shape) < share] = np.nan
    result = shrunk(array, 3, resampling=resampling)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(array[1::3, 1::3]))
    assert 0 <= np.nanmin(result) <= np.nanmax(result) <= 100


def test_a_weight_sum_near_zero_gives_the_containing_pixel():
    array = np.full((21, 21), np.nan)
    array[10, 10] = 50
    array[7:14, [0, 1, 2, 18, 19, 20]] = 100  # all in the negative lobes
    assert shrunk(array, 7)[1, 1] == 50


@pytest.mark.parametrize("resampling", [*KERNELS, "average", "mode"])
def test_a_constant_stays_exact(resampling):
    array = np.full((40, 300), 0.1, np.float32)
    array[5:9, 250:260] = np.nan
    result = shrunk(array, 3.7, resampling=resampling)
    assert set(result[~np.isnan(result)]) == {np.float32(0.1)}


def test_edge_nodata_voids_incomplete_stretched_stencils():
    result = shrunk(np.ones((40, 40)), 4, edge="nodata")
    np.testing.assert_array_equal(result, np.pad(np.ones((6, 6)), 2, constant_values=np.nan))


def test_clip_overshoot_holds_when_shrinking():
    step = np.tile(np.repeat([0.0, 100.0], 30), (30, 1))
    assert shrunk(step, 3).max() > 101
    assert shrunk(step, 3, clip_overshoot=True).max() == 100


def test_a_whole_image_to_one_pixel():
    array = np.random.default_rng(4).random((300, 600))
    assert shrunk(array, 600, 300, resampling="average") == pytest.approx(array.mean())


def test_average_is_weighted_by_area():
    array = np.random.default_rng(5).random((2, 30, 35))
    # In halves of a pixel, an output pixel is 5 wide and 3 high.
    expected = array.repeat(2, axis=1).repeat(2, axis=2).reshape(2, 20, 3, 14, 5).mean(axis=(2, 4))
    np.testing.assert_allclose(shrunk(array, 2.5, 1.5, resampling="average"), expected)


def test_average_enlarges_into_blocks():
    array = noise((5, 5))
    np.testing.assert_array_equal(
        shrunk(array, 0.25, resampling="average"), np.kron(array, np.ones((4, 4)))
    )


@pytest.mark.parametrize("classes", [3, 400])
def test_mode_is_the_commonest_valid_value_and_the_smallest_on_a_tie(classes):
    array = noise((150, 275), low=0, high=classes)
    array[12::25, 12::25] = 1
    blocks = array.reshape(6, 25, 11, 25).swapaxes(1, 2).reshape(6, 11, -1)
    expected = [[np.bincount(block)[1:].argmax() + 1 for block in row] for row in blocks]
    np.testing.assert_array_equal(shrunk(array, 25, resampling="mode", nodata=0), expected)
