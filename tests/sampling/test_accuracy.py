"""The claims of Keys' paper."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from georectify import interpolate

pytestmark = pytest.mark.usefixtures("backend")


def figure_three_errors(**options):
    """sin(r^2 / 2) on 64 x 64 samples, magnified to 350 x 336."""
    step = 0.132119066
    rows, cols = np.linspace(0, 63, 336)[:, None], np.linspace(0, 63, 350)

    def surface(row, col):
        return np.sin(0.5 * ((row * step) ** 2 + (col * step) ** 2))

    return interpolate(surface(*np.indices((64, 64))), rows, cols, **options) - surface(rows, cols)


@pytest.mark.parametrize(
    ("resampling", "rms", "largest"),
    [
        ("cubic", 0.011525, 0.090957),
        ("cubic6", 0.005307, 0.100402),
        ("linear", 0.057056, 0.243504),
        ("rifman", 0.053504, 0.376942),
    ],
)
def test_figure_three(resampling, rms, largest):
    errors = figure_three_errors(resampling=resampling)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(rms, abs=5e-7)
    assert np.abs(errors).max() == pytest.approx(largest, abs=5e-7)


def largest_error(samples, **options):
    """Over the whole unit square, out to its outermost samples."""

    def surface(y, x):
        return np.sin(3 * x + 0.4) * np.cos(2 * y - 0.3) + np.exp(x * y)

    knots = np.linspace(0, 1, samples + 1)
    # The same fractions of a sample at each resolution, beside both edges and in the middle.
    near = np.arange(0, 3, 0.19)
    at = np.concatenate([near, samples / 2 + near, samples - near])
    values = interpolate(surface(knots[:, None], knots), at[:, None], at, **options)
    return np.abs(values - surface(at[:, None] / samples, at / samples)).max()


@pytest.mark.parametrize(
    ("resampling", "order"),
    [
        ("nearest", 1),
        ("rifman", 1),
        ("linear", 2),
        ("cubic", 3),
        ("cubic6", 4),
        ("lagrange", 4),
        ("spline", 4),
    ],
)
def test_order_of_convergence_out_to_the_edge(resampling, order):
    coarse, fine = (largest_error(samples, resampling=resampling) for samples in (128, 256))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_only_a_of_minus_one_half_is_third_order():
    coarse, fine = (largest_error(samples, cubic_a=-0.75) for samples in (128, 256))
    assert np.log2(coarse / fine) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_biquadratics_are_exact_to_the_corners(seed):
    random = np.random.default_rng(seed)
    terms = random.normal(size=(3, 3))
    rows, cols = np.meshgrid(np.linspace(0, 5, 41), np.linspace(0, 8, 57), indexing="ij")
    samples = np.polynomial.polynomial.polyval2d(*np.indices((6, 9)), terms)
    expected = np.polynomial.polynomial.polyval2d(rows, cols, terms)
    np.testing.assert_allclose(interpolate(samples, rows, cols), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("a", [-0.5, -0.75, -1.0])
def test_an_impulse_draws_the_kernel(a):
    impulse = np.zeros((1, 11))
    impulse[0, 5] = 1
    at = np.linspace(2, 8, 121)
    s = np.abs(at - 5)
    kernel = np.select(
        [s < 1, s < 2], [(a + 2) * s**3 - (a + 3) * s**2 + 1, a * (s**3 - 5 * s**2 + 8 * s - 4)]
    )
    np.testing.assert_allclose(interpolate(impulse, 0, at, cubic_a=a), kernel, atol=1e-14)


@pytest.mark.parametrize("resampling", ["cubic6", "lagrange", "spline"])
def test_fourth_order_kernels_reproduce_bicubics_to_the_corners(resampling):
    terms = np.random.default_rng(0).normal(size=(4, 4))
    rows, cols = np.meshgrid(np.linspace(0, 3, 13), np.linspace(0, 39, 101), indexing="ij")
    samples = np.polynomial.polynomial.polyval2d(*np.indices((4, 40)) / 10, terms)
    expected = np.polynomial.polynomial.polyval2d(rows / 10, cols / 10, terms)
    values = interpolate(samples, rows, cols, resampling=resampling)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9)


def test_spline_is_scipys_away_from_the_edges():
    random = np.random.default_rng(0)
    samples, at = random.random((60, 60)), random.uniform(14, 45, (2, 500))
    expected = map_coordinates(samples, at, order=3)
    np.testing.assert_allclose(interpolate(samples, *at, resampling="spline"), expected, atol=1e-7)


def test_lagrange_is_the_cubic_through_the_four_nearest_samples():
    samples, at = np.random.default_rng(0).random(8), np.linspace(3, 4, 9)
    expected = np.polyval(np.polyfit(range(2, 6), samples[2:6], 3), at)
    np.testing.assert_allclose(interpolate([samples], 0, at, resampling="lagrange"), expected)


def test_lanczos_is_the_normalised_windowed_sinc():
    samples, at = np.random.default_rng(0).random(12), np.linspace(2, 9, 200)
    s = at[:, None] - np.arange(12)
    weights = np.sinc(s) * np.sinc(s / 3) * (np.abs(s) < 3)
    values = interpolate([samples], 0, at, resampling="lanczos")
    np.testing.assert_allclose(values, weights @ samples / weights.sum(axis=1), rtol=0, atol=2e-9)
