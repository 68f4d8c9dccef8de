"""Functions from one plane to another that can be fitted to points. Points are (2, count)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from georectify.sampling import Floats, thin_plate


@dataclass(frozen=True, eq=False)
class Normaliser:
    """Coordinates near 0 and of size 1, in which powers and solvers keep their precision."""

    centre: Floats  # (2, 1)
    scale: float

    @classmethod
    def around(cls, points: Floats) -> Normaliser:
        centre = points.mean(axis=1, keepdims=True)
        return cls(centre, float(np.abs(points - centre).max()) or 1.0)

    def __call__(self, points: Floats) -> Floats:
        return (points - self.centre) / self.scale


class PlaneModel(Protocol):
    @property
    def normaliser(self) -> Normaliser: ...

    @property
    def can_fold(self) -> bool:
        """Whether, far from its points, it may come back to where they are."""

    def __call__(self, points: Floats) -> Floats: ...


def monomials(points: Floats, degree: int) -> list[Floats]:
    """1, u, v, u^2, uv, v^2 and so on."""
    u, v = points
    level = [np.ones_like(u)]
    terms = list(level)
    for _ in range(degree):
        level = [term * u for term in level] + [level[-1] * v]
        terms += level
    return terms


def _combined(coefficients: Floats, terms: list[Floats]) -> Floats:
    """Term by term: a matrix product would round differently for each number of points."""
    result = coefficients[:, :1] * terms[0]
    for column, term in zip(coefficients.T[1:], terms[1:], strict=True):
        result += column[:, None] * term
    return result


@dataclass(frozen=True, eq=False)
class Polynomial:
    normaliser: Normaliser
    degree: int
    coefficients: Floats  # (2, term)

    @property
    def can_fold(self) -> bool:
        return self.degree > 1

    def __call__(self, points: Floats) -> Floats:
        return _combined(self.coefficients, monomials(self.normaliser(points), self.degree))


@dataclass(frozen=True, eq=False)
class Projective:
    normaliser: Normaliser
    coefficients: Floats  # (3, 3): two numerators and their denominator, in 1, u and v
    can_fold = False

    def __call__(self, points: Floats) -> Floats:
        sums = _combined(self.coefficients, monomials(self.normaliser(points), 1))
        result: Floats = sums[:2] / np.where(sums[2] > 0, sums[2], np.nan)  # behind the camera
        return result


@dataclass(frozen=True, eq=False)
class ThinPlate:
    trend: Polynomial
    centres: Floats  # in the trend's normaliser
    weights: Floats
    can_fold = False

    @property
    def normaliser(self) -> Normaliser:
        return self.trend.normaliser

    def __call__(self, points: Floats) -> Floats:
        return self.trend(points) + thin_plate(self.normaliser(points), self.centres, self.weights)
