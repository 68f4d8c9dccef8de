"""Sources of a mosaic whose tags say what their values mean."""

import json

import pytest
from affine import Affine
from support import NORTH_UP, noise
from tagging import all_tags, write_tagged

from georectify import GeorectifyWarning, rectify


def side_by_side(folder, *tags):
    return [
        write_tagged(
            folder / f"{k}.tif",
            noise((4, 4)),
            {},
            [each],
            transform=NORTH_UP @ Affine.translation(4 * k, 0),
        )
        for k, each in enumerate(tags)
    ]


@pytest.mark.parametrize(
    ("key", "one", "other"),
    [
        ("CLASS_NAMES", '{"1": "water"}', '{"1": "forest"}'),
        ("flag_meanings", "cloud shadow", "shadow cloud"),
        ("flag_masks", "{1,2}", "{1,4}"),
        ("wavelength", 665, 842),
    ],
)
def test_a_conflict_is_reported(tmp_path, output, key, one, other):
    with pytest.warns(GeorectifyWarning, match="The mosaic mixes their values"):
        rectify(side_by_side(tmp_path, {key: one}, {key: other}), output)


def test_near_wavelengths_and_silent_sources_agree(tmp_path, output):
    sources = side_by_side(tmp_path, {"wavelength": 2202.4}, {}, {"wavelength": 2185.7})
    assert not rectify(sources, output).warnings


def test_the_names_of_classes_are_gathered(tmp_path, output):
    names = [{"1": "water", "2": "forest"}, {"2": "Forest", "3": "town"}]
    rectify(side_by_side(tmp_path, *({"CLASS_NAMES": json.dumps(n)} for n in names)), output)
    assert json.loads(all_tags(output)[1]["CLASS_NAMES"]) == {
        "1": "water",
        "2": "forest",
        "3": "town",
    }
