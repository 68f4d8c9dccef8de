"""The date line, the poles, far sides and other planets."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from support import centres, grid_of, noise, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, rectify

GEOSTATIONARY = "+proj=geos +h=35786023 +lon_0=-75 +datum=WGS84"


def world(path, function, west=-180, step=2.0, crs="EPSG:4326", columns=None):
    transform = Affine(step, 0, west, 0, -step, 90)
    rows, cols = np.indices((round(180 / step), columns or round(360 / step))) + 0.5
    longitudes, latitudes = np.radians(transform @ (cols, rows))
    return write_raster(path, function(longitudes, latitudes) + 0 * cols, transform, crs)


def wave(longitudes, latitudes):
    return 2 + np.sin(longitudes + 1)


def ones(longitudes, latitudes):
    return 1.0


@pytest.mark.parametrize(("crs", "turn"), [("EPSG:4326", 360), ("EPSG:3857", 40_075_016.7)])
def test_a_scene_across_the_date_line_runs_past_it(tmp_path, output, crs, turn):
    x, y = Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    transform = Affine(1000, 0, x - 50_000, 0, -1000, y + 50_000)
    result = rectify(
        write_raster(tmp_path / "in.tif", noise((100, 100)), transform, "EPSG:32760"),
        output,
        crs=crs,
    )
    left, _, right, _ = grid_of(output).bounds
    assert 100 <= result.width <= 106
    assert left < turn / 2 < right
    assert read(output, masked=True).count() == pytest.approx(10_000, rel=0.005)


def test_bounds_across_the_date_line_may_end_in_the_west(tmp_path, output):
    rectify(world(tmp_path / "in.tif", wave), output, bounds=(170, 0, -170, 10))
    assert grid_of(output).bounds == (170, 0, 190, 10)
    np.testing.assert_allclose(read(output)[0], wave(*np.radians(centres(grid_of(output)))))


@pytest.mark.parametrize(("west", "columns"), [(-180, None), (0, None), (-181, 181)])
@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({"resolution": 0.5}, 1e-6),
        ({"resolution": 0.5, "resampling": "spline", "edge": "replicate"}, 1e-7),
        ({"resolution": 8, "bounds": (-180, -88, 180, 88)}, 1e-5),
        ({"resolution": 0.7, "bounds": (100, -10, 500, 10)}, 1e-6),
    ],
)
def test_the_kernel_wraps_at_the_seam(tmp_path, output, west, columns, options, allowed):
    """An edge rule there would be wrong by 1e-4 or more."""
    rectify(world(tmp_path / "in.tif", wave, west, columns=columns), output, **options)
    expected = wave(*np.radians(centres(grid_of(output))))
    np.testing.assert_allclose(read(output)[0], expected, rtol=0, atol=allowed)


def test_longitudes_to_360_are_rolled_without_blur(tmp_path, output):
    samples = noise((1, 90, 180))
    source = write_raster(tmp_path / "in.tif", samples, Affine(2, 0, 0, 0, -2, 90), "EPSG:4326")
    rectify(source, output, bounds=(-180, -90, 180, 90))
    np.testing.assert_array_equal(read(output), np.roll(samples, 90, axis=2))


def test_a_scene_past_180_appears_in_the_west(tmp_path, output):
    source = write_raster(
        tmp_path / "in.tif", np.ones((10, 10)), Affine(1, 0, 280, 0, -1, 45), "EPSG:4326"
    )
    assert rectify(source, output, crs="utm").crs == "EPSG:32618"
    assert read(output, masked=True).count() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("ellipsoid", ["+R=6371000", "+datum=WGS84"])
def test_an_orthographic_view_is_a_full_disk(tmp_path, output, ellipsoid):
    source = world(tmp_path / "in.tif", ones, crs=f"+proj=longlat {ellipsoid}")
    rectify(source, output, crs=f"+proj=ortho +lat_0=60 +lon_0=170 {ellipsoid}", resolution=50_000)
    radius, found = np.hypot(*centres(grid_of(output))), read(output)[0]
    assert grid_of(output).bounds == pytest.approx([-6.37e6, -6.37e6, 6.37e6, 6.37e6], rel=0.01)
    assert (found[radius < 6.33e6] == 1).all()
    assert np.isnan(found[radius > 6.41e6]).all()


@pytest.mark.parametrize("crs", ["EPSG:3413", "EPSG:3031"])
def test_a_polar_view_has_no_hole_even_on_the_pole(tmp_path, output, crs):
    rectify(
        world(tmp_path / "in.tif", ones),
        output,
        crs=crs,
        bounds=(-3e6, -3e6, 3e6, 3e6),
        size=(101, 101),
    )
    assert (read(output) == 1).all()


@pytest.mark.parametrize(("crs", "reach"), [("EPSG:3413", 3.33e6), ("EPSG:3857", 2.004e7)])
def test_a_projection_that_runs_to_infinity_stops_at_its_area_of_use(tmp_path, output, crs, reach):
    with pytest.warns(GeorectifyWarning, match="runs off to infinity"):
        rectify(world(tmp_path / "in.tif", ones, step=1), output, crs=crs)
    assert grid_of(output).bounds == pytest.approx([-reach, -reach, reach, reach], rel=0.02)


def test_a_source_round_the_pole_covers_all_longitudes(tmp_path, output):
    transform = Affine(20_000, 0, -700_000, 0, -20_000, 900_000)
    rectify(
        write_raster(tmp_path / "in.tif", np.ones((80, 90)), transform, "EPSG:3413"),
        output,
        crs=4326,
    )
    left, _, right, top = grid_of(output).bounds
    assert (left, right, top) == pytest.approx((-180, 180, 90))
    assert (read(output)[0, 0] == 1).all()


@pytest.mark.parametrize(
    ("crs", "share"),
    [
        ("+proj=sinu", 2 / np.pi),
        ("+proj=moll", np.pi / 4),
        ("+proj=igh", None),
        ("+proj=eck4", None),
    ],
)
def test_an_equal_area_world_has_no_ghosts_or_gaps(tmp_path, output, crs, share):
    source = world(tmp_path / "in.tif", ones, crs="+proj=longlat +R=6371000")
    result = rectify(source, output, crs=f"{crs} +R=6371000", resolution=100_000)
    assert np.nansum(read(output)) == pytest.approx(4 * np.pi * 63.71**2, rel=0.004)
    if share:
        assert result.valid_fraction == pytest.approx(share, rel=0.015)


@pytest.mark.parametrize("tile_size", [None, 40])
def test_points_off_the_earth_void_pixels_not_tiles(tmp_path, output, tile_size):
    transform = Affine(55_000, 0, -5.5e6, 0, -55_000, 5.5e6)
    source = write_raster(tmp_path / "in.tif", np.ones((200, 200)), transform, GEOSTATIONARY)
    rectify(source, output, crs=4326, tile_size=tile_size)
    # From that height the horizon is 81.3 degrees away.
    assert grid_of(output).bounds == pytest.approx([-156.3, -81.3, 6.3, 81.3], abs=0.7)
    x, _ = Transformer.from_crs(4326, GEOSTATIONARY, always_xy=True).transform(
        *centres(grid_of(output))
    )
    np.testing.assert_array_equal(read(output)[0] == 1, np.isfinite(x))


def test_the_far_side_of_a_spherical_disk_is_empty(tmp_path, output):
    """PROJ gives positions on the disk for points behind a sphere."""
    transform = Affine(110_000, 0, -5.5e6, 0, -110_000, 5.5e6)
    source = write_raster(
        tmp_path / "in.tif", np.ones((100, 100)), transform, "+proj=geos +h=35786023 +R=6371000"
    )
    rectify(
        source, output, crs="+proj=longlat +R=6371000", bounds=(-180, -90, 180, 90), resolution=2
    )
    np.testing.assert_array_equal(read(output)[0, 45] == 1, np.abs(np.arange(-179, 180, 2)) < 81.3)


def test_another_planet(tmp_path, output):
    source = world(
        tmp_path / "mars.tif", lambda _, latitudes: np.sin(latitudes), crs="IAU_2015:49900"
    )
    rectify(source, output, crs="IAU_2015:49920", resolution=40_000)
    found = read(output, masked=True)[0]
    expected = np.sin(centres(grid_of(output))[1] / 3_396_190)
    assert np.abs(found - expected).max() < 1e-3
    for crs in ("EPSG:4326", "utm"):
        with pytest.raises(GeorectifyError, match="cannot go from"):
            rectify(source, output, crs=crs, overwrite=True)


def sparse_world(path, width):
    step = 360 / width
    profile = {
        "count": 1,
        "dtype": "uint8",
        "nodata": 0,
        "tiled": True,
        "sparse_ok": True,
        "crs": "EPSG:4326",
    }
    with rasterio.open(
        path,
        "w",
        width=width,
        height=width // 2,
        transform=Affine(step, 0, -180, 0, -step, 90),
        **profile,
    ) as dataset:
        for left in (0, width - 256):
            dataset.write(
                np.full((1, 256, 256), 9, np.uint8),
                window=((width // 4, width // 4 + 256), (left, left + 256)),
            )
    return path


def test_a_tile_across_the_seam_reads_its_two_pieces_only(tmp_path, output, decoded):
    source = sparse_world(tmp_path / "in.tif", 86_400)
    rectify(source, output, crs="EPSG:3832", bounds=(3.3e6, -1e5, 3.38e6, -1e3), threads=1)
    assert (read(output) == 9).all()
    assert sum(window.width * window.height for window in decoded) <= 6 * 512 * 512


def test_a_strong_reduction_streams_its_source(tmp_path, output, windows):
    source = sparse_world(tmp_path / "in.tif", 10_240)
    rectify(source, output, size=(20, 10), memory="16MB", src_nodata="none", resampling="average")
    assert read(output)[0, 5, 0] == round(9 / 4)
    assert max(box.area for box in windows) <= 512 * 512
    assert sum(box.area for box in windows) < 2 * 10_240 * 5120


def test_a_huge_sparse_world_shrinks_in_small_windows(tmp_path, output, windows):
    source = sparse_world(tmp_path / "in.tif", 86_400)
    rectify(source, output, size=(360, 180))
    expected = np.zeros((180, 360))
    expected[90, [0, -1]] = 9
    np.testing.assert_array_equal(read(output)[0], expected)
    assert max(box.area for box in windows) <= 512 * 512
