import numpy as np
import pytest

from georectify.box import Box
from georectify.drawing.overlap import with_strays
from georectify.sampling import Patches, evaluate_patches

CELLS = np.array([[0, 0, 64, 64], [64, 0, 128, 64]])
BOX = Box(5, 3, 120, 60)


def evaluated(patches):
    positions = np.full((2, *BOX.shape), np.nan)
    evaluate_patches(patches, positions)
    return positions


@pytest.mark.parametrize("overlap", [0.002, 0.5])
@pytest.mark.parametrize("bend", [0, 0.01, 3])
def test_patches_take_every_position_just_before_the_image_and_no_other(overlap, bend):
    random, powers, strays = np.random.default_rng(1), np.arange(3, -1, -1), 0
    for _ in range(40):
        terms = random.normal(0, bend, (2, 2, 4, 4)) / 64.0 ** (powers[:, None] + powers)
        terms[..., 3, 2], terms[..., 2, 3] = random.normal(0, 1, (2, 2, 2))
        terms[..., 3, 3] = random.normal(0, 20, (2, 2))
        patches = Patches(terms, CELLS, BOX)
        expected = evaluated(patches)
        strays += np.count_nonzero(chosen := (-overlap < expected) & (expected < 0))
        expected[chosen] = 0
        if taken := with_strays(patches, overlap):
            np.testing.assert_array_equal(evaluated(taken), expected)
        else:
            assert np.count_nonzero(chosen) > 500
    assert strays
