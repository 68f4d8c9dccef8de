import numpy as np
import pytest
import rasterio
from rasterio.vrt import WarpedVRT
from scipy.ndimage import binary_erosion
from support import read

from georectify import rectify


@pytest.mark.parametrize("scene", ["RGB.byte.tif", "L7_ETMs.tif"])
@pytest.mark.parametrize(("ours", "theirs"), [("cubic", "cubic"), ("linear", "bilinear")])
def test_real_scenes_agree_within_one_count_away_from_edges(real_data, output, scene, ours, theirs):
    source = real_data / "scenes" / scene
    result = rectify(source, output, crs="EPSG:4326", resampling=ours)
    with (
        rasterio.open(source) as dataset,
        WarpedVRT(
            dataset,
            crs=result.crs,
            transform=result.transform,
            width=result.width,
            height=result.height,
            resampling=rasterio.enums.Resampling[theirs],
            tolerance=1e-9,
            XSCALE=1,
            YSCALE=1,
        ) as warped,
    ):
        expected = warped.read().astype(int)
    found = read(output, masked=True)
    interior = binary_erosion(~found.mask.any(axis=0), np.ones((3, 3)), iterations=3)
    assert interior.mean() > 0.5
    assert np.abs(found.data - expected)[:, interior].max() <= 1
