"""The height of the ground above the WGS 84 ellipsoid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from georectify.geometry.mapping import Mapping
from georectify.sampling import (
    Canvas,
    Floats,
    Image,
    Method,
    Positions,
    RepeatingImage,
    kernel_named,
    paint,
)

_RAY_STEPS = 16
_HEIGHT_SLACK = 0.001  # metres


@dataclass(frozen=True, eq=False)
class Surface:
    """A raster of heights, sampled with the cubic kernel."""

    image: Image
    mapping: Mapping  # from WGS 84 longitude and latitude
    seam: int | None = None
    scale: float = 1.0  # with the offset, from its samples to metres
    offset: float = 0.0

    def locate(self, longitudes: Floats, latitudes: Floats) -> Floats:
        return np.reshape(self.mapping.to_source(longitudes, latitudes), (2, 1, -1))

    def sample(self, positions: Floats) -> Floats:
        """`positions` is (2, row, column). NaN in a void, and off the raster."""
        canvas = Canvas.blank((1, *positions.shape[1:]), np.float64, np.nan)
        image = RepeatingImage(self.image, self.seam) if self.seam else self.image
        paint(image, Positions(*positions), Method(kernel_named("cubic")), canvas)
        heights: Floats = canvas.samples[0]
        return (
            heights if (self.scale, self.offset) == (1, 0) else heights * self.scale + self.offset
        )


@dataclass(frozen=True, eq=False)
class Heights:
    terrain: Surface | float
    geoid: Surface | float = 0.0  # its height above the ellipsoid, which is added
    fill: float | None = None  # for where the terrain has no height

    def at(self, longitudes: Floats, latitudes: Floats) -> Floats:
        found = self.combined(
            lambda surface: surface.sample(surface.locate(longitudes, latitudes))[0]
        )
        return np.broadcast_to(found, longitudes.shape)

    def met_by(self, rays: Callable[[Floats], Floats], usual: Floats) -> Floats:
        """Where each ray meets the ground, by false position, or in a void its `usual` height.

        `rays` gives their longitudes and latitudes at some heights.
        """

        def clearance(heights: Floats) -> Floats:
            ground = self.at(*rays(heights))
            return heights - np.where(np.isnan(ground), usual, ground)

        old, old_gap = usual, clearance(usual)
        new = old - old_gap
        for _ in range(_RAY_STEPS if self.surfaces else 0):
            gap = clearance(new)
            if not (moving := np.abs(gap) > _HEIGHT_SLACK).any():
                break
            # Until the ground is bracketed, each step goes to the height that was found.
            bracketed = gap * old_gap < 0
            step = np.where(
                bracketed, gap * (new - old) / np.where(bracketed, gap - old_gap, 1), gap
            )
            following = new - step * moving
            old, old_gap = np.where(
                bracketed & (np.abs(old_gap) < np.abs(gap)), (old, old_gap), (new, gap)
            )
            new = following
        return rays(new)

    def combined(self, sampled: Callable[[Surface], Floats]) -> Floats:
        terrain, geoid = (
            sampled(part) if isinstance(part, Surface) else part
            for part in (self.terrain, self.geoid)
        )
        if self.fill is not None:
            terrain = np.where(np.isnan(terrain), self.fill, terrain)
        return np.asarray(terrain + geoid)

    @property
    def surfaces(self) -> list[Surface]:
        return [part for part in (self.terrain, self.geoid) if isinstance(part, Surface)]
