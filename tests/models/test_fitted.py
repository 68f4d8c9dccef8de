"""Known distortions, blunders and degenerate sets."""

import json

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from rasterio.control import GroundControlPoint
from scipy.interpolate import RBFInterpolator
from support import (
    LANDSCAPE,
    NORTH_UP,
    ROOT,
    UTM,
    centres,
    coordinate_image,
    gdalwarp,
    grid_of,
    invoke,
    read,
    write_raster,
)

from georectify import GeorectifyError, GeorectifyWarning, rectify
from georectify.box import Box
from georectify.control.estimation import estimate
from georectify.control.fitting import Recipe
from georectify.control.points import ControlPoints
from georectify.grid import parse_crs
from georectify.models.fitted.placing import fit_ground
from georectify.options import FIT_MODELS

IMAGE = Box(0, 0, 1000, 1000)
# From a square of ground 1000 pixels wide to the image.
DISTORTIONS = {
    "helmert": lambda x, y: (0.98 * x - 0.05 * y + 30, 0.05 * x + 0.98 * y - 20),
    "affine": lambda x, y: (0.95 * x + 0.06 * y, 1.01 * y - 0.01 * x),
    "projective": lambda x, y: (
        1.3 * x / (1 + x / 4000 + y / 9000),
        1.2 * y / (1 + x / 4000 + y / 9000),
    ),
    "poly2": lambda x, y: (x + 4e-5 * y * y - 2e-5 * x * y, y + 3e-5 * x * x - 20),
    "poly3": lambda x, y: (x + 1e-7 * (y - 500) ** 3, y + 1e-7 * (x - 500) ** 2 * (y - 400)),
    "tps": lambda x, y: (
        x + 5 * np.sin(x / 140 + 1) * np.cos(y / 200),
        y + 5 * np.sin(y / 125 + x / 330),
    ),
}


def as_points(pixels, ground, crs=UTM):
    pixels, ground = np.array(pixels, float), np.array(ground, float)
    ids = tuple(f"P{number}" for number in range(pixels.shape[1]))
    return ControlPoints(
        "points.csv", ids, pixels, ground, np.full(len(ids), np.nan), parse_crs(crs)
    )


def picked(distortion, count, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 1000, (2, count))
    places[:, :4] = [[9, 990, 20, 970], [15, 5, 985, 995]]
    return as_points(
        DISTORTIONS[distortion](*places) + random.normal(0, noise, places.shape),
        NORTH_UP @ tuple(places),
    )


def fitted(points, model=None, box=IMAGE, **options):
    return fit_ground(points, box, Recipe(FIT_MODELS, model, **options))


def rejected(fit):
    return [point.id for point in fit.accuracy.points if not point.used]


@pytest.mark.parametrize("name", FIT_MODELS)
def test_auto_finds_and_recovers_a_known_distortion(name):
    fit = fitted(picked(name, 150 if name == "tps" else 40, noise=0.1))
    assert (fit.accuracy.model, rejected(fit), fit.warnings) == (name, [], ())
    places = np.random.default_rng(9).uniform(50, 950, (2, 500))
    misses = np.hypot(
        *np.subtract(fit.mapping.to_source(*(NORTH_UP @ tuple(places))), DISTORTIONS[name](*places))
    )
    assert np.sqrt(np.mean(misses**2)) < (0.3 if name == "tps" else 0.1)
    np.testing.assert_allclose(
        fit.mapping.to_source(*fit.mapping.to_ground(*places)), places, rtol=0, atol=1e-6
    )


@pytest.mark.parametrize("name", ["shift", *FIT_MODELS])
def test_leave_one_out_errors_are_those_of_refitting(name):
    points = picked("poly2", 25, noise=0.5)
    plane, pixels = np.array(~NORTH_UP @ tuple(points.ground)), points.pixels
    refitted = [
        estimate(name, np.delete(plane, k, 1), np.delete(pixels, k, 1)).model(plane[:, [k]])[:, 0]
        - pixels[:, k]
        for k in range(25)
    ]
    allowed = 0.05 if name == "projective" else 1e-6
    np.testing.assert_allclose(estimate(name, plane, pixels).left_out.T, refitted, atol=allowed)


