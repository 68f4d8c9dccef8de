"""ArcGIS link tables: rows of [id] image x, image y, map x, map y, with no header."""

from collections.abc import Sequence

from georectify.control.formats.cells import DELIMITERS, LEADING_LINES, is_comment, rows, split
from georectify.control.formats.listing import ListedPoint, Listing
from georectify.control.formats.numbers import is_number
from georectify.errors import GeorectifyError, quoted

_ADD_HEADER = "Start the file with a header such as col,row,x,y or col,row,lon,lat."


def read_link_table(lines: Sequence[str], name: str) -> Listing:
    """The last format to be tried, so its errors also serve files that are in none."""
    start, delimiter = _first_row(lines, name)
    found = [row for row in rows(lines, start, delimiter, name) if not is_comment(row[1][0])]
    width = len(found[0][1])
    _check_title(lines[:start], delimiter, name)
    if width > 5 or (width == 5 and not _are_ids([cells[0] for _, cells in found])):
        raise GeorectifyError(
            f"{name}: it has {width} columns and no header to say which is which. {_ADD_HEADER}"
        )
    entries = []
    for number, (line, cells) in enumerate(found, 1):
        if len(cells) != width:
            raise GeorectifyError(
                f"{name}, line {line}: it has {len(cells)} values, but the first point has "
                f"{width}. Correct or remove the line."
            )
        entries.append(ListedPoint(f"line {line}", number, [*cells[-4:], ""], "".join(cells[:-4])))
    return Listing(entries, convention="arcgis", delimiter=delimiter)


def _first_row(lines: Sequence[str], name: str) -> tuple[int, str]:
    for index, line in enumerate(lines[:LEADING_LINES]):
        for delimiter in DELIMITERS:
            cells = split(line, delimiter)
            if sum(map(is_number, cells)) >= 4 and not is_comment(cells[0]):
                return index, delimiter
    raise GeorectifyError(
        f"{name}: no control points were found in it: each needs two image and two ground "
        "coordinates. Give a QGIS, ArcGIS, ENVI, OpenDroneMap or GeoJSON file, or a CSV file with "
        "a header such as col,row,x,y."
    )


def _check_title(lines: Sequence[str], delimiter: str, name: str) -> None:
    """An unknown header or a damaged first row must not pass for a title."""
    for number, line in enumerate(lines, 1):
        cells = split(line, delimiter)
        numbers = sum(map(is_number, cells))
        if numbers and is_comment(cells[0]):  # a point that is commented out
            continue
        if numbers >= 2:
            raise GeorectifyError(
                f"{name}, line {number}: {quoted(line)} is not four numbers. "
                "Correct or remove the line."
            )
        if len(cells) >= 4:
            raise GeorectifyError(
                f"{name}, line {number}: {quoted(line)} does not name both image and ground "
                f"coordinates, once each. {_ADD_HEADER}"
            )


def _are_ids(cells: Sequence[str]) -> bool:
    """Otherwise the five columns may well be four coordinates and a height."""
    if not any(map(is_number, cells)):
        return True
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    # Deleted links leave gaps in the count.
    return len(set(cells)) == len(cells) and max(map(int, cells)) <= 3 * len(cells) + 10
