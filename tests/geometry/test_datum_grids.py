"""A datum grid has an edge. PROJ finds its grids when it starts, so these run the command."""

import json
import os

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.rpc import RPC
from support import read, run_process, write_raster

# From 48.2 to 46.4 degrees north, while the grid ends at 47.
ALPS = Affine(4000, 0, 4_380_000, 0, -4000, 5_340_000)


@pytest.fixture
def grid_file(tmp_path):
    """In place of Germany's grid, one that moves everything ten seconds north."""
    (tmp_path / "proj").mkdir()
    shifts = np.zeros((2, 9, 11), "float32") + np.float32([[[10]], [[0]]])
    place = Affine(1, 0, 4.5, 0, -1, 55.5)
    path = write_raster(tmp_path / "proj" / "de_adv_BETA2007.tif", shifts, place, "EPSG:4314")
    with rasterio.open(path, "r+") as dataset:
        dataset.update_tags(TYPE="HORIZONTAL_OFFSET")
        dataset.descriptions = "latitude_offset", "longitude_offset"
    return path


@pytest.fixture
def warp(tmp_path, output, grid_file):
    def run(own, *options, transform=ALPS, **profile):
        source = write_raster(
            tmp_path / "in.tif", np.ones((50, 50), "uint8"), transform, own, **profile
        )
        environment = os.environ | {"PROJ_USER_WRITABLE_DIRECTORY": str(grid_file.parent)}
        done = run_process("warp", source, output, "--json", *options, env=environment)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.mark.parametrize(
    ("own", "transform", "crs"),
    [("EPSG:31468", ALPS, 25832), ("EPSG:25832", Affine.translation(-3.8e6, 0) @ ALPS, 31468)],
)
def test_a_scene_over_the_edge_stays_whole(warp, output, own, transform, crs):
    result = warp(own, "--crs", crs, "--resolution", 4000, transform=transform)
    assert read(output, masked=True).count() == pytest.approx(2500, rel=0.02)
    assert "outside the grid de_adv_BETA2007.tif" in result["warnings"][0]


def test_the_grid_is_used_if_it_covers_what_is_wanted(warp):
    result = warp("EPSG:31468", "--crs", 25832, "--bounds", "650000,5250000,700000,5300000")
    assert "BETA2007" in result["operation"]
    assert (result["valid_fraction"], result["warnings"]) == (1, [])


def test_a_cutline_may_cross_the_edge(warp, tmp_path):
    ring = [[11, 46.6], [12, 46.6], [12, 48], [11, 48], [11, 46.6]]
    crs = {"type": "name", "properties": {"name": "EPSG:4258"}}
    cutline = tmp_path / "cut.json"
    cutline.write_text(json.dumps({"type": "Polygon", "crs": crs, "coordinates": [ring]}))
    result = warp("EPSG:31468", "--cutline", cutline)
    assert result["height"] == pytest.approx(1.4 * 111.2 / 4, abs=2)


def test_what_a_chosen_grid_loses_is_told(warp, grid_file):
    own = f"+proj=longlat +ellps=bessel +nadgrids={grid_file.name}"
    place = Affine(0.04, 0, 10, 0, -0.04, 48)
    [warning] = warp("EPSG:4314", "--src-crs", own, "--crs", 4326, transform=place)["warnings"]
    assert "of the ground is outside the grid" in warning
    given = "--operation", f"+proj=hgridshift +grids={grid_file.name}", "--overwrite"
    [warning] = warp("EPSG:4314", "--crs", 4258, *given, transform=place)["warnings"]
    assert "of the ground is outside its grid" in warning


@pytest.mark.parametrize(("reach", "warnings"), [(0.1, 0), (0.7, 1)])
def test_a_dem_has_heights_beyond_the_edge(warp, tmp_path, reach, warnings):
    """The scene lies within `reach` degrees of 47.5 north."""
    one, longitude, latitude = np.eye(20)[:3].tolist()
    rpc = RPC(0, 500, 47.5, reach, one, latitude, 24.5, 25, 11.5, 0.1, one, longitude, 24.5, 25)
    dem = write_raster(
        tmp_path / "dem.tif", np.ones((60, 60)), ALPS @ Affine.translation(0, -5), 31468
    )
    result = warp(None, "--dem", dem, "--geoid", "none", transform=None, rpcs=rpc)
    assert result["valid_fraction"] > 0.9
    assert ["outside the grid" in text for text in result["warnings"]] == [True] * warnings
