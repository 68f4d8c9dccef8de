"""Short stand-ins for arrays."""

from __future__ import annotations

import hashlib

import numpy as np


def digest(array: np.ndarray) -> str:
    """Of the bits, so that NaN equals NaN, and 0.0 differs from -0.0."""
    return f"{array.dtype} {array.shape} {hashlib.sha256(array.tobytes()).hexdigest()[:16]}"
