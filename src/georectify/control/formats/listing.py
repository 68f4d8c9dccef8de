"""What a file of control points says, before any of it is interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from georectify.errors import first_few, one_line


class ListedPoint(NamedTuple):
    place: str  # for messages: "line 7"
    number: int  # among the data rows, from 1
    values: Sequence[str]  # image x, image y, ground x, ground y and height, as written
    id: str = ""
    image: str = ""  # which one it was picked on, in a file that covers several


@dataclass(frozen=True)
class Listing:
    entries: list[ListedPoint]  # without those that are switched off
    # "pixels" always means pixels with y down. The others leave the units to be detected.
    convention: Literal["pixels", "table", "qgis", "arcgis"] = "pixels"
    shift: float = 0.0  # added to its pixel positions, it gives ours
    crs: str | None = None  # as stated, which may be in a form that cannot be read
    named_degrees: bool = False  # whether its columns are called longitude and latitude
    height_unit: float | None = None  # in metres, if it is stated
    delimiter: str = ""
    by_map_number: bool = False  # whether images are told apart by Map Warper's numbers
    guessed_encoding: bool = False


def first_names(names: Sequence[str]) -> str:
    """Of points or images, for a message."""
    return first_few([one_line(name, 40) for name in names], 5)
