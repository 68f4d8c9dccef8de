"""The rational polynomial camera model, RPC00B."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Rpc:
    """Its (0, 0) is the centre of the first pixel, whatever its file's was."""

    # Longitude, latitude, height above the WGS 84 ellipsoid, column and row.
    offsets: tuple[float, float, float, float, float]
    scales: tuple[float, float, float, float, float]
    # 20 coefficients each: the column's numerator and denominator, and then the row's.
    polynomials: tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...], tuple[float, ...]]
