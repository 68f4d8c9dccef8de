"""An output keeps its CRS, even one that a GeoTIFF's keys cannot describe."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer
from support import write_raster

from georectify import GeorectifyWarning, rectify

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +datum=WGS84"
AUTHALIC = "+proj=laea +R_A +ellps=WGS84"  # keys would make it ellipsoidal
EQUAL_EARTH = "+proj=eqearth +lon_0=11 +datum=WGS84"


@pytest.fixture
def source(tmp_path):
    return write_raster(tmp_path / "in.tif", np.ones((9, 9)), Affine(0.1, 0, 10, 0, -0.1, 50), 4326)


def assert_in_place(output, files):
    with rasterio.open(output) as dataset:
        crs, middle = (
            dataset.crs.to_wkt(version="WKT2_2019"),
            np.reshape(dataset.bounds, (2, 2)).mean(axis=0),
        )
        assert len(dataset.files) == files
    found = Transformer.from_crs(crs, 4326, always_xy=True).transform(*middle)
    assert found == pytest.approx((10.45, 49.55), abs=0.08)


@pytest.mark.filterwarnings("ignore:.*ballpark")
@pytest.mark.parametrize(
    ("sidecars", "options"),
    [
        ("NO", {"crs": ROTATED}),
        ("NO", {"crs": EQUAL_EARTH, "format": "cog"}),
        ("NO", {"creation_options": {"PROFILE": "BASELINE"}}),
        ("YES", {"crs": AUTHALIC}),
        ("YES", {"crs": AUTHALIC, "format": "cog"}),
    ],
)
def test_the_last_resort_is_a_sidecar_and_a_warning(source, output, sidecars, options):
    for dry_run in (True, False):
        with rasterio.Env(GDAL_PAM_ENABLED=sidecars), pytest.warns(GeorectifyWarning) as caught:
            rectify(source, output, dry_run=dry_run, **options)
        assert "CRS is only in its .aux.xml" in str(caught[-1].message)
    assert_in_place(output, files=2)


@pytest.mark.parametrize(("sidecars", "files"), [("YES", 2), ("NO", 1)])
def test_other_ways_need_no_warning(source, output, sidecars, files):
    with rasterio.Env(GDAL_PAM_ENABLED=sidecars):
        rectify(source, output, crs=EQUAL_EARTH)
    assert_in_place(output, files)
