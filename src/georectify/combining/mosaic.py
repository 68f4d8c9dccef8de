"""Sources that fill the same bands, later ones over earlier ones."""

from georectify.combining.combination import Combination, shared_tags
from georectify.errors import GeorectifyError, named
from georectify.sources import Scene


def mosaic_of(members: list[Scene]) -> Combination:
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
    return Combination(
        members, slots, first.bands, shared_tags(members), (warnings,) if warnings else ()
    )


def _meaning(source: Scene) -> list[object]:
    return [
        (band.scale, band.offset, band.palette, band.colour == "alpha") for band in source.bands
    ]
