"""Tables with a header: CSV and its relatives, Map Warper's exports and QGIS's .points."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pyproj import CRS

from georectify.control.formats import columns as known
from georectify.control.formats.cells import (
    DELIMITERS,
    LEADING_LINES,
    SPACES,
    is_comment,
    rows,
    split,
)
from georectify.control.formats.columns import Columns
from georectify.control.formats.crs import recognised_crs
from georectify.control.formats.listing import ListedPoint, Listing
from georectify.control.formats.qgis import is_qgis_header, stated_crs
from georectify.errors import GeorectifyError, quoted

_LONGEST_HEADER = 10_000
_OFF = re.compile(r"0([.,]0*)?|false|f|no|n|off", re.IGNORECASE)
_ON = re.compile(r"(1([.,]0*)?|true|t|yes|y|on)?", re.IGNORECASE)


class Header(NamedTuple):
    line: int  # from 1
    delimiter: str
    cells: list[str]


def find_header(lines: Sequence[str]) -> Header | None:
    """The first line that names all four coordinates, and has rows that split as it does."""
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE)
    delimiters = (declared[1], *DELIMITERS) if declared and declared[1] != '"' else DELIMITERS
    found = None
    for number, line in enumerate(lines[:LEADING_LINES], 1):
        for delimiter in delimiters if len(line) < _LONGEST_HEADER else ():
            cells = split(line.lstrip("# ") if delimiter == SPACES else line, delimiter)
            if Columns(cells).coordinates():
                # A title may mention the columns too, but then the header follows it.
                if found is None or cells != found.cells:
                    found = Header(number, delimiter, cells)
                break
        else:
            if found and re.search(r"\d", line) and not line.startswith("#"):
                break
    return found


def read_table(lines: Sequence[str], header: Header, name: str, crs: CRS | None) -> Listing:
    """`crs` is the user's. It chooses between two sets of ground coordinates."""
    columns = Columns(header.cells)
    stated = stated_crs(lines[: header.line - 1], header.delimiter)
    crs = crs or recognised_crs(stated)
    coordinates = columns.coordinates(prefer_degrees=crs is None or crs.is_geographic)
    assert coordinates is not None
    image, ground = coordinates
    height = columns.one(known.HEIGHT)
    for index in (*image, *ground, height):
        if index is not None and columns.names.count(columns.names[index]) > 1:
            raise GeorectifyError(
                f"{name}, line {header.line}: two columns are named "
                f"{quoted(header.cells[index])}. Rename one of them."
            )
    return Listing(
        _entries(lines, header, columns, (*image, *ground, height), name),
        convention="qgis" if is_qgis_header(columns.names) else "table",
        crs=stated,
        named_degrees=ground == columns.pair(known.DEGREES),
        height_unit=None if height is None else columns.metres_per_unit(height),
        delimiter=header.delimiter,
        by_map_number=columns.one(known.FILE) is None,
    )


def is_enabled(cell: str, where: str) -> bool:
    if _OFF.fullmatch(cell):
        return False
    if not _ON.fullmatch(cell):
        raise GeorectifyError(f"{where}: enable is {quoted(cell)}. Write 1 or 0.")
    return True


def _entries(
    lines: Sequence[str], header: Header, columns: Columns, wanted: Sequence[int | None], name: str
) -> list[ListedPoint]:
    label, enable = columns.one(known.ID), columns.one(known.ENABLE)
    image = columns.one(known.FILE + known.MAP_NUMBER)
    entries = []
    for number, (line, cells) in enumerate(_data_rows(lines, header, name), 1):
        if not is_enabled(_cell(cells, enable), f"{name}, line {line}"):
            continue
        if len(cells) > len(header.cells):
            raise GeorectifyError(
                f"{name}, line {line}: it has {len(cells)} cells, but the header has "
                f"{len(header.cells)}. Name every column, and use decimal points."
            )
        values = [_cell(cells, index) for index in wanted]
        entries.append(
            ListedPoint(f"line {line}", number, values, _cell(cells, label), _cell(cells, image))
        )
    return entries


def _data_rows(lines: Sequence[str], header: Header, name: str) -> list[tuple[int, list[str]]]:
    found = [
        (line, cells)
        for line, cells in rows(lines, header.line, header.delimiter, name)
        if cells != header.cells  # files that were joined repeat it
    ]
    # If every row looks like a comment, the ids are #1, #2 and so on.
    return [(line, cells) for line, cells in found if not is_comment(cells[0])] or [
        (line, cells) for line, cells in found if len(cells) > 4
    ]


def _cell(cells: Sequence[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""
