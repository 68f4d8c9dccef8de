"""What a job asks of a source."""

from collections.abc import Sequence
from dataclasses import dataclass

from georectify.errors import OptionError, named, without_credentials


@dataclass(frozen=True)
class Request:
    path: str
    bands: Sequence[int] | None = None
    nodata: float | str | None = None  # replaces the source's own; "none" ignores that
    use_alpha: bool = True
    crs: str | None = None  # that will replace the source's own, and so settles any doubt about it

    @property
    def name(self) -> str:
        return without_credentials(self.path)

    def band_numbers(self, count: int) -> tuple[int, ...]:
        """Those chosen among so many, from 1."""
        if self.bands and max(self.bands) > count:
            raise OptionError(
                f"{named.bands}: {self.name} has no band {max(self.bands)}. Choose from 1 to "
                f"{count}."
            )
        return tuple(self.bands or range(1, count + 1))
