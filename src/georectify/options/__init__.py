"""One vocabulary for the command line, job files and Python."""

from georectify.options.base import OptionMistakes
from georectify.options.groups import (
    FIT_MODELS,
    GridOptions,
    KernelOptions,
    RunOptions,
    SamplingOptions,
    ValueOptions,
    WriterOptions,
)
from georectify.options.sets import (
    FIT_OPTIONS,
    ArrayOptions,
    BatchOptions,
    FrameOptions,
    JobOptions,
    LabelledOptions,
    PointOptions,
    WarpOptions,
)

__all__ = [
    "FIT_MODELS",
    "FIT_OPTIONS",
    "ArrayOptions",
    "BatchOptions",
    "FrameOptions",
    "GridOptions",
    "JobOptions",
    "KernelOptions",
    "LabelledOptions",
    "OptionMistakes",
    "PointOptions",
    "RunOptions",
    "SamplingOptions",
    "ValueOptions",
    "WarpOptions",
    "WriterOptions",
]
