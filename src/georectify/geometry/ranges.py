"""Many ranges of whole numbers at once."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


def expanded_ranges(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """For all the ranges, one after another: which range it is, and the number itself."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts + counts - np.cumsum(counts))[owners]
