"""What people bring from gdalwarp and rasterio."""

import numpy as np
import pytest
from affine import Affine
from rasterio.enums import Resampling
from support import LANDSCAPE, NORTH_UP, UTM, noise, write_raster

from georectify import GeorectifyWarning, Grid, Job, OptionError, rectify


@pytest.mark.parametrize(
    ("given", "meant"),
    [("near", "nearest"), (Resampling.bilinear, "linear"), (Resampling.nearest, "nearest")],
)
def test_their_names_for_kernels(given, meant):
    assert Job(source="a.tif", output="b.tif", resampling=given).resampling == (meant,)


def test_their_name_for_an_option_leads_to_ours():
    with pytest.raises(OptionError, match="Did you mean crs"):
        Job(source="a.tif", output="b.tif", dst_crs=4326)


def test_a_geotransform_in_gdals_order():
    with pytest.raises(OptionError, match="GDAL's order"):
        Grid(UTM, NORTH_UP.to_gdal(), 5, 5)
    turned = (0, 1, 0, 1, 0, 5)
    assert Grid(None, turned, 5, 5).transform == Affine(*turned)


def test_a_utm_zone_from_another_continent(output):
    with pytest.warns(GeorectifyWarning, match="far outside UTM zone 22N"):
        rectify(LANDSCAPE, output, crs=32622, dry_run=True)


def test_a_doubtful_datum_among_many_names_its_file(tmp_path, output):
    known = write_raster(tmp_path / "known.tif", noise((8, 8)))
    odd = write_raster(
        tmp_path / "odd.tif", np.ones((8, 8), "u2"), crs="+proj=utm +zone=32 +ellps=clrk80"
    )
    with pytest.warns(GeorectifyWarning, match="odd.tif: .* ballpark"):
        rectify([known, odd], output, crs=4326, dry_run=True)


def test_the_old_way_to_name_a_code(output):
    assert rectify(LANDSCAPE, output, crs="+init=epsg:32633").crs == "EPSG:32633"
