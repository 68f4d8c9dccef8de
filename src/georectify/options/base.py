"""Frozen option models whose mistakes are reported as our own errors."""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from georectify.errors import OptionError, named, one_line, suggestion
from georectify.options.foreign import OUR_NAMES


class OptionModel(BaseModel):
    # Building a validator takes milliseconds, and most of the models are only ever inherited from.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            mistakes = list(_describe(error, type(self).model_fields))
            raise OptionMistakes(mistakes) from None
        if mistakes := list(self._contradictions()):
            raise OptionMistakes(mistakes)

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        """(option, message) for each option that another rules out."""
        yield from ()

    def given(self, *names: str) -> list[str]:
        """Those of these options that are not at their defaults."""
        return [
            name for name in names if getattr(self, name) != type(self).model_fields[name].default
        ]


class OptionMistakes(OptionError):
    """Everything that is wrong with a set of options, as (option, message)."""

    def __init__(self, mistakes: list[tuple[str, str]]) -> None:
        super().__init__("\n".join(f"{named(option)}: {text}" for option, text in mistakes))
        self.mistakes = mistakes

    def __reduce__(self) -> tuple[Any, ...]:
        return OptionMistakes, (self.mistakes,)


def option_suggestion(name: str, known: Collection[str]) -> str:
    """By its spelling alone, dst_crs would pass for src_crs."""
    return suggestion(OUR_NAMES.get(name.lower(), name), known)


def _describe(error: ValidationError, known: Collection[str]) -> Iterator[tuple[str, str]]:
    for detail in error.errors():
        option = one_line(detail["loc"][0], 60)
        match detail["type"]:
            case "extra_forbidden":
                yield option, f"there is no such option.{option_suggestion(option, known)}"
            case "missing":
                yield option, "it is required."
            case "value_error":
                yield option, str(detail["ctx"]["error"])
            case _:
                rule = detail["msg"].split(",")[0].replace("Input", "it", 1)
                yield option, f"{rule}, not {one_line(repr(detail['input']), 40)}."
