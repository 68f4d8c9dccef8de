"""The types of option values: how each is parsed, shown, and described in the schema."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import GroupedMetadata
from pydantic import BeforeValidator, Field, WithJsonSchema

from georectify.grid import Bounds
from georectify.options import parsing


@dataclass(frozen=True)
class Shown:
    """How the help and the manual show a value."""

    placeholder: str
    words: tuple[str, ...] = ()


class Group(GroupedMetadata):
    """Several annotations that stand as one."""

    def __init__(self, *annotations: object) -> None:
        self._annotations = annotations

    def __iter__(self) -> Iterator[object]:
        return iter(self._annotations)


def _accepts(*types: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types)})


def one_of(names: tuple[str, ...], **aliases: str) -> Group:
    """The annotations of a word from a list, in any letter case."""
    return Group(
        BeforeValidator(parsing.chooser(names, aliases)),
        WithJsonSchema({"enum": [*names, *aliases]}),
        Shown("NAME", names),
    )


def some_of(names: tuple[str, ...], **aliases: str) -> Group:
    """The annotations of an optional list of such words."""
    choose, word = parsing.chooser(names, aliases), {"enum": [*names, *aliases]}

    def choose_each(value: Any) -> tuple[str, ...] | None:
        return None if value is None else tuple(map(choose, parsing.as_items(value) or [value]))

    forms = [word, {"type": "array", "items": word}, {"type": "string", "pattern": ","}]
    return Group(
        BeforeValidator(choose_each),
        WithJsonSchema({"anyOf": forms}),
        Shown("NAME[,NAME...]", names),
    )


Number = Annotated[
    float, Field(allow_inf_nan=False), BeforeValidator(parsing.not_a_flag), Shown("NUMBER")
]
Count = Annotated[int, Field(ge=1), BeforeValidator(parsing.not_a_flag), Shown("N")]
PathText = Annotated[str, BeforeValidator(parsing.as_path), Shown("PATH")]
Paths = Annotated[tuple[str, ...], BeforeValidator(parsing.as_paths), _accepts("string", "array")]
Crs = Annotated[str, BeforeValidator(parsing.as_crs), _accepts("string", "integer"), Shown("CRS")]
OutputCrs = Annotated[
    str, BeforeValidator(parsing.as_output_crs), _accepts("string", "integer"), Shown("CRS")
]
Resolution = Annotated[
    tuple[float, float],
    BeforeValidator(parsing.as_resolution),
    _accepts("number", "array", "string"),
    Shown("R|X,Y"),
]
Size = Annotated[
    tuple[int, int], BeforeValidator(parsing.as_size), _accepts("array", "string"), Shown("W,H")
]
Extent = Annotated[
    Bounds, BeforeValidator(parsing.as_bounds), _accepts("array", "string"), Shown("L,B,R,T")
]
Nodata = Annotated[
    int | float | Literal["none"],
    BeforeValidator(parsing.as_nodata),
    _accepts("number", "string"),
    Shown("VALUE|none"),
]
Memory = Annotated[
    int, BeforeValidator(parsing.as_memory), _accepts("string", "integer"), Shown("AMOUNT")
]
Settings = Annotated[
    dict[str, str],
    BeforeValidator(parsing.as_settings),
    _accepts("object", "array", "string"),
    Shown("KEY=VALUE"),
]
DataType = Annotated[
    str,
    BeforeValidator(parsing.as_data_type),
    WithJsonSchema({"enum": list(parsing.DATA_TYPES)}),
    Shown("TYPE"),
]
Bands = Annotated[
    tuple[int, ...],
    BeforeValidator(parsing.as_bands),
    _accepts("integer", "array", "string"),
    Shown("N[,N...]"),
]
Scheduler = Annotated[str, BeforeValidator(parsing.as_scheduler), Shown("ADDRESS|local")]
PathPair = Annotated[
    tuple[str, ...],
    BeforeValidator(parsing.as_path_pair),
    _accepts("string", "array"),
    Shown("X,Y"),
]
Geoid = Annotated[
    float | str,
    BeforeValidator(parsing.as_geoid),
    _accepts("number", "string"),
    Shown("PATH|NUMBER|none"),
]
