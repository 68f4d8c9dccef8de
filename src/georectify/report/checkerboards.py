"""The image and its reference in alternate squares, where an offset shows as broken lines."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from georectify.matching.view import Comparison
from georectify.report.pictures import data_uri, painted, stretched
from georectify.sampling import Array

_MOST_COMPARISONS = 16
_ALL_BYTES = 240_000
_SQUARES = 6
# The reference's black. Without it, a good match would show no squares at all.
_TINT = np.array([8, 30, 58]).reshape(3, 1, 1)


class Checkerboards(NamedTuple):
    title: str
    before: str
    after: str


def checkerboards(comparisons: Sequence[Comparison]) -> list[Checkerboards]:
    shown = [each for each in comparisons if each.reference.size][:_MOST_COMPARISONS]
    most_bytes = _ALL_BYTES // max(2 * len(shown), 4)
    return [
        Checkerboards(
            each.title,
            data_uri(checkerboard(each.reference, each.before), most_bytes),
            data_uri(checkerboard(each.reference, each.after), most_bytes),
        )
        for each in shown
    ]


def checkerboard(reference: Array, image: Array) -> Array:
    """Each is stretched by itself, since the two may be from different sensors."""
    reference_valid, valid = np.isfinite(reference), np.isfinite(image)
    reference_levels, levels = stretched(reference, reference_valid), stretched(image, valid)
    rows, cols = np.indices(reference.shape) // math.ceil(max(reference.shape) / _SQUARES)
    is_reference = (rows + cols) % 2 == 0
    tinted = (reference_levels * (1 - _TINT / 255) + _TINT).astype(np.uint8)
    return painted(
        np.where(is_reference, tinted, levels), np.where(is_reference, reference_valid, valid)
    )
