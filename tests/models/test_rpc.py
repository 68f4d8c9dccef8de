"""RPCs, terrain and heights."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from rasterio.rpc import RPC
from rasterio.transform import RPCTransformer
from support import LANDSCAPE, ROOT, centres, coordinate_image, grid_of, read, write_raster

from georectify import GeorectifyError, GeorectifyWarning, OptionError, rectify

DEGREE = 111_319.49  # metres along the equator
SIZE = 400


def cubic(**terms):
    return [terms.get(f"t{place}", 0.0) for place in range(20)]


def make_rpc(shift_per_metre=0.5, height_off=100, bent=True):
    """On the equator, with pixels of 1 m. Higher ground appears further right."""
    half = SIZE / 2
    return RPC(
        long_off=9,
        long_scale=half / DEGREE,
        lat_off=0,
        lat_scale=half / DEGREE,
        height_off=height_off,
        height_scale=500,
        samp_off=half - 0.5,
        samp_scale=half,
        line_off=half - 0.5,
        line_scale=half,
        samp_num_coeff=cubic(
            t1=1,
            t3=shift_per_metre * 500 / half,
            **({f"t{n}": n / 4000 for n in range(4, 20)} if bent else {}),
        ),
        samp_den_coeff=cubic(t0=1, t2=0.01 * bent),
        line_num_coeff=cubic(t2=-1, t7=0.02 * bent),
        line_den_coeff=cubic(t0=1, t1=0.02 * bent),
    )


@pytest.fixture
def scene(tmp_path):
    def save(**options):
        return write_raster(
            tmp_path / "in.tif", coordinate_image(SIZE, SIZE), None, None, rpcs=make_rpc(**options)
        )

    return save


def save_dem(path, function, crs="EPSG:4326", step=4, reach=600, **profile):
    """`function` takes metres east and north of the scene's middle."""
    count = 2 * reach // step
    east, north = Affine(step, 0, -reach, 0, -step, reach) @ tuple(
        np.indices((count, count))[::-1] + 0.5
    )
    unit, middle = (1, 500_000) if "326" in crs.replace("4326", "") else (1 / DEGREE, 9)
    transform = Affine(step * unit, 0, middle - reach * unit, 0, -step * unit, reach * unit)
    return write_raster(
        path, np.float32(function(east, north) + 0 * east), transform, crs, **profile
    )


def misses(output, rpc, heights=0.0, size=(SIZE, SIZE), **options):
    """How far each pixel that is well inside the image is from where GDAL's transformer puts it."""
    grid = grid_of(output)
    x, y = (
        axis[::3, ::3].ravel()
        for axis in Transformer.from_crs(grid.crs, 4326, always_xy=True).transform(*centres(grid))
    )
    with RPCTransformer(rpc, **options) as transformer:
        expected = np.array(
            transformer.rowcol(x, y, np.full(len(x), heights), op=lambda value: value)
        )[::-1]
    inside = ((expected > 1) & (expected < np.array(size)[:, None] - 1)).all(axis=0)
    assert inside.mean() > 0.4
    return np.hypot(*(read(output)[:, ::3, ::3].reshape(2, -1) - expected))[inside]


@pytest.mark.parametrize("crs", [None, "utm"])
def test_a_fixed_height_agrees_with_gdal(scene, output, crs):
    assert rectify(scene(), output, height=340, crs=crs, antialias=False).model == "rpc"
    assert misses(output, make_rpc(), 340).max() < 0.003


def hills(east, north):
    return 100 + 30 * np.sin(east / 90) * np.cos(north / 70)


@pytest.mark.parametrize("dem_crs", ["EPSG:4326", "EPSG:32632"])
def test_smooth_terrain_agrees_with_gdal(scene, tmp_path, output, dem_crs):
    dem = save_dem(tmp_path / "dem.tif", hills, dem_crs)
    rectify(scene(), output, dem=dem, geoid="none", crs="utm", antialias=False)
    assert misses(output, make_rpc(), RPC_DEM=str(dem), RPC_DEMINTERPOLATION="cubic").max() < 0.02


def test_a_peak_inside_a_tile_leaves_no_holes_and_the_same_bits(scene, tmp_path, output):
    dem = save_dem(
        tmp_path / "dem.tif",
        lambda east, north: 100 + 200 * np.exp(-((east + 60) ** 2 + north**2) / 200),
        step=2,
    )
    options = {
        "dem": dem,
        "geoid": "none",
        "overwrite": True,
        "bounds": (8.9985, -0.0015, 9.0015, 0.0015),
    }
    assert rectify(scene(bent=False), output, **options).valid_fraction == 1
    whole = read(output)
    east = (centres(grid_of(output))[0] - 9) * DEGREE
    assert (whole[0] - 200 - east).max() == pytest.approx(100, abs=1)
    rectify(scene(bent=False), output, tile_size=33, threads=3, **options)
    np.testing.assert_array_equal(read(output), whole)


