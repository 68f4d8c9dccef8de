"""Arrays in, arrays out: this package knows no geography and no files."""

from georectify.sampling.backend import backend_name, fallback_warning
from georectify.sampling.images import ArrayImage, RepeatingImage
from georectify.sampling.kernels import KERNEL_NAMES, kernel_named
from georectify.sampling.model import (
    Array,
    Block,
    Canvas,
    Edge,
    Floats,
    Image,
    Method,
    can_hold,
    working_type,
)
from georectify.sampling.painting import Positions, evaluate_patches, paint

__all__ = [
    "KERNEL_NAMES",
    "Array",
    "ArrayImage",
    "Block",
    "Canvas",
    "Edge",
    "Floats",
    "Image",
    "Method",
    "Positions",
    "RepeatingImage",
    "backend_name",
    "can_hold",
    "evaluate_patches",
    "fallback_warning",
    "kernel_named",
    "paint",
    "working_type",
]
