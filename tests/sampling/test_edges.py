"""Image borders and nodata borders."""

import numpy as np
import pytest
from affine import Affine
from support import pixel_grid

from georectify import interpolate, rectify_array

pytestmark = pytest.mark.usefixtures("backend")
SQUARES = np.tile(np.arange(8.0) ** 2, (8, 1))


def enlarged(array, factor, **options):
    height, width = np.shape(array)
    finer = pixel_grid(width * factor, height * factor, Affine.scale(1 / factor))
    return rectify_array(array, pixel_grid(width, height), finer, **options)


def test_a_quadratic_is_exact_in_the_first_and_last_interval():
    assert interpolate(SQUARES, 3, 0.5) == 0.25
    assert interpolate(SQUARES.T, 6.5, 0) == 6.5**2
    assert interpolate(SQUARES, 3, 0.5, resampling="linear") == 0.5


def test_one_pixel_is_constant():
    assert (enlarged([[7.0]], 5) == 7).all()


def test_two_by_two_is_planar_between_its_centres_and_flat_outside():
    at = np.clip((np.arange(8) + 0.5) / 4 - 0.5, 0, 1)
    np.testing.assert_allclose(enlarged([[0.0, 1.0], [2.0, 3.0]], 4), at + 2 * at[:, None])


def test_one_row_is_interpolated_along_it():
    at = (np.arange(16) + 0.5) / 2 - 0.5
    result = enlarged(SQUARES[:1], 2)
    np.testing.assert_allclose(result[:, 1:-1], np.tile(at[1:-1] ** 2, (2, 1)))


def test_nearest_keeps_a_frame_even_on_all_sides():
    framed = np.pad(np.ones((8, 8), np.uint8), 1, constant_values=2)
    expected = np.pad(np.ones((80, 80)), 10, constant_values=2)
    np.testing.assert_array_equal(enlarged(framed, 10, resampling="nearest"), expected)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ([10, 8, 6, 0], 10 + 0.4 * 2),  # a ramp goes on
        ([10, 5, 4, 0], 10 + 0.4 * 1),  # the smaller slope
        ([10, 5, 7, 0], 10),  # slopes that disagree
        ([10, 5], 10),  # too few samples
    ],
)
@pytest.mark.parametrize("resampling", ["cubic", "linear"])
def test_the_outer_half_pixel_follows_the_smaller_slope(row, expected, resampling):
    array = np.array([row], float)
    assert interpolate(array, 0, -0.4, resampling=resampling) == pytest.approx(expected)
    last = len(row) - 1
    mirrored = interpolate(array[:, ::-1].T, last + 0.4, 0, resampling=resampling)
    assert mirrored == pytest.approx(expected)


@pytest.mark.parametrize("invalid", [np.nan, np.inf, -np.inf, -999])
@pytest.mark.parametrize("resampling", ["cubic", "cubic6", "lagrange", "lanczos", "spline"])
def test_a_nodata_border_acts_as_the_image_border(invalid, resampling):
    inner = np.random.default_rng(1).random((7, 9))
    rows, cols = np.linspace(-0.49, 6.49, 20)[:, None], np.linspace(-0.49, 8.49, 24)
    # Valid samples beyond the gap are no part of the run.
    surrounded = np.pad(np.pad(inner, 1, constant_values=invalid), 3, constant_values=1e6)
    values = interpolate(surrounded, rows + 4, cols + 4, nodata=-999, resampling=resampling)
    np.testing.assert_allclose(
        values, interpolate(inner, rows, cols, resampling=resampling), atol=1e-11
    )


def test_a_plane_is_exact_beside_a_diagonal_edge():
    rows, cols = np.indices((30, 30))
    plane = np.where(rows + cols < 30, 2.0 * rows - 3.0 * cols, np.nan)
    at_rows, at_cols = np.random.default_rng(2).uniform(5, 24, (2, 3000))
    values = interpolate(plane, at_rows, at_cols)
    valid = ~np.isnan(values)
    np.testing.assert_allclose(values[valid], (2 * at_rows - 3 * at_cols)[valid], atol=1e-12)


def test_holes_neither_grow_nor_shrink():
    holes = np.random.default_rng(3).random((20, 20)) < 0.4
    result = enlarged(np.where(holes, np.nan, 5.0), 3)
    np.testing.assert_array_equal(result, np.kron(np.where(holes, np.nan, 5.0), np.ones((3, 3))))


def test_positions_that_are_nowhere_give_nan():
    at = [np.nan, np.inf, -np.inf, 1e300, -1e300, 2.0**31, -0.51, 7.5]
    assert np.isnan(interpolate(SQUARES, at, 1)).all()
    assert np.isnan(interpolate(SQUARES, 1, at)).all()


def test_samples_near_the_largest_float_do_not_make_holes():
    largest = np.finfo(np.float32).max
    extremes = np.float32(largest) * np.random.default_rng(4).choice(np.float32([-1, 1]), (9, 9))
    assert np.isfinite(enlarged(extremes, 3)).all()


def test_replicate_repeats_the_last_sample():
    assert interpolate(SQUARES, 3, 0.5, edge="replicate") == 0.3125
    array, at = np.random.default_rng(5).random((6, 6)), np.linspace(-0.5, 5.4, 30)
    expected = interpolate(np.pad(array, 3, "edge"), at[:, None] + 3, at + 3)
    np.testing.assert_allclose(interpolate(array, at[:, None], at, edge="replicate"), expected)


@pytest.mark.parametrize(("resampling", "lost"), [("linear", 0), ("cubic", 1), ("cubic6", 2)])
def test_edge_nodata_voids_incomplete_stencils(resampling, lost):
    at = np.arange(-0.25, 7.5, 0.5)
    values = interpolate(SQUARES, 3.5, at, edge="nodata", resampling=resampling)
    np.testing.assert_array_equal(np.isnan(values), (at < lost) | (at > 7 - lost))


def test_edge_nodata_needs_no_neighbour_on_a_sample_itself():
    assert interpolate(SQUARES, 0, 7, edge="nodata") == 49


@pytest.mark.parametrize("resampling", ["cubic", "rifman", "lanczos", "spline"])
def test_clip_overshoot_keeps_results_between_their_neighbours(resampling):
    steps, at = np.array([[0, 0, 0, 5, 5, 5, 9, 9, 9.0]]), np.linspace(0, 8, 65)
    free, clipped = (
        interpolate(steps, 0, at, resampling=resampling, clip_overshoot=clip)
        for clip in (False, True)
    )
    low, high = steps[0, np.floor(at).astype(int)], steps[0, np.ceil(at).astype(int)]
    assert free.min() < -0.3
    np.testing.assert_allclose(clipped, np.clip(free, low, high), atol=1e-6)
