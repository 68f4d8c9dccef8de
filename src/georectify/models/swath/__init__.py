"""A mesh through geolocation arrays. Only matching refines it."""

from georectify.models.model import Claim
from georectify.models.placed import Placed
from georectify.options import WarpOptions
from georectify.sources import Scene

ONE_IMAGE: tuple[str, ...] = ()


def claim(scene: Scene, options: WarpOptions, wants_fit: bool) -> Claim:
    if options.model == "swath" or options.geolocation:
        return Claim.CHOSEN
    return Claim.CARRIED if scene.geolocation else Claim.NONE


def place(scene: Scene, options: WarpOptions) -> Placed:
    from georectify.models.swath.placing import place_swath

    return place_swath(scene, options)
