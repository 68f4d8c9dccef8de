"""Open a job's sources, and choose the rule that combines them."""

from collections.abc import Sequence
from itertools import groupby

from georectify.combining.combination import Combination
from georectify.combining.mosaic import mosaic_of
from georectify.combining.stack import stack_of
from georectify.errors import OptionError, named
from georectify.options import WarpOptions
from georectify.sources import Scene, describe


def open_sources(paths: Sequence[str], options: WarpOptions) -> Combination:
    def opened(path: str, bands: Sequence[int] | None) -> Scene:
        return describe(path, bands, options.src_nodata, options.src_alpha, options.src_crs)

    if options.combine == "mosaic" or len(paths) == 1:
        return mosaic_of([opened(path, options.bands) for path in paths])
    members = [opened(path, None) for path in paths]
    if options.bands:
        stacked = [(member.path, band.number) for member in members for band in member.bands]
        if max(options.bands) > len(stacked):
            raise OptionError(
                f"{named.bands}: the stack has no band {max(options.bands)}. Choose from 1 to "
                f"{len(stacked)}."
            )
        runs = groupby((stacked[band - 1] for band in options.bands), key=lambda pair: pair[0])
        members = [opened(path, [index for _, index in run]) for path, run in runs]
    return stack_of(members)
