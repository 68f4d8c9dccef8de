"""Splitting lines of text into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any

from georectify.errors import GeorectifyError, one_line

SPACES = " "  # as a delimiter: any run of white space
DELIMITERS = ("\t", ";", ",", "|", SPACES)
LEADING_LINES = 200  # how far down the header or the first point may be
# A spreadsheet's errors start with # too, and a point must not vanish for having one.
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")


def is_comment(first_cell: str) -> bool:
    return bool(_COMMENT.match(first_cell))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it cannot be split. For finding out a file's layout."""
    try:
        return _trimmed(next(csv.reader(_prepared([line], delimiter), **_dialect(delimiter))))
    except csv.Error:
        return []


def rows(
    lines: Sequence[str], start: int, delimiter: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    """The line number and cells of each row that is not empty, from `lines[start]` on."""
    # Strict, because a quote that is never closed would swallow the rows after it.
    reader = csv.reader(_prepared(lines[start:], delimiter), strict=True, **_dialect(delimiter))
    line = start + 1
    try:
        for cells in reader:
            if trimmed := _trimmed(cells):
                yield line, trimmed
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise GeorectifyError(
            f"{name}, line {line}: it cannot be split into cells ({one_line(error)}). "
            "Check its quotation marks."
        ) from None


def _dialect(delimiter: str) -> dict[str, Any]:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _prepared(lines: Sequence[str], delimiter: str) -> Iterator[str]:
    for line in lines:
        yield (" ".join(line.split()) if delimiter == SPACES else line.rstrip()) + "\n"


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