@pytest.mark.parametrize(("model", "order"), [("affine", 1), ("poly2", 2), ("poly3", 3)])
def test_results_agree_with_gdals(tmp_path, output, model, order):
    points = picked("tps", 30, noise=0.3)
    gcps = [
        GroundControlPoint(row / 5, col / 5, x, y)
        for (col, row), (x, y) in zip(points.pixels.T, points.ground.T, strict=True)
    ]
    source = write_raster(tmp_path / "in.tif", coordinate_image(200, 200), None, gcps=gcps)
    rectify(source, output, model=model, reject_outliers=False, resolution=100)
    expected = gdalwarp(source, output, "-r", "bilinear", "-order", order)
    inside = ((expected > 2) & (expected < 198)).all(axis=0)
    assert inside.mean() > 0.8
    assert np.hypot(*(read(output) - expected))[inside].max() < 0.001


def test_the_spline_is_scipys_to_within_the_tolerance(tmp_path, output):
    points = picked("tps", 200, noise=1.0)
    source = save_with_points(tmp_path / "in.tif", points.pixels / 2 + 9, points.ground, size=518)
    rectify(source, output, model="tps", reject_outliers=False, antialias=False)
    spline = RBFInterpolator(points.ground.T - points.ground[:, 0], points.pixels.T / 2 + 9)
    ground = np.reshape(centres(grid_of(output)), (2, -1)).T - points.ground[:, 0]
    misses = read(output, masked=True).reshape(2, -1) - spline(ground).T
    assert np.ma.hypot(*misses).max() < 0.001


def test_ground_errors_are_in_metres_even_for_degrees():
    points = picked("helmert", 30, noise=0.5)
    in_metres = fitted(points, "poly2").accuracy
    degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform(*points.ground)
    in_degrees = fitted(as_points(points.pixels, degrees, "EPSG:4326"), "poly2").accuracy
    assert in_metres.rmse_ground == pytest.approx(
        in_metres.rmse_px * 30 / np.hypot(0.98, 0.05), rel=0.005
    )
    assert (in_degrees.ground_unit, in_degrees.ce90_ground) == (
        "metre",
        pytest.approx(in_metres.ce90_ground, rel=0.005),
    )


@pytest.mark.parametrize("distortion", ["affine", "projective", "poly2", "tps"])
@pytest.mark.parametrize("seed", range(2))
def test_several_blunders_are_named_and_honest_points_stay(distortion, seed):
    points = picked(distortion, 80, noise=0.4, seed=seed)
    angles = np.arange(10) * 2.4
    points.pixels[:, 2:12] += np.linspace(20, 300, 10) * np.array([np.cos(angles), np.sin(angles)])
    fit = fitted(points)
    assert rejected(fit) == [f"P{number}" for number in range(2, 12)]
    assert all(f"{name} (" in fit.warnings[0] for name in rejected(fit))
    assert fitted(points).accuracy == fit.accuracy
    assert rejected(fitted(points, "affine", reject_outliers=False)) == []


def test_a_model_that_is_too_simple_does_not_turn_honest_points_into_blunders():
    assert rejected(fitted(picked("poly3", 40, noise=0.2), "affine")) == []


@pytest.mark.parametrize("model", [None, "tps"])
def test_a_duplicate_and_a_blunder_are_both_named(model):
    good = picked("affine", 21, noise=0.3)
    points = as_points(
        np.insert(good.pixels, 0, good.pixels[:, 5] + [2, 0], 1),
        np.insert(good.ground, 0, good.ground[:, 5], 1),
    )
    points.pixels[1, 21] += 50
    fit = fitted(points, model)
    assert rejected(fit) == ["P0", "P21"]
    assert "duplicate: point P0 (of P6)" in fit.warnings[0]
    assert "blunder: point P21 (" in fit.warnings[1]


