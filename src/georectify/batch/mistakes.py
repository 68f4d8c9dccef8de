"""What is wrong with job files, gathered so that all of it is told at once."""

from dataclasses import dataclass

from georectify.errors import OptionError

_MOST_SHOWN = 50


@dataclass(frozen=True, order=True)
class Place:
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class Mistakes:
    def __init__(self) -> None:
        # A mistake in `defaults`, or in an entry with a glob, turns up for many jobs.
        self._found: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, key: str | None, message: str) -> None:
        self._found[place, f"{key}: {message}" if key else message] = None

    def raise_if_any(self) -> None:
        lines = [
            f"{place}: {text}" for place, text in sorted(self._found, key=lambda found: found[0])
        ]
        if len(lines) > _MOST_SHOWN:
            lines[_MOST_SHOWN:] = [f"There are {len(lines) - _MOST_SHOWN} more mistakes."]
        if lines:
            raise OptionError("\n".join(lines))
