"""Exact arithmetic on polynomials, so that a weight that should vanish does.

Coefficients run from the highest power down.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

Polynomial = Sequence[Fraction | int]


def substituted(polynomial: Polynomial, slope: int, offset: int) -> Polynomial:
    """polynomial(slope * f + offset), as a polynomial in f."""
    result: Polynomial = polynomial[:1]
    for coefficient in polynomial[1:]:
        result = _multiply_add(result, slope, offset, coefficient)
    return result


def through(nodes: Sequence[Fraction], function: Callable[[float], float]) -> Polynomial:
    """The polynomial that equals `function` at the nodes, by Newton's divided differences."""
    differences = [Fraction(function(float(node))) for node in nodes]
    for order in range(1, len(nodes)):
        for k in range(len(nodes) - 1, order - 1, -1):
            differences[k] = (differences[k] - differences[k - 1]) / (nodes[k] - nodes[k - order])
    result: Polynomial = differences[-1:]
    for node, difference in zip(nodes[-2::-1], differences[-2::-1], strict=True):
        result = _multiply_add(result, 1, -node, difference)
    return result


def _multiply_add(
    polynomial: Polynomial, slope: int, offset: Fraction | int, constant: Fraction | int
) -> Polynomial:
    """polynomial * (slope * f + offset) + constant."""
    pairs = zip([*polynomial, 0], [0, *polynomial], strict=True)
    result = [slope * higher + offset * lower for higher, lower in pairs]
    result[-1] += constant
    return result