def test_the_footprint_follows_the_terrain(scene, tmp_path, output):
    """On a slope of 1 in 2, a column is at east * 1.25."""
    dem = save_dem(tmp_path / "dem.tif", lambda east, north: 100 + east / 2)
    rectify(scene(bent=False), output, dem=dem, geoid=0, size=(50, 50))
    assert (np.array(grid_of(output).bounds[::2]) - 9) * DEGREE == pytest.approx(
        [-160, 160], abs=0.05
    )


def test_height_off_is_used_with_a_warning(scene, output):
    with pytest.warns(GeorectifyWarning, match="HEIGHT_OFF of 2000"):
        rectify(scene(height_off=2000), output, antialias=False)
    assert misses(output, make_rpc(height_off=2000), 2000).max() < 0.003


@pytest.mark.parametrize("as_grid", [False, True])
def test_the_geoid_moves_the_ground(scene, tmp_path, output, as_grid):
    source = scene(shift_per_metre=np.tan(np.radians(20)), bent=False)
    dem = save_dem(tmp_path / "dem.tif", lambda *_: 100.0)
    geoid = (
        write_raster(
            tmp_path / "geoid.tif",
            np.full((18, 36), 30.0),
            Affine(10, 0, 0, 0, -10, 90),
            "EPSG:4326",
        )
        if as_grid
        else 30
    )
    with_it, without = (
        rectify(source, output, dem=dem, geoid=each, dry_run=True).transform.c
        for each in (geoid, "none")
    )
    assert (without - with_it) * DEGREE == pytest.approx(10.9, abs=0.03)


def test_heights_are_never_silently_wrong(scene, tmp_path, output):
    source = scene()
    declared = save_dem(tmp_path / "egm.tif", hills, "EPSG:4326+3855")
    with pytest.raises(GeorectifyError, match=r"EGM2008.*Give geoid.*or none"):
        rectify(source, output, dem=declared, dry_run=True)
    assert rectify(source, output, dem=declared, geoid="none", dry_run=True).warnings == ()
    assert (
        rectify(
            source, output, dem=save_dem(tmp_path / "wgs.tif", hills, "EPSG:4979"), dry_run=True
        ).warnings
        == ()
    )
    with pytest.warns(GeorectifyWarning, match="no vertical datum"):
        rectify(source, output, dem=save_dem(tmp_path / "bare.tif", hills), dry_run=True)
    with pytest.raises(GeorectifyError, match="is no geoid"):
        rectify(
            source,
            output,
            height=0,
            geoid=save_dem(tmp_path / "high.tif", lambda *_: 900.0),
            dry_run=True,
        )


def test_a_declared_geoid_is_used_where_proj_has_its_grid(scene, tmp_path, output):
    grid = write_raster(
        tmp_path / "geoid.gtx",
        np.full((9, 9), 30, "f4"),
        Affine(1, 0, 5, 0, -1, 4),
        "EPSG:4326",
        driver="GTX",
    )
    plain = save_dem(tmp_path / "dem.tif", hills)
    declared = tmp_path / "dem.vrt"
    rasterio.shutil.copy(plain, declared, driver="VRT")
    with rasterio.open(declared, "r+") as dataset:
        dataset.crs = f"+proj=longlat +datum=WGS84 +geoidgrids={grid} +vunits=m"
    found, expected = (
        rectify(scene(), output, dry_run=True, **options).transform
        for options in ({"dem": declared}, {"dem": plain, "geoid": 30})
    )
    assert found.almost_equals(expected, 1e-7)


def test_a_dem_in_feet_with_a_scale(scene, tmp_path, output):
    dem = save_dem(tmp_path / "dem.tif", lambda *_: 10_000.0)
    with rasterio.open(dem, "r+") as dataset:
        dataset.units, dataset.scales = ["ft"], [0.1]
    rectify(scene(), output, dem=dem, geoid="none", antialias=False)
    assert misses(output, make_rpc(), 304.8).max() < 0.003


@pytest.mark.parametrize(
    ("void", "pixels"),
    [(lambda east, north: np.hypot(east, north) < 3, 64), (lambda east, north: north > 0, 80_000)],
)
def test_voids_are_masked_and_counted_or_filled(scene, tmp_path, output, void, pixels):
    dem = save_dem(
        tmp_path / "dem.tif", lambda *place: np.where(void(*place), -9999, 100), nodata=-9999
    )
    options = {"dem": dem, "geoid": "none", "overwrite": True, "size": (SIZE, SIZE)}
    with pytest.warns(GeorectifyWarning, match=f"{pixels:,} pixels are masked"):
        rectify(scene(bent=False), output, **options)
    assert np.isnan(read(output)[0]).sum() == pixels
    with pytest.warns(GeorectifyWarning, match="put at dem_fill"):
        assert rectify(scene(bent=False), output, dem_fill=100, **options).valid_fraction == 1


