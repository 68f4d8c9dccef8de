"""The output's data type, and how it marks invalid samples."""

from __future__ import annotations

import math

from georectify.errors import OptionError
from georectify.options import ValueOptions
from georectify.raster.source import array_type
from georectify.sampling import can_hold


def output_type(source_type: str, options: ValueOptions) -> str:
    chosen = options.dtype or source_type
    if chosen.startswith("complex") != source_type.startswith("complex"):
        raise OptionError(
            f"dtype: the source is {source_type}, and {chosen} would "
            f"{'invent' if chosen.startswith('complex') else 'drop'} the imaginary part. "
            "Choose a type of the same kind."
        )
    return chosen


def output_nodata(
    source_nodata: float | None, type_name: str, options: ValueOptions
) -> float | None:
    """None means that a mask must tell which pixels are valid."""
    if options.nodata == "none":
        return None
    dtype = array_type("int16" if type_name == "complex_int16" else type_name)
    nodata = source_nodata if options.nodata is None else options.nodata
    if nodata is None:
        return math.nan if dtype.kind in "fc" else None
    if not can_hold(dtype, nodata):
        whose = "the source's nodata value " if options.nodata is None else ""
        raise OptionError(
            f"nodata: {type_name} cannot hold {whose}{nodata:g}. "
            "Give nodata a value that it can hold, or none for a mask."
        )
    return nodata
