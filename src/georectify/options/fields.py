"""One option: how it is declared, and how a value for it is checked."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from types import NoneType
from typing import Annotated, Any, NamedTuple, get_args, get_origin

_LIMITS = {"gt": operator.gt, "ge": operator.ge, "le": operator.le}
_PLAIN_NUMBERS = {int: r"[0-9]{1,15}", float: r"-?[0-9]{1,15}(\.[0-9]+)?"}


class Kind(NamedTuple):
    """The annotation of a value. Without `parse`, it is a flag, a number or a text."""

    placeholder: str | None = None  # how the help and the manual show it; None for a flag
    parse: Callable[[Any], Any] | None = None
    schema: Mapping[str, Any] = {"type": "string"}  # of what `parse` takes
    words: tuple[str, ...] = ()  # the values, if there is a list of them

    def __hash__(self) -> int:
        return hash(self.parse)  # a union hashes its annotations


class Declaration(NamedTuple):
    default: Any = ...  # ... if it is required
    description: str = ""
    limits: Mapping[str, float] = {}
    validate_default: bool = False


def Field(
    default: Any = ..., description: str = "", validate_default: bool = False, **limits: float
) -> Any:
    """Declare an option. The limits of a number are `gt`, `ge` and `le`."""
    return Declaration(default, description, limits, validate_default)


class OptionField:
    def __init__(self, section: str, annotation: Any, declared: Declaration) -> None:
        self.section = section
        self.default, self.description, self._limits, self.validate_default = declared
        parts = list(_parts(annotation))
        self.kind = next((part for part in parts if isinstance(part, Kind)), Kind())
        self._type, self._is_optional = parts[0], NoneType in parts

    def checked(self, value: Any) -> Any:
        """The value to keep. A ValueError gives the cause and the remedy."""
        if value is None and self._is_optional:
            return None
        if self.kind.parse:
            return self.kind.parse(value)
        if (plain := self._plain(value)) is not None:
            return plain
        from georectify.options.scalars import converted

        return converted(value, self._type, self._is_optional, self._limits)

    def schema(self) -> Mapping[str, Any]:
        from georectify.options.scalars import schema_of

        if self.kind.parse:
            return self.kind.schema
        return schema_of(self._type, self._is_optional, self._limits)

    def _plain(self, value: Any) -> Any:
        """None unless it is plainly right. Then pydantic, which is slow to import, is spared."""
        given, wanted = type(value), self._type
        if wanted not in _PLAIN_NUMBERS:
            return value if given is wanted else None
        is_exact = given is wanted or (given is int and abs(value) < 2**53)
        if not (is_exact or (given is str and re.fullmatch(_PLAIN_NUMBERS[wanted], value))):
            return None
        number = wanted(value)
        is_sound = number >= 1 if wanted is int else math.isfinite(number)
        is_within = all(_LIMITS[name](number, limit) for name, limit in self._limits.items())
        return number if is_sound and is_within else None


def _parts(annotation: Any) -> Iterator[Any]:
    """The types and the annotations within it, from the left."""
    if get_origin(annotation) is Annotated or NoneType in get_args(annotation):
        for each in get_args(annotation):
            yield from _parts(each)
    else:
        yield annotation
