"""The rational polynomial camera model, RPC00B."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from georectify.geometry.crs.longitude import wrapped
from georectify.geometry.inversion import inverted
from georectify.sampling import Floats, rational_cubics


@dataclass(frozen=True)
class Rpc:
    """Its (0, 0) is the centre of the first pixel, whatever its file's was."""

    # Longitude, latitude, height above the WGS 84 ellipsoid, column and row.
    offsets: tuple[float, float, float, float, float]
    scales: tuple[float, float, float, float, float]
    # 20 coefficients each: the column's numerator and denominator, and then the row's.
    polynomials: tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...], tuple[float, ...]]

    def to_pixels(self, longitudes: Floats, latitudes: Floats, heights: Floats | float) -> Floats:
        """(2, point), from the outer corner of the first pixel."""
        points = np.empty((3, len(longitudes)))
        points[0] = wrapped(longitudes, self.offsets[0], 360.0)
        points[1], points[2] = latitudes, heights
        points -= np.array(self.offsets[:3])[:, None]
        points /= np.array(self.scales[:3])[:, None]
        return self.from_normalised(points)

    def from_normalised(self, points: Floats) -> Floats:
        pixels = rational_cubics(points, self.polynomials)
        pixels *= np.array(self.scales[3:])[:, None]
        pixels += np.array(self.offsets[3:])[:, None] + 0.5
        return pixels

    def to_ground(self, pixels: Floats, heights: Floats | float) -> Floats:
        """(2, point): where the ray of each pixel is at its height."""
        levels = np.broadcast_to((heights - self.offsets[2]) / self.scales[2], pixels.shape[1:])

        def forward(points: Floats, chosen: NDArray[np.intp]) -> Floats:
            return self.from_normalised(np.vstack([points, levels[chosen]]))

        found = inverted(forward, pixels, np.zeros((2, 1)), scale=4.0)
        return np.asarray(
            found * np.array(self.scales[:2])[:, None] + np.array(self.offsets[:2])[:, None]
        )

    def for_part(self, corner: Sequence[float], step: Sequence[float]) -> Rpc:
        """The model of a crop that starts at `corner`, each of whose pixels is `step` of these."""
        col, row = ((self.offsets[3 + k] + 0.5 - corner[k]) / step[k] - 0.5 for k in range(2))
        scales = (*self.scales[:3], self.scales[3] / step[0], self.scales[4] / step[1])
        return Rpc((*self.offsets[:3], col, row), scales, self.polynomials)
