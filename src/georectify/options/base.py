"""Frozen option models whose mistakes are reported as our own errors."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from typing import Any, ClassVar, NoReturn, Self

from georectify.errors import OptionError, named, one_line, suggestion
from georectify.options.fields import Declaration, OptionField
from georectify.options.foreign import OUR_NAMES


class OptionModel:
    """Its annotated attributes are options. Later bases come first among them.

    It is no pydantic model, since importing and building those takes longer than a small job.
    """

    model_fields: ClassVar[dict[str, OptionField]] = {}
    model_fields_set: frozenset[str]  # those that were given

    def __init_subclass__(cls) -> None:
        cls.model_fields = {}
        for base in reversed(cls.__bases__):
            cls.model_fields |= getattr(base, "model_fields", {})
        for name, annotation in inspect.get_annotations(cls).items():
            value = vars(cls).get(name, ...)
            declared = value if isinstance(value, Declaration) else Declaration(value)
            cls.model_fields[name] = OptionField(str(cls.__doc__), annotation, declared)

    def __init__(self, /, **options: Any) -> None:
        if mistakes := list(self._take(options)) or list(self._contradictions()):
            raise OptionMistakes(mistakes)

    def _take(self, options: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        """Keep the values, and yield (option, message) for each that is wrong."""
        kept = vars(self)
        kept["model_fields_set"] = frozenset(options)
        for name, field in self.model_fields.items():
            kept[name] = options.get(name, field.default)
            if name in options or field.validate_default:
                try:
                    kept[name] = field.checked(kept[name])
                except ValueError as error:
                    yield name, str(error)
            elif field.default is ...:
                yield name, "it is required."
        for name in (one_line(key, 60) for key in options if key not in self.model_fields):
            yield name, f"there is no such option.{option_suggestion(name, self.model_fields)}"

    def _contradictions(self) -> Iterator[tuple[str, str]]:
        """(option, message) for each option that another rules out."""
        yield from ()

    def given(self, *names: str) -> list[str]:
        """Those of these options that are not at their defaults."""
        return [name for name in names if getattr(self, name) != self.model_fields[name].default]

    def model_copy(self, update: Mapping[str, Any]) -> Self:
        """The new values are not checked."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **update, model_fields_set=self.model_fields_set | {*update})
        return copy

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OptionModel):
            return NotImplemented
        return type(self) is type(other) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(tuple(self._values().values()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._values().items())
        return f"{type(self).__name__}({values})"

    def __setattr__(self, name: str, value: object) -> NoReturn:
        self.__delattr__(name)

    def __delattr__(self, name: str) -> NoReturn:
        raise OptionError(f"{name}: a {type(self).__name__} is frozen. Make a new one.")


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
