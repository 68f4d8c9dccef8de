"""The options as a list, for the command line and the manual."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from georectify.options.sets import WarpOptions
from georectify.options.values import Group, Shown


@dataclass(frozen=True)
class Option:
    name: str
    section: str
    description: str
    default: Any
    placeholder: str | None  # None for a flag
    words: tuple[str, ...]  # the values, if there is a list of them


@cache
def catalogue() -> list[Option]:
    entries = []
    for name, field in WarpOptions.model_fields.items():
        # The model that declares an option is its section, and its docstring is the title.
        owner = next(
            each
            for each in reversed(WarpOptions.mro())
            if name in getattr(each, "model_fields", ())
        )
        shown = next(_shown([*field.metadata, field.annotation]), None)
        entries.append(
            Option(
                name,
                str(owner.__doc__),
                str(field.description),
                field.default,
                shown.placeholder if shown else None,
                shown.words if shown else (),
            )
        )
    sections = list(dict.fromkeys(entry.section for entry in entries))
    return sorted(entries, key=lambda entry: sections.index(entry.section))


def _shown(annotations: Any) -> Iterator[Shown]:
    for each in annotations:
        if isinstance(each, Shown):
            yield each
        else:
            yield from _shown(each if isinstance(each, Group) else get_args(each))
