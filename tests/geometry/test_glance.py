import numpy as np
import pytest
from affine import Affine

from georectify import Grid
from georectify.geometry.crs.operation import choose_operation
from georectify.models import Placed

# A CRS, the range of the sources' corners, their pixel size, and another CRS.
PAIRS = [
    (32632, (2e5, 1e5, 9e5, 8e6), 30, 32633),
    (32632, (2e5, 1e5, 9e5, 8e6), 300, 4326),
    (32660, (5e5, 1e5, 9e5, 8e6), 100, 3857),
    (4326, (-180, -70, 170, 90), 0.01, 3857),
    (4326, (-30, 30, 40, 80), 0.02, 3035),
    (4326, (-180, -70, 170, 90), 0.01, 8857),
    (3413, (-1e6, -1e6, 1e6, 1e6), 500, 4326),
]


@pytest.mark.parametrize(("own", "corners", "pixel", "other"), PAIRS)
def test_a_glance_agrees_with_the_full_survey(own, corners, pixel, other):
    random, glanced = np.random.default_rng(own + other), 0
    for _ in range(15):
        left, top = random.uniform(corners[:2], corners[2:])
        size = random.integers(1, 500, 2)
        placed = Placed.on_grid("a", Grid(own, Affine(pixel, 0, left, 0, -pixel, top), *size))
        target = Grid(other, Affine.identity(), 1, 1).crs
        placed = placed.through(choose_operation(placed.crs, target, placed.ground_points()))
        rough, exact = placed.rough_footprint, placed.footprint
        assert (rough.bounds, rough.warnings) == (exact.bounds, exact.warnings)
        assert rough.resolution == pytest.approx(exact.resolution, rel=rough.doubt, abs=0)
        glanced += rough is not exact
    assert glanced
