"""Open a job's sources, and choose the rule that combines them."""

from collections.abc import Sequence
from itertools import groupby

from georectify.combining.combination import Combination
from georectify.combining.mosaic import mosaic_of
from georectify.combining.stack import stack_of
from georectify.errors import OptionError, named
from georectify.options import WarpOptions
from georectify.raster.names import is_remote
from georectify.sources import Scene, describe
from georectify.workers.threads import in_order

_OPENED_AT_ONCE = 4  # on servers, where opening is mostly waiting


def open_sources(paths: Sequence[str], options: WarpOptions) -> Combination:
    def opened(path: str, bands: Sequence[int] | None) -> Scene:
        return describe(path, bands, options.src_nodata, options.src_alpha, options.src_crs)

    def all_opened(bands: Sequence[int] | None) -> list[Scene]:
        threads = min(max(sum(map(is_remote, paths)), 1), _OPENED_AT_ONCE)
        return list(in_order(lambda path: opened(path, bands), paths, threads, 2 * threads))

    if options.combine == "mosaic" or len(paths) == 1:
        return mosaic_of(all_opened(options.bands))
    members = all_opened(None)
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
