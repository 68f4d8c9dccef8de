"""Interpolation kernels, as the tables of polynomials that both backends evaluate.

To add a kernel, write its pieces here and list it in `KERNEL_NAMES`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

KERNEL_NAMES = ("cubic", "nearest", "linear")

# Coefficients from the highest power down. Exact, so that a weight that should vanish does.
Polynomial = Sequence[Fraction | int]


@dataclass(frozen=True, eq=False)
class Kernel:
    """A position lies a fraction f past sample 0; row k of `weights` weighs sample first + k."""

    name: str
    weights: NDArray[np.float64]  # (taps, terms): polynomials in f, highest power first
    extension: int = 2  # the degree of the polynomial that continues the data past an edge

    @property
    def taps(self) -> int:
        return len(self.weights)

    @property
    def reach(self) -> int:
        """How far from the containing pixel a sample can matter, edge rules included."""
        return 0 if self.taps == 1 else max(self.taps // 2, 3)


@lru_cache(maxsize=64)
def kernel_named(name: str, cubic_a: float = -0.5) -> Kernel:
    match name:
        case "nearest":
            return Kernel(name, np.ones((1, 1)))
        case "linear":
            return Kernel(name, _tabulate([[-1, 1]]))
        case "cubic":
            return Kernel(name, _tabulate(_keys_pieces(Fraction(cubic_a))))
    raise ValueError(f"no kernel is named {name!r}")


def _keys_pieces(a: Fraction) -> list[Polynomial]:
    """Keys' kernel u(s) on 0 <= s < 1 and 1 <= s < 2."""
    return [[a + 2, -(a + 3), 0, 1], [a, -5 * a, 8 * a, -4 * a]]


def _tabulate(pieces: Sequence[Polynomial]) -> NDArray[np.float64]:
    """Each tap's weight as a polynomial in f, from a kernel's pieces in the distance s."""
    behind = [_substitute(piece, 1, distance) for distance, piece in enumerate(pieces)]
    ahead = [_substitute(piece, -1, distance + 1) for distance, piece in enumerate(pieces)]
    return np.array(behind[::-1] + ahead, dtype=np.float64)


def _substitute(polynomial: Polynomial, slope: int, offset: int) -> Polynomial:
    """polynomial(slope * f + offset), as a polynomial in f."""
    result = [polynomial[0]]
    for coefficient in polynomial[1:]:
        result = [
            slope * higher + offset * lower
            for higher, lower in zip([*result, 0], [0, *result], strict=True)
        ]
        result[-1] += coefficient
    return result
