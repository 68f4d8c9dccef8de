"""One vocabulary for the command line, job files and Python."""

from georectify.options.base import OptionMistakes, OptionModel
from georectify.options.groups import (
    ArrayOptions,
    GridOptions,
    JobOptions,
    KernelOptions,
    PointOptions,
    RunOptions,
    SamplingOptions,
    ValueOptions,
    WarpOptions,
    WriterOptions,
)

__all__ = [
    "ArrayOptions",
    "GridOptions",
    "JobOptions",
    "KernelOptions",
    "OptionMistakes",
    "OptionModel",
    "PointOptions",
    "RunOptions",
    "SamplingOptions",
    "ValueOptions",
    "WarpOptions",
    "WriterOptions",
]
