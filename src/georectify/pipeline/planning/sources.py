"""Opening a job's sources, and the bands that they make together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from pathlib import PurePosixPath

import numpy as np

from georectify.errors import GeorectifyError, OptionError, named
from georectify.grid import Grid
from georectify.options import WarpOptions
from georectify.outputs import Target
from georectify.sources import Band, Scene, Tags, describe


@dataclass(frozen=True)
class Sources:
    members: list[Scene]
    slots: list[slice]  # the output bands that each member fills
    bands: tuple[Band, ...]
    tags: Tags
    warnings: tuple[str, ...] = ()

    @property
    def is_mosaic(self) -> bool:
        return len(self.members) > 1 and self.slots[0] == self.slots[1]

    def on(self, grid: Grid) -> Target:
        """The output that would keep their values as they are."""
        if len({member.store.dtype.kind == "c" for member in self.members}) > 1:
            raise GeorectifyError(
                "Some sources are complex and others real. Rectify them separately."
            )
        return Target(grid, self.type_name, self.nodata, self.bands, tags=self.tags)

    @property
    def type_name(self) -> str:
        """One that holds every member's values."""
        names = {member.store.type_name for member in self.members}
        return (
            names.pop()
            if len(names) == 1
            else np.result_type(*{m.store.dtype for m in self.members}).name
        )

    @property
    def nodata(self) -> float | None:
        """Only a value that all share: another member may use it for data."""
        values = {repr(member.store.nodata): member.store.nodata for member in self.members}
        return values.popitem()[1] if len(values) == 1 else None


def open_sources(paths: Sequence[str], options: WarpOptions) -> Sources:
    def opened(path: str, bands: Sequence[int] | None) -> Scene:
        return describe(path, bands, options.src_nodata, options.src_alpha)

    if options.combine == "mosaic" or len(paths) == 1:
        return _mosaic([opened(path, options.bands) for path in paths])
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
    return _stack(members)


def _mosaic(members: list[Scene]) -> Sources:
    first = members[0]
    for other in members:
        if len(other.bands) != len(first.bands):
            raise GeorectifyError(
                f"{other.name}: its number of bands is {len(other.bands)}, and that of "
                f"{first.name} is {len(first.bands)}. Give {named.bands} to choose, or "
                f"{named('combine', 'stack')} to keep them all."
            )
    unlike = next((other for other in members if _meaning(other) != _meaning(first)), None)
    warnings = unlike and (
        f"{unlike.name}: its scale, offset, palette or alpha is not that of {first.name}, which "
        "the mosaic takes. Its values are copied as they are."
    )
    slots = [slice(0, len(first.bands))] * len(members)
    return Sources(
        members, slots, first.bands, _shared_tags(members), (warnings,) if warnings else ()
    )


def _meaning(source: Scene) -> list[object]:
    return [
        (band.scale, band.offset, band.palette, band.colour == "alpha") for band in source.bands
    ]


def _stack(members: list[Scene]) -> Sources:
    shared = _shared_tags(members)
    bands = tuple(_stacked(band, member, shared) for member in members for band in member.bands)
    stops = list(accumulate(len(member.bands) for member in members))
    return Sources(members, list(map(slice, [0, *stops], stops)), bands, shared)


def _stacked(band: Band, source: Scene, shared: Tags) -> Band:
    """A band that still tells what its file did."""
    tags = {
        domain: {key: value for key, value in items.items() if key not in shared.get(domain, {})}
        | band.tags.get(domain, {})
        for domain, items in (band.tags | source.tags).items()
    }
    own_name = (
        PurePosixPath(source.name.replace("\\", "/")).stem if len(source.bands) == 1 else None
    )
    # One file's alpha says nothing about the others.
    colour = "undefined" if band.colour in ("alpha", "gray") else band.colour
    return replace(band, description=band.description or own_name, colour=colour, tags=tags)


def _shared_tags(members: list[Scene]) -> Tags:
    return {
        domain: {
            key: value
            for key, value in items.items()
            if all(member.tags.get(domain, {}).get(key) == value for member in members)
        }
        for domain, items in members[0].tags.items()
    }