def save_with_points(path, pixels, ground, crs=UTM, size=100):
    gcps = [
        GroundControlPoint(row, col, x, y) for col, row, x, y in zip(*pixels, *ground, strict=True)
    ]
    return write_raster(path, coordinate_image(size, size), None, crs, gcps=gcps)


def test_longitudes_are_unwrapped_before_fitting(tmp_path, output):
    cols, rows = np.indices((3, 3)).reshape(2, -1) * 50.0
    source = save_with_points(
        tmp_path / "in.tif",
        (cols, rows),
        (np.repeat([179, 180, -179], 3), 1 - rows / 50),
        "EPSG:4326",
    )
    result = rectify(source, output)
    assert result.accuracy.rmse_px < 1e-6
    assert grid_of(output).bounds == pytest.approx((179, -1, 181, 1))
    np.testing.assert_allclose(read(output), coordinate_image(100, 100), atol=1e-3)


def test_a_map_of_the_whole_world(tmp_path, output):
    cols, rows = np.indices((3, 3)).reshape(2, -1) * 50.0
    rectify(
        save_with_points(
            tmp_path / "in.tif", (cols, rows), (cols * 3.6 - 180, 90 - rows * 1.8), "EPSG:4326"
        ),
        output,
        size=(100, 100),
    )
    np.testing.assert_allclose(read(output), coordinate_image(100, 100), atol=1e-3)


def test_points_round_a_pole(tmp_path, output):
    cols, rows = np.indices((4, 4)).reshape(2, -1) * 33.0
    transform = Affine(5000, 0, -200_000, 0, -5000, 300_000)
    degrees = Transformer.from_crs(3413, 4326, always_xy=True).transform(
        *(transform @ (cols, rows))
    )
    result = rectify(
        save_with_points(tmp_path / "in.tif", (cols, rows), degrees, "EPSG:4326"), output, crs=3413
    )
    assert result.accuracy.rmse_px < 1e-4
    assert np.abs(read(output, masked=True) - (~transform @ centres(grid_of(output)))).max() < 0.001


def test_a_strong_quadratic_is_not_clipped():
    cols, rows = np.indices((3, 3)).reshape(2, -1) * 500.0
    fit = fitted(as_points((cols, rows), (cols + 0.003 * cols**2, -rows)), "poly2")
    pixels = np.indices((41, 41)).reshape(2, -1) * 25.0
    x, y = fit.mapping.to_ground(*pixels)
    assert (x.min(), x.max()) == pytest.approx((0, 4000), abs=1e-6)
    np.testing.assert_allclose(fit.mapping.to_source(x, y), pixels, rtol=0, atol=0.001)


def test_no_ghost_where_a_cubic_folds_back(tmp_path, output):
    x, y = np.indices((5, 5)).reshape(2, -1) * 25.0 - 50
    source = save_with_points(tmp_path / "in.tif", (50 + x - 2e-5 * x**3, 50 - y), (x + 500_000, y))
    rectify(source, output, model="poly3", bounds=(499_500, -60, 500_500, 60), resolution=1)
    east = centres(grid_of(output))[0][60] - 500_000
    np.testing.assert_array_equal(np.isfinite(read(output)[0, 60]), np.abs(east) < 52.97)


def test_six_points_on_two_parallels():
    cols, rows = np.indices((3, 2)).reshape(2, -1) * [[500.0], [1000.0]]
    points = as_points((cols + 1e-5 * cols**2, rows), (cols / 100, 50 - rows / 200), "EPSG:4326")
    assert fitted(points).accuracy.model in ("affine", "projective", "tps")
    with pytest.raises(GeorectifyError, match="do not determine poly2: they lie on too few lines"):
        fitted(points, "poly2")


@pytest.mark.parametrize(
    ("pixels", "model", "message"),
    [
        ([[0, 500, 900], [0, 500, 900]], None, "in a line"),
        ([[0, 500, 900], [0, 500, 900]], "affine", "in a line"),
        ([[5], [5]], None, "helmert needs 2 points"),
        ([[0, 900, 0, 900], [0, 0, 900, 900]], "poly2", "poly2 needs 6 points, and 4"),
    ],
)
def test_a_degenerate_set_is_refused_with_the_reason(pixels, model, message):
    with pytest.raises(GeorectifyError, match=message):
        fitted(as_points(pixels, NORTH_UP @ tuple(np.array(pixels))), model)


