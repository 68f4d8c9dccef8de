"""Which models a set of points can support, and which of them predicts best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from georectify.box import Box
from georectify.control.estimation import FEWEST_POINTS, MOST_TPS_POINTS, Estimate, estimate, rms
from georectify.control.plane_mapping import Fitted
from georectify.errors import GeorectifyError
from georectify.geometry.footprint import sample_pixels
from georectify.sampling import Floats

_NEAR_TIE, _NEGLIGIBLE = 1.1, 0.005  # a factor, and pixels
_MOST_AUTO_TPS_POINTS = 2000
# How many times a point's error may be magnified somewhere in the image.
SOUND_GAIN, _HOPELESS_GAIN = 25, 2000


@dataclass(frozen=True)
class Selector:
    origin: str
    plane: Floats
    pixels: Floats
    box: Box

    @property
    def count(self) -> int:
        return int(self.plane.shape[1])

    def named(self, name: str) -> Estimate:
        if self.count < FEWEST_POINTS[name]:
            raise self._refusal(
                f"{name} needs {FEWEST_POINTS[name]} points, and {self.count} can be used. "
                "Add points, or choose a simpler model."
            )
        if name == "tps" and self.count > MOST_TPS_POINTS:
            raise self._refusal(
                f"{self.count:,} points are past the limit of {MOST_TPS_POINTS:,} for tps. "
                "Thin them out, or choose poly3."
            )
        if name not in ("shift", "helmert"):
            self._check_spread()
        fit = estimate(name, self.plane, self.pixels)
        if fit is None or (name.startswith("poly") and self.gain(fit) > _HOPELESS_GAIN):
            cause = {
                "tps": "two of them are at nearly one place",
                "helmert": "they are all at one place",
                "projective": "three lie in a line, or some are behind the camera",
            }.get(name, "they lie on too few lines, or on one curve")
            raise self._refusal(
                f"the points do not determine {name}: {cause}. Move or add points, or choose a "
                "simpler model."
            )
        return fit

    def best(self, names: Sequence[str], for_tie_points: bool) -> tuple[Estimate, dict[str, float]]:
        """The simplest that predicts about as well as any, and the leave-one-out RMSE of each."""
        if self.count > 2 and "shift" not in names:
            self._check_spread()
        simplest = self.named(names[0])
        names = [
            name for name in names[1:] if name != "tps" or 3 < self.count <= _MOST_AUTO_TPS_POINTS
        ]
        others = filter(None, (estimate(name, self.plane, self.pixels) for name in names))
        fits = [simplest, *(fit for fit in others if self._is_sound(fit, for_tie_points))]
        scores = {fit.name: rms(fit.left_out) for fit in fits if fit.left_out is not None}
        if not scores:
            return simplest, scores
        if self.count == 3 and scores.get("helmert", 0) > 1 and "shift" not in scores:
            return self.named("affine"), scores  # it cannot be checked, but a Helmert does not fit
        # Overlapping windows vouch for each other's noise, which flatters a spline.
        marks = scores | ({"tps": 2 * scores["tps"]} if for_tie_points and "tps" in scores else {})
        enough = min(marks.values()) * _NEAR_TIE + _NEGLIGIBLE
        return next(fit for fit in fits if marks.get(fit.name, np.inf) <= enough), scores

    def gain(self, fit: Estimate) -> float:
        """The most that the model magnifies the points' errors, anywhere in the image."""
        inverse = estimate("affine", self.pixels, self.plane) or estimate(
            "helmert", self.pixels, self.plane
        )
        if inverse is None:
            return 1.0 if fit.name == "shift" else np.inf
        with np.errstate(invalid="ignore", divide="ignore"):
            return float(np.sqrt(fit.variance(inverse.model(self._image_points)).max()))

    def folds(self, fit: Estimate) -> bool:
        """Whether part of the image has no place on the ground."""
        return bool(
            np.isnan(Fitted(None, fit.model, self.box).to_ground(*self._image_points)).any()
        )

    @property
    def _image_points(self) -> Floats:
        return np.array(sample_pixels(self.box.width, self.box.height, 8))

    def _is_sound(self, fit: Estimate, for_tie_points: bool) -> bool:
        """Whether it can be trusted away from the points, of which leaving one out says nothing."""
        if fit.name == "projective":
            return True  # a horizon in the picture is real, and makes the gain meaningless
        if not fit.model.can_fold:
            return self.gain(fit) < _HOPELESS_GAIN
        return self.gain(fit) < SOUND_GAIN / (5 if for_tie_points else 1) and not self.folds(fit)

    def _check_spread(self) -> None:
        for where, points in (("in the image", self.pixels), ("on the ground", self.plane)):
            along, across = np.linalg.svd(
                points - points.mean(axis=1, keepdims=True), compute_uv=False
            )
            if across <= 5e-4 * along:
                raise self._refusal(
                    f"the points lie {'in a line' if along else 'at one place'} {where}, so they "
                    "say nothing about the other direction. Add a point away from them."
                )

    def _refusal(self, text: str) -> GeorectifyError:
        return GeorectifyError(f"{self.origin}: {text}")
