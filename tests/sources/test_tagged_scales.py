"""Scales that only tags declare."""

import numpy as np
import pytest
import rasterio
from support import noise
from tagging import all_tags, write_tagged

from georectify import GeorectifyWarning, rectify
from georectify.sources import describe
from georectify.sources.tagged_scales import with_tagged_scales

BEFORE_2022 = {"BOA_QUANTIFICATION_VALUE": "10000", "BANDNAME": "B8A"}
SINCE_2022 = BEFORE_2022 | {"BOA_ADD_OFFSET": "-1000"}


def scales_in_a_mosaic(tmp_path, tags, dtype):
    paths = [write_tagged(tmp_path / f"{k}.tif", noise((2, 2), dtype), tags[k]) for k in (0, 1)]
    members, warnings = with_tagged_scales([describe(str(path)) for path in paths])
    return [(each.bands[0].scale, each.bands[0].offset) for each in members], bool(warnings)


def test_one_source_passes_its_tags_on(tmp_path, output):
    rectify(write_tagged(tmp_path / "in.tif", noise((2, 2)), SINCE_2022), output)
    assert all_tags(output)[0] == SINCE_2022
    with rasterio.open(output) as dataset:
        assert (dataset.scales, dataset.offsets) == ((1,), (0,))


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ([BEFORE_2022, SINCE_2022], [(1e-4, 0), (1e-4, -0.1)]),
        ([{"scale_factor": 0.5}, {"add_offset": 3}], [(0.5, 0), (1, 3)]),
        ([{"reflectance_scale_factor": n} for n in (100, 1000)], [(0.01, 0), (0.001, 0)]),
        ([SINCE_2022, SINCE_2022], [(1, 0), (1, 0)]),
    ],
)
def test_a_mosaic_uses_them_if_they_differ(tmp_path, tags, expected):
    assert scales_in_a_mosaic(tmp_path, tags, "uint16") == (expected, False)


@pytest.mark.parametrize(
    ("tags", "dtype", "warns"),
    [
        ([{"scale_factor": 0.5}, {"scale_factor": 0.25}], "float32", True),
        ([SINCE_2022, {}], "uint16", True),
        ([BEFORE_2022, SINCE_2022], "uint8", False),
    ],
)
def test_tags_that_may_be_untrue_are_not_used(tmp_path, tags, dtype, warns):
    assert scales_in_a_mosaic(tmp_path, tags, dtype) == ([(1, 0), (1, 0)], warns)


def test_sentinel_2_before_and_since_2022_agree_in_a_mosaic(tmp_path, output):
    old, new = np.uint16([[2000, 2000]]), np.uint16([[9999, 3000]])
    paths = [
        write_tagged(tmp_path / "old.tif", old, BEFORE_2022),
        write_tagged(tmp_path / "new.tif", new, SINCE_2022, nodata=9999),
    ]
    with pytest.warns(GeorectifyWarning, match="physical values"):
        rectify(paths, output)
    with rasterio.open(output) as dataset:
        np.testing.assert_allclose(dataset.read(), 0.2, rtol=1e-6)


def test_one_scale_in_a_tag_and_on_a_band(tmp_path):
    own = write_tagged(tmp_path / "own.tif", noise((2, 2)), {})
    with rasterio.open(own, "r+") as dataset:
        dataset.scales = [1e-4]
    tagged = write_tagged(tmp_path / "tagged.tif", noise((2, 2)), {"scale_factor": 1e-4})
    members, warnings = with_tagged_scales([describe(str(own)), describe(str(tagged))])
    assert ([each.bands[0].scale for each in members], warnings) == ([1e-4, 1e-4], ())