def test_the_limit_of_the_spline():
    with pytest.raises(GeorectifyError, match="limit of 5,000"):
        fitted(picked("affine", 5001), "tps", reject_outliers=False)


def test_weak_sets_draw_warnings():
    pixels = np.array([[0, 100, 0], [0, 0, 100]])
    fit = fitted(as_points(pixels, (pixels[0] * 30, pixels[1] * -20)))
    assert (fit.accuracy.model, fit.accuracy.loo_rmse_px) == ("affine", None)
    assert "no redundancy" in fit.warnings[0]
    assert "cover only" in fit.warnings[1]


SAMPLE = [ROOT / "data/raw_frame.tif", "--gcps", ROOT / "data/raw_frame.csv", "--gcp-crs", UTM]


def test_fit_prints_each_point_and_the_accuracy():
    lines = invoke("fit", *SAMPLE).stdout.splitlines()
    assert [line.split()[0] for line in lines if line.endswith("rejected")] == ["P8", "P17", "P24"]
    assert all(
        any(line.startswith(label) for line in lines) for label in ("RMSE", "Leave-one-out", "CE90")
    )
    accuracy = json.loads(invoke("fit", *SAMPLE, "--json").stdout)["accuracy"]
    used = [point["residual_px"] for point in accuracy["points"] if point["used"]]
    assert accuracy["rmse_px"] == pytest.approx(np.sqrt(np.mean(np.square(used))))
    assert accuracy["rmse_px"] < accuracy["loo_rmse_px"] < 1


@pytest.mark.parametrize("model", ["affine", "tps"])
def test_max_rmse_fails_the_job(output, model):
    outcome = invoke("warp", *SAMPLE, output, "--max-rmse=0.1", "--model", model)
    assert (outcome.exit_code, output.exists()) == (1, False)
    assert "above --max-rmse" in outcome.stderr
    assert invoke("fit", *SAMPLE, "--max-rmse=0.1", "--model", model).exit_code == 1


def test_there_must_be_something_to_fit():
    assert "nothing to fit" in invoke("fit", LANDSCAPE).stderr


def test_a_report_is_written_with_the_output(tmp_path, output):
    report = tmp_path / "report.html"
    report.write_text("precious")
    assert invoke("warp", *SAMPLE, output, "--report", report).exit_code == 1
    assert not output.exists()
    assert invoke("warp", *SAMPLE, output, "--report", report, "--overwrite").exit_code == 0
    assert "P17" in report.read_text()


def test_the_hypso_capture_of_lake_erie(real_data, output):
    capture = real_data / "control_points/qgis/erie_2022_08_27T16_05_36-bin3.png"
    result = rectify(capture, output, gcps=capture.with_suffix(".points"))
    assert [point.used for point in result.accuracy.points] == [True] * 43
    assert result.accuracy.loo_rmse_px < 1.2
    left, bottom, right, top = grid_of(output).bounds
    assert left < -83.05 < right and bottom < 42.33 < top  # Detroit


def test_the_sentinel_1_scene(real_data, output):
    source = real_data / "gcp_embedded/cog_gcps.tif"
    result = rectify(source, output)
    assert (result.model, sum(point.used for point in result.accuracy.points)) == ("tps", 210)
    assert result.accuracy.loo_rmse_px < 0.1
    with rasterio.open(source) as dataset:
        x, y = np.transpose([(point.x, point.y) for point in dataset.gcps[0]])
    assert grid_of(output).bounds == pytest.approx((x.min(), y.min(), x.max(), y.max()), abs=0.01)


def test_a_complex_crop_keeps_its_scenes_points(real_data, output):
    with pytest.warns(GeorectifyWarning, match="outside"):
        result = rectify(real_data / "edge/complex/cint16.tif", output)
    assert result.dtype == "complex_int16"
    assert result.valid_fraction > 0.3
