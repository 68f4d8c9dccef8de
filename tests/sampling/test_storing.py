"""Rounding, saturation, nodata and every data type."""

import numpy as np
import pytest
from affine import Affine
from support import noise, pixel_grid

from georectify import rectify_array

pytestmark = pytest.mark.usefixtures("backend")
INTEGERS = [f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64)]


def shifted(array, by=0.5, **options):
    """Each value is from `by` pixels further along its row; the last column is dropped."""
    height, width = np.shape(array)[-2:]
    moved = pixel_grid(width - 1, height, Affine.translation(by, 0))
    return rectify_array(array, pixel_grid(width, height), moved, **options)


def stored(values, dtype, **options):
    grid = pixel_grid(len(values), 1)
    return rectify_array(np.array([values]), grid, grid, dtype=dtype, **options)[0].tolist()


def test_halves_round_up():
    assert stored([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5, -0.51], "int16") == [-2, -1, 0, 1, 2, 3, -1]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_every_half_rounds_up_and_the_float_below_it_down(kind):
    wholes = np.arange(65535)
    halves = (wholes + 0.5).astype(kind)
    assert stored(halves, "uint16") == (wholes + 1).tolist()
    assert stored(np.nextafter(halves, kind(0)), "uint16") == wholes.tolist()


@pytest.mark.parametrize(("nodata", "expected"), [(-128, [-127, 127]), (127, [-128, 126])])
def test_saturating_stops_short_of_nodata(nodata, expected):
    assert stored([-500.0, 500.0], "int8", nodata=nodata) == expected


@pytest.mark.parametrize("dtype", INTEGERS)
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_integers_saturate(dtype, kind):
    limits = np.iinfo(dtype)
    assert stored(kind([-1e30, 1e30]), dtype) == [limits.min, limits.max]


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_floats_saturate(dtype):
    assert stored([-1e300, 1e300], dtype) == [np.finfo(dtype).min, np.finfo(dtype).max]


def test_an_undershoot_is_not_stored_as_nodata():
    step = np.uint8([[1, 1, 1, 255, 255, 255]])
    assert shifted(step, nodata=0).tolist() == [[1, 1, 128, 255, 255]]


def test_an_overshoot_is_not_stored_as_nodata():
    step = np.uint8([[0, 0, 0, 254, 254, 254]])
    assert shifted(step, nodata=255).tolist() == [[0, 0, 127, 254, 254]]


def test_a_result_on_nodata_moves_to_the_nearer_side():
    assert stored([9.8, 10.0, 10.2], "int16", nodata=10, src_nodata="none") == [9, 11, 11]
    moved = stored([10.0], "float32", nodata=10, src_nodata="none")
    assert moved == [np.nextafter(np.float32(10), np.float32(11))]


@pytest.mark.parametrize("dtype", [*INTEGERS, "float16", "float32", "float64"])
def test_every_real_type_follows_the_half_pixel_weights(dtype):
    samples = noise((3, 4, 20), dtype, low=20, high=100)
    c = samples.astype(float)
    exact = (9 * (c[..., 1:-2] + c[..., 2:-1]) - c[..., :-3] - c[..., 3:]) / 16
    result = shifted(samples)
    assert result.dtype == dtype
    expected = np.floor(exact + 0.5) if "int" in dtype else exact.astype(dtype)
    np.testing.assert_array_equal(result[..., 1:-1], expected)


@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_complex_samples_are_two_real_ones_that_are_valid_together(dtype):
    samples = (noise((2, 5, 9), seed=1) + 1j * noise((2, 5, 9), seed=2)).astype(dtype)
    samples[0, 2, 4] = complex(3, np.nan)
    hole = np.isnan(samples)
    result = shifted(samples, 0.3)
    valid = ~hole[..., :-1]
    np.testing.assert_array_equal(np.isfinite(result), valid)
    for part in (np.real, np.imag):
        expected = shifted(np.where(hole, np.nan, part(samples)), 0.3)
        np.testing.assert_array_equal(part(result)[valid], expected[valid])


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
@pytest.mark.parametrize("resampling", ["nearest", "mode"])
def test_class_codes_keep_every_bit_of_long_integers(dtype, resampling):
    codes = np.iinfo(dtype).max - noise((4, 9), dtype)
    np.testing.assert_array_equal(shifted(codes, 0.3, resampling=resampling), codes[:, :-1])
