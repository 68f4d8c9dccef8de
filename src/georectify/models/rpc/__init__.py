"""A satellite's RPC over the terrain. Control points refine it by a shift or an affine."""

from georectify.models.model import Claim
from georectify.models.placed import Placed
from georectify.options import WarpOptions
from georectify.sources import Scene

ONE_IMAGE: tuple[str, ...] = ("rpc",)


def claim(scene: Scene, options: WarpOptions, wants_fit: bool) -> Claim:
    if options.model == "rpc":
        return Claim.CHOSEN
    if options.given("rpc", "dem", "height", "geoid") or (options.gcps and scene.rpc):
        return Claim.IMPLIED
    return Claim.CARRIED if scene.rpc else Claim.NONE


def place(scene: Scene, options: WarpOptions) -> Placed:
    from georectify.models.rpc.placing import place_by_rpc

    return place_by_rpc(scene, options)
