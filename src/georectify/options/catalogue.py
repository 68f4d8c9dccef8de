"""The options as a list, for the command line and the manual."""

from functools import cache
from typing import Any, NamedTuple

from georectify.options.sets import WarpOptions


class Option(NamedTuple):
    name: str
    section: str
    description: str
    default: Any
    placeholder: str | None  # None for a flag
    words: tuple[str, ...]  # the values, if there is a list of them


@cache
def catalogue() -> list[Option]:
    entries = [
        Option(name, it.section, it.description, it.default, it.kind.placeholder, it.kind.words)
        for name, it in WarpOptions.model_fields.items()
    ]
    sections = list(dict.fromkeys(entry.section for entry in entries))
    return sorted(entries, key=lambda entry: sections.index(entry.section))
