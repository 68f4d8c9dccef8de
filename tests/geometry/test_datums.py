import json

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from support import centres, coordinate_image, grid_of, read, write_raster

from georectify import GeorectifyWarning, OptionError, rectify

SHIFT = (
    "+step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=cart +ellps=clrk66 "
    "+step +proj=helmert +x=-8 +y=160 +z=176 +step +inv +proj=cart +ellps=WGS84 "
    "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
)
SWAP = "+step +proj=axisswap +order=2,1"
# It lies across the border of the USA and Canada, where PROJ changes operation.
BORDER = Affine(0.01, 0, -100, 0, -0.01, 50)


@pytest.fixture
def nad27(tmp_path):
    return write_raster(tmp_path / "in.tif", coordinate_image(200, 100), BORDER, "EPSG:4267")


def assert_made_by(pipeline, output, transform):
    ground = Transformer.from_pipeline(pipeline).transform(
        *centres(grid_of(output)), direction="INVERSE"
    )
    assert np.abs(read(output, masked=True) - (~transform @ ground)).max() < 0.001


@pytest.mark.filterwarnings("ignore::georectify.GeorectifyWarning")
@pytest.mark.parametrize(
    ("crs", "transform"),
    [("EPSG:4267", BORDER), ("EPSG:28992", Affine(2, 0, 155_000, 0, -2, 463_000))],
)
def test_one_operation_is_used_and_recorded(tmp_path, output, crs, transform):
    source = write_raster(tmp_path / "in.tif", coordinate_image(200, 100), transform, crs)
    result = rectify(source, output, crs="EPSG:4326", antialias=False)
    assert_made_by(result.operation, output, transform)
    with rasterio.open(output) as dataset:
        assert dataset.tags()["GEORECTIFY_OPERATION"] == result.operation
    assert not pyproj.network.is_network_enabled()


def test_a_missing_grid_is_named(nad27, output):
    with pytest.warns(GeorectifyWarning) as caught:
        result = rectify(nad27, output, crs="EPSG:4269")
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert "needs the grid" in result.warnings[-1]
    assert ".tif" in result.warnings[-1]


def test_a_ballpark_shift_draws_a_warning(tmp_path, output):
    source = write_raster(
        tmp_path / "in.tif", np.ones((9, 9)), crs="+proj=utm +zone=32 +ellps=bessel"
    )
    with pytest.warns(GeorectifyWarning, match="ballpark"):
        rectify(source, output, crs="EPSG:4326")


@pytest.mark.parametrize("swap", ["", SWAP])
def test_an_operation_is_taken_in_either_axis_order(nad27, output, swap):
    given = f"+proj=pipeline {swap} {SHIFT} {swap}"
    rectify(nad27, output, crs="EPSG:4326", operation=given)
    assert_made_by(f"+proj=pipeline {SHIFT}", output, BORDER)
    with rasterio.open(output) as dataset:
        assert json.loads(dataset.tags()["GEORECTIFY_OPTIONS"])["operation"] == given


def test_an_operation_may_correct_a_source_within_its_crs(tmp_path, output):
    source = write_raster(tmp_path / "in.tif", np.ones((9, 9)))
    result = rectify(source, output, operation="+proj=affine +xoff=100")
    assert result.transform.c == pytest.approx(600_100)


def test_a_wrong_operation_is_refused_or_doubted(nad27, output):
    with pytest.raises(OptionError, match="PROJ cannot use it"):
        rectify(nad27, output, crs="EPSG:4326", operation="+proj=hgridshift +grids=absent.tif")
    with pytest.warns(GeorectifyWarning, match="far from"):
        rectify(nad27, output, crs="EPSG:4326", operation="+proj=affine +xoff=9")
