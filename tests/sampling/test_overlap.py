"""Patches that take in the positions just before the image, as a mosaic's do."""

from dataclasses import replace

import numpy as np
import pytest

from georectify.box import Box
from georectify.sampling import (
    ArrayImage,
    Block,
    Canvas,
    Method,
    Patches,
    evaluate_patches,
    kernel_named,
    paint,
    reference,
)

CELLS = np.array([[0, 0, 64, 64], [64, 0, 128, 64]])
BOX = Box(5, 3, 120, 60)


def evaluated(patches, evaluate=evaluate_patches):
    positions = np.full((2, *BOX.shape), np.nan)
    evaluate(patches, positions)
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
        for evaluate in (evaluate_patches, reference.evaluate_patches):
            found = evaluated(replace(patches, overlap=overlap), evaluate)
            np.testing.assert_array_equal(found, expected)
    assert strays


@pytest.mark.parametrize(("overlap", "is_painted"), [(0.3, True), (0.2, False)])
def test_a_patch_that_lies_wholly_before_the_image(overlap, is_painted):
    terms = np.zeros((2, 2, 4, 4))
    terms[:, 0, 3, 3], terms[:, 1, 3, 3] = -0.25, 1.5
    image = ArrayImage(Block(Box(0, 0, 3, 3), np.full((1, 3, 3), 7.0)))
    canvas = Canvas.blank((1, *BOX.shape), float, None)
    paint(image, Patches(terms, CELLS, BOX, overlap), Method(kernel_named("cubic")), canvas)
    assert (canvas.samples == 7 * is_painted).all()
