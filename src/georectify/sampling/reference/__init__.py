"""The NumPy backend: the readable statement of the numerical contract, and the core's oracle."""

from georectify.sampling.reference.convolution import convolve
from georectify.sampling.reference.positions import evaluate_patches, survey

__all__ = ["convolve", "evaluate_patches", "survey"]
