"""A function fitted to control points, from a file or the scene's own."""

from georectify.models.model import Claim
from georectify.models.placed import Placed
from georectify.options import WarpOptions
from georectify.sources import Scene

ONE_IMAGE: tuple[str, ...] = ("gcps",)


def claim(scene: Scene, options: WarpOptions, wants_fit: bool) -> Claim:
    if options.points_model:
        return Claim.CHOSEN
    if options.given("gcps", "gcp_crs") or (wants_fit and scene.gcps):
        return Claim.IMPLIED
    return Claim.CARRIED if scene.gcps else Claim.NONE


def place(scene: Scene, options: WarpOptions) -> Placed:
    from georectify.models.fitted.placing import place_by_points

    return place_by_points(scene, options)
