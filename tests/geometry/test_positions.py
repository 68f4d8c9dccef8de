"""Images that hold their own coordinates show where each pixel was taken from."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from support import NORTH_UP, centres, coordinate_image, grid_of, noise, read, write_raster

from georectify import Grid, rectify
from georectify.box import Box
from georectify.geometry.positions.lattice import Lattice

TEN_DEGREES = Affine(0.02, 0, 4, 0, -0.02, 65)


def exact_positions(grid, crs, transform):
    return np.array(
        ~transform @ Transformer.from_crs(grid.crs, crs, always_xy=True).transform(*centres(grid))
    )


@pytest.mark.parametrize(
    ("tolerance", "allowed"), [(0.1, 0.1), (0.001, 0.001), (1e-6, 1e-6), (0, 1e-9)]
)
def test_positions_agree_with_pyproj(tmp_path, output, tolerance, allowed):
    source = write_raster(tmp_path / "in.tif", coordinate_image(500, 500), TEN_DEGREES, "EPSG:4326")
    rectify(source, output, crs="EPSG:32632", resolution=900, tolerance=tolerance)
    expected = exact_positions(grid_of(output), "EPSG:4326", TEN_DEGREES)
    found = read(output)
    inside = ((expected > allowed) & (expected < 500 - allowed)).all(axis=0)
    outside = ((expected < -allowed) | (expected > 500 + allowed)).any(axis=0)
    assert np.hypot(*(found - expected))[inside].max() <= allowed
    assert np.isnan(found[:, outside]).all()


class Awkward:
    """Smooth, but for a jump, a sharp bend and a round area with no answer."""

    crs = None

    def __init__(self):
        self.points = 0

    def to_source(self, x, y):
        self.points += x.size
        cols = x + 20 * np.sin(y / 150) + 300 * (x + y / 3 > 700)
        rows = np.where(np.hypot(x - 200, y - 700) < 90, np.nan, y + np.abs(x - 901.3) / 5)
        return cols, rows


def test_the_lattice_refines_where_it_must_and_only_there():
    mapping, grid = Awkward(), Grid(None, Affine.identity(), 1100, 1000)
    found = Lattice(mapping, grid, Box(-99, -99, 2000, 2000), 0.001).locate(Box(0, 0, 1100, 1000))
    assert mapping.points < 0.2 * 1100 * 1000
    expected = mapping.to_source(*centres(grid))
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.001)


def test_lattice_positions_do_not_depend_on_the_tile():
    def lattice():
        return Lattice(
            Awkward(), Grid(None, Affine.identity(), 2500, 800), Box(0, 0, 3000, 999), 0.001
        )

    whole, tiled = Box(0, 0, 2500, 800), lattice()
    expected = lattice().locate(whole)
    for tile in whole.tiles(333, 177):
        np.testing.assert_array_equal(tiled.locate(tile), expected[:, *tile.within(whole)])


def test_a_tile_off_the_source_has_no_positions():
    lattice = Lattice(
        Awkward(), Grid(None, Affine.identity(), 3000, 600), Box(0, 0, 100, 100), 0.001
    )
    assert lattice.locate(Box(2048, 0, 2560, 512)) is None


@pytest.mark.parametrize("flip_x", [False, True])
@pytest.mark.parametrize("flip_y", [False, True])
def test_all_four_flips_give_one_output(tmp_path, output, flip_x, flip_y):
    pattern = noise((1, 11, 17))
    flip = Affine(1 - 2 * flip_x, 0, 17 * flip_x, 0, 1 - 2 * flip_y, 11 * flip_y)
    stored = pattern[:, :: 1 - 2 * flip_y, :: 1 - 2 * flip_x]
    result = rectify(write_raster(tmp_path / "in.tif", stored, NORTH_UP @ flip), output)
    assert result.transform == NORTH_UP
    np.testing.assert_array_equal(read(output), pattern)


def test_a_sheared_source_is_covered_to_all_corners(tmp_path, output):
    sheared = Affine(10, -7, 500_000, 4, -10, 5_000_000)
    result = rectify(
        write_raster(tmp_path / "in.tif", coordinate_image(30, 50), sheared),
        output,
        antialias=False,
    )
    grid = grid_of(output)
    side = np.sqrt(100 - 28)
    assert result.transform.almost_equals(Affine(side, 0, 500_000 - 210, 0, -side, 5_000_200))
    assert 0 <= grid.bounds[2] - 500_500 < side
    assert 0 <= 4_999_700 - grid.bounds[1] < side
    found, expected = read(output, masked=True), np.array(~sheared @ centres(grid))
    interior = ((expected > 4) & (expected < [[[46]], [[26]]])).all(axis=0)
    assert np.abs(found - expected)[:, interior].max() < 1e-9


@pytest.mark.parametrize(
    ("crs", "east", "north"),
    [("EPSG:4326", 25, 60.17), ("OGC:CRS84", 25, 60.17), ("EPSG:3879", 25_500_000, 6_673_000)],
)
def test_x_is_always_east(tmp_path, output, crs, east, north):
    helsinki = Affine(30, 0, 388_000, 0, -30, 6_673_000)
    source = write_raster(tmp_path / "in.tif", coordinate_image(60, 60), helsinki, "EPSG:3067")
    rectify(source, output, crs=crs)
    left, bottom, right, top = grid_of(output).bounds
    assert left < east < right
    assert bottom < north < top
    cols = read(output)[0]
    assert np.nanmin(np.diff(cols, axis=1)) > 0

    back = tmp_path / "back.tif"
    rectify(output, back, like=source)
    np.testing.assert_allclose(read(back)[:, 8:-8, 8:-8], read(source)[:, 8:-8, 8:-8], atol=0.03)


def test_pixel_is_point_and_pixel_is_area_land_alike(tmp_path):
    impulse = np.zeros((21, 21))
    impulse[10, 10] = 1
    for meaning in ("Area", "Point"):
        source = write_raster(tmp_path / f"{meaning}.tif", impulse)
        with rasterio.open(source, "r+") as dataset:
            dataset.update_tags(AREA_OR_POINT=meaning)
            dataset.transform = NORTH_UP
        output = tmp_path / f"{meaning}-out.tif"
        rectify(source, output, resolution=6)
        x, y = centres(grid_of(output))
        peak = read(output)[0].argmax()
        assert (x.flat[peak], y.flat[peak]) == NORTH_UP @ (10.5, 10.5)