def test_a_dem_that_misses_the_scene_is_an_error(scene, output):
    with pytest.raises(GeorectifyError, match="no heights under the scene"):
        rectify(scene(), output, dem=ROOT / "data/dem.tif", geoid="none", dem_fill=0)


@pytest.mark.filterwarnings("ignore:.*blunder")
@pytest.mark.parametrize(("count", "model"), [(2, "shift"), (20, "affine")])
def test_points_refine_the_model_in_the_image(scene, tmp_path, output, count, model):
    east, north = np.random.default_rng(0).uniform(-170, 170, (2, count))
    error = Affine.translation(4, -3) @ Affine.scale(1.01 if model == "affine" else 1)
    cols, rows = error @ (200 + east + 0.5 * (hills(east, north) - 100), 200 - north)
    cols[-1] += 40 * (count > 2)
    lines = [
        f"{col},{row},{9 + x / DEGREE},{y / DEGREE}\n"
        for col, row, x, y in zip(cols, rows, east, north, strict=True)
    ]
    (tmp_path / "points.csv").write_text("col,row,lon,lat\n" + "".join(lines))
    options = {
        "dem": save_dem(tmp_path / "dem.tif", hills),
        "geoid": "none",
        "gcps": tmp_path / "points.csv",
        "gcp_crs": 4326,
    }
    result = rectify(scene(bent=False), output, antialias=False, **options)
    assert (result.model, result.accuracy.model) == ("rpc", model)
    assert [point.used for point in result.accuracy.points] == [True] * (count - 1) + [count == 2]
    east, north = (np.array(centres(grid_of(output))) - [[[9]], [[0]]]) * DEGREE
    expected = error @ (200 + east + 0.5 * (hills(east, north) - 100), 200 - north)
    assert np.abs(read(output, masked=True) - expected).max() < 0.01


def test_the_model_is_chosen_by_what_there_is_and_what_is_given(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.ones((SIZE, SIZE)), rpcs=make_rpc())
    assert rectify(source, output, dry_run=True).model == "geotransform"
    assert rectify(source, output, height=0, dry_run=True).model == "rpc"
    with pytest.raises(GeorectifyError, match="no RPC"):
        rectify(LANDSCAPE, output, height=0)
    for options in (
        {"dem": "a", "height": 1},
        {"model": "poly2", "dem": "a"},
        {"geoid": 3},
        {"dem_fill": 0},
    ):
        with pytest.raises(OptionError):
            rectify(source, output, **options)


def test_the_sample_scene_lands_on_the_landscape(output):
    rectify(
        ROOT / "data/satellite.tif", output, dem=ROOT / "data/dem.tif", geoid=46, like=LANDSCAPE
    )
    found = read(output, masked=True)[0]
    expected = np.clip(read(LANDSCAPE)[1] / 2600, 0, 1) ** 0.7
    assert np.corrcoef(found.compressed(), expected[~found.mask])[0, 1] > 0.995


@pytest.mark.filterwarnings("ignore::georectify.GeorectifyWarning")
def test_quickbird(real_data, tmp_path, output):
    folder = real_data / "rpc/quickbird"
    result = rectify(
        folder / "qb2_basic1b.tif",
        output,
        gcps=folder / "gcps.geojson",
        dem=folder / "dem.tif",
        geoid=real_data / "rpc/geoid/egm96_15.gtx",
        dry_run=True,
    )
    assert result.accuracy.rmse_px == pytest.approx(0.1, abs=0.02)
    with rasterio.open(folder / "qb2_basic1b.tif") as dataset:
        source = write_raster(
            tmp_path / "in.tif", coordinate_image(*dataset.shape), None, None, rpcs=dataset.rpcs
        )
        rpc = dataset.rpcs
    rectify(source, output, height=250, crs=32735, resolution=20, antialias=False)
    assert misses(output, rpc, 250, size=(850, 1450)).max() < 0.003


def test_a_pleiades_crop_with_its_scenes_rpc(real_data, tmp_path):
    folder = real_data / "rpc/ventoux"
    images = []
    for rpc in (folder / "left_image.geom", next(folder.glob("RPC_*.XML"))):
        with pytest.warns(GeorectifyWarning, match="column 5000, row 5000"):
            result = rectify(
                folder / "left_image.tif",
                tmp_path / f"{rpc.name}.tif",
                rpc=rpc,
                dem=folder / "N44E005.hgt",
                geoid=real_data / "rpc/geoid/egm96_15.gtx",
            )
        images.append(read(result.output).astype(int))
        assert result.valid_fraction > 0.8
    assert np.abs(images[0] - images[1]).max() <= 1
