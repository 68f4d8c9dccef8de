"""OpenDroneMap's gcp_list.txt: a CRS, and then x y z column row image [label] on each line."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from georectify.control.formats.cells import is_comment
from georectify.control.formats.listing import ListedPoint, Listing
from georectify.control.formats.numbers import is_number
from georectify.errors import GeorectifyError

_UTM = re.compile(r"WGS ?84 UTM (0?[1-9]|[1-5]\d|60) ?([NS])", re.IGNORECASE)


def is_odm(lines: Sequence[str]) -> bool:
    return any(_is_point(cells) for _, cells in islice(_rows(lines), 5))


def read_odm(lines: Sequence[str], name: str) -> Listing:
    found = list(_rows(lines))
    crs = None if _is_point(found[0][1]) else " ".join(found.pop(0)[1])
    if crs and (utm := _UTM.fullmatch(crs)):
        crs = f"EPSG:{(32600 if utm[2].upper() == 'N' else 32700) + int(utm[1])}"
    entries = []
    for number, (line, cells) in enumerate(found, 1):
        if len(cells) < 6:
            raise GeorectifyError(
                f"{name}, line {line}: it has {len(cells)} values instead of 6. "
                "Write x, y, z, column, row and the image's name."
            )
        x, y, height, column, row, image = cells[:6]
        label = "".join(cells[6:7])
        entries.append(
            ListedPoint(f"line {line}", number, [column, row, x, y, height], label, image)
        )
    return Listing(entries, shift=0.5, crs=crs)


def _rows(lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    for line, text in enumerate(lines, 1):
        if (cells := text.split()) and not is_comment(cells[0]):
            yield line, cells


def _is_point(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 6
        and all(is_number(cells[index]) for index in (0, 1, 3, 4))
        and not is_number(cells[5])
    )
