"""What the home of a model provides."""

from enum import IntEnum
from typing import Protocol

from georectify.models.placed import Placed
from georectify.options import WarpOptions
from georectify.sources import Scene


class Claim(IntEnum):
    """How strongly a model applies to a scene."""

    NONE = 0
    CARRIED = 1  # the scene has what the model needs
    IMPLIED = 2  # by the options
    CHOSEN = 3


class Model(Protocol):
    """A module. Every job imports it, so it leaves its heavy imports to `place`."""

    ONE_IMAGE: tuple[str, ...]  # its options that describe one image, and so cannot serve a mosaic

    def claim(self, scene: Scene, options: WarpOptions, wants_fit: bool) -> Claim:
        """`wants_fit` says that the job is after an accuracy, not an image."""

    def place(self, scene: Scene, options: WarpOptions) -> Placed: ...
