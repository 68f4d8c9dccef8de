"""A CRS that cannot be used is named as the cause."""

import numpy as np
import pytest
from affine import Affine
from support import LANDSCAPE, read

from georectify import GeorectifyError, Grid, rectify, rectify_array

LOCAL = 'LOCAL_CS["site",UNIT["metre",1]]'
CAUSES = {
    "EPSG:3052": "does not implement the projection Lambert",
    "+proj=august +datum=WGS84": "cannot invert the projection august",
    "+proj=utm +zone=32 +ellps=intl +nadgrids=absent.gsb": "lacks the grid absent.gsb",
    LOCAL: "engineering",
    "EPSG:4978": "geocentric",
    "EPSG:5703": "vertical",
    "IAU_2015:49910": "different celestial bodies",
}


@pytest.mark.parametrize("crs", CAUSES)
@pytest.mark.parametrize(
    ("option", "others"),
    [("crs", {}), ("src_crs", {"crs": 4326}), ("bounds_crs", {"bounds": (0, 0, 9, 9)})],
)
def test_in_an_option(output, crs, option, others):
    with pytest.raises(GeorectifyError, match=CAUSES[crs]) as caught:
        rectify(LANDSCAPE, output, **{option: crs}, **others)
    assert option in str(caught.value)


@pytest.mark.parametrize("crs", CAUSES)
def test_in_a_grid(crs):
    grids = [Grid(each, Affine(1, 0, 9, 0, -1, 9), 4, 4) for each in (crs, 4326)]
    for source, target in (grids, grids[::-1]):
        with pytest.raises(GeorectifyError, match=CAUSES[crs]):
            rectify_array(np.ones((4, 4)), source, target)


@pytest.mark.parametrize("crs", ["EPSG:3052", LOCAL, "IAU_2015:49910"])
def test_a_source_may_stay_in_it(output, crs):
    rectify(LANDSCAPE, output, src_crs=crs)
    assert np.array_equal(read(output), read(LANDSCAPE))
