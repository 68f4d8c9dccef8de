"""The types of option values. Each also accepts its text from a command line or a job file."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import GroupedMetadata
from pydantic import BeforeValidator, Field, WithJsonSchema

from georectify.errors import one_line, quoted, suggestion
from georectify.grid import Bounds, parse_crs

_SMALLEST_MEMORY = 16 << 20
_MEMORY_UNITS = {"": 0, "k": 10, "m": 20, "g": 30, "t": 40}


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


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _number(value: Any) -> int | float:
    """An int where the text is one, so that 64-bit values stay exact."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    for convert in (int, float) if isinstance(value, str) else ():
        try:
            return convert(re.sub(r"(?i)\.(nan|inf)", r"\1", value))  # as YAML spells those
        except ValueError:
            continue
    raise ValueError(f"{quoted(value)} is not a number.")


def _numbers(value: Any, counts: tuple[int, ...], form: str) -> list[int | float]:
    items = _items(value)
    if len(items) not in counts:
        raise ValueError(f"give {form}, not {one_line(value, 60)}.")
    found = [_number(item) for item in items]
    if not all(abs(number) < 1e300 for number in found):
        raise ValueError(f"{one_line(value, 60)} is not finite.")
    return found


def _resolution(value: Any) -> tuple[float, float]:
    if isinstance(value, str) and re.fullmatch(r"\s*0,\d+\s*", value):
        raise ValueError(f"write {value.strip()} with a decimal point: a comma separates x from y.")
    found = _numbers(value, (1, 2), "one number, or two as x,y")
    if min(found) <= 0:
        raise ValueError("a pixel's width and height must both be positive.")
    return found[0], found[-1]


def _size(value: Any) -> tuple[int, int]:
    width, height = _numbers(value, (2,), "two whole numbers as width,height")
    if min(width, height) < 1 or width % 1 or height % 1:
        raise ValueError("the width and height must be whole numbers of at least 1.")
    return int(width), int(height)


def _bands(value: Any) -> tuple[int, ...]:
    found = [_number(item) for item in _items(value)]
    if not found or not all(number >= 1 and number % 1 == 0 for number in found):
        raise ValueError(
            f"give band numbers counting from 1, such as 3,2,1, not {one_line(value, 40)}."
        )
    return tuple(map(int, found))


def _bounds(value: Any) -> Bounds:
    left, bottom, right, top = _numbers(value, (4,), "four numbers as left,bottom,right,top")
    if bottom >= top or left == right:
        raise ValueError("they enclose nothing. The order is left,bottom,right,top.")
    return left, bottom, right, top


def _crs(value: Any) -> str:
    crs = parse_crs(value)
    return value.strip() if isinstance(value, str) and not value.strip().isdecimal() else crs.srs


def _output_crs(value: Any) -> str:
    return "utm" if isinstance(value, str) and value.strip().lower() == "utm" else _crs(value)


def _nodata(value: Any) -> int | float | str:
    return "none" if isinstance(value, str) and value.strip().lower() == "none" else _number(value)


def _memory(value: Any) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d*)?) *([kmgt]?)(?:i?b)?", str(value).strip().lower())
    if not match:
        raise ValueError(f"{quoted(value)} is not an amount. Write it like 512MB or 2GB.")
    amount = float(match[1]) * 2 ** _MEMORY_UNITS[match[2]]
    if not _SMALLEST_MEMORY <= amount < math.inf:
        raise ValueError(f"{value} is below the least that works, 16MB. Write it like 512MB.")
    return int(amount)


def _path(value: Any) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or not path.strip() or "\0" in path:
        raise ValueError(f"{one_line(repr(value), 60)} is not a path.")
    return path


def _path_pair(value: Any) -> tuple[str, ...]:
    is_list = isinstance(value, str) and not os.path.lexists(value)
    paths = _paths(_items(value) if is_list else value)
    if len(paths) > 2:
        raise ValueError("give two rasters as x,y, or one that has both as bands.")
    return paths


def _geoid(value: Any) -> float | str:
    try:
        height = _nodata(value)
    except ValueError:
        return _path(value)
    if not isinstance(height, str) and not abs(height) <= 200:
        raise ValueError(
            f"{height} m is no geoid's height. Give one within 200 m, a grid, or none."
        )
    return height


def _scheduler(value: Any) -> str:
    text = str(value).strip()
    if text.lower() != "local" and not re.fullmatch(r"(\w+://)?\S+:\d+", text):
        raise ValueError(f"give local, or an address such as tcp://host:8786, not {quoted(text)}.")
    return "local" if text.lower() == "local" else text


def _paths(value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    paths = tuple(map(_path, value if several else [value]))
    if not paths:
        raise ValueError("the list is empty.")
    return paths


def _settings(value: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        texts = value if isinstance(value, list | tuple) else [value]
        for text in texts:
            if "=" not in str(text):
                raise ValueError(f"write {quoted(text)} as KEY=VALUE.")
        value = dict(str(text).split("=", 1) for text in texts)
    return {
        str(key).strip().upper(): ("YES" if setting else "NO")
        if isinstance(setting, bool)
        else str(setting).strip()
        for key, setting in value.items()
    }


def _chooser(names: tuple[str, ...], aliases: Mapping[str, str]) -> Callable[[Any], str]:
    def choose(value: Any) -> str:
        word = str(value).strip().lower()
        word = aliases.get(word, word)
        if word not in names:
            raise ValueError(
                f"{quoted(value)} is not one of {', '.join(names)}." + suggestion(word, names)
            )
        return word

    return choose


def one_of(names: tuple[str, ...], **aliases: str) -> Group:
    """The annotations of a word from a list, in any letter case."""
    return Group(
        BeforeValidator(_chooser(names, aliases)),
        WithJsonSchema({"enum": [*names, *aliases]}),
        Shown("NAME", names),
    )


def some_of(names: tuple[str, ...], **aliases: str) -> Group:
    """The annotations of an optional list of such words."""
    choose, word = _chooser(names, aliases), {"enum": [*names, *aliases]}
    return Group(
        BeforeValidator(
            lambda value: None if value is None else tuple(map(choose, _items(value) or [value]))
        ),
        WithJsonSchema(
            {"anyOf": [word, {"type": "array", "items": word}, {"type": "string", "pattern": ","}]}
        ),
        Shown("NAME[,NAME...]", names),
    )


_DATA_TYPES = (
    *(f"{kind}{bits}" for bits in (8, 16, 32, 64) for kind in ("uint", "int")),
    *("float16", "float32", "float64", "complex_int16", "complex64", "complex128"),
)
_GDAL_TYPES = {
    "byte": "uint8",
    "cint16": "complex_int16",
    "cfloat32": "complex64",
    "cfloat64": "complex128",
}


def _data_type(value: Any) -> str:
    name = np.dtype(value).name if isinstance(value, type) else value
    return _chooser(_DATA_TYPES, _GDAL_TYPES)(name)


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false.")
    return value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag), Shown("NUMBER")]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_flag), Shown("N")]
PathText = Annotated[str, BeforeValidator(_path), Shown("PATH")]
Paths = Annotated[tuple[str, ...], BeforeValidator(_paths), _accepts("string", "array")]
Crs = Annotated[str, BeforeValidator(_crs), _accepts("string", "integer"), Shown("CRS")]
OutputCrs = Annotated[
    str, BeforeValidator(_output_crs), _accepts("string", "integer"), Shown("CRS")
]
Resolution = Annotated[
    tuple[float, float],
    BeforeValidator(_resolution),
    _accepts("number", "array", "string"),
    Shown("R|X,Y"),
]
Size = Annotated[tuple[int, int], BeforeValidator(_size), _accepts("array", "string"), Shown("W,H")]
Extent = Annotated[Bounds, BeforeValidator(_bounds), _accepts("array", "string"), Shown("L,B,R,T")]
Nodata = Annotated[
    int | float | Literal["none"],
    BeforeValidator(_nodata),
    _accepts("number", "string"),
    Shown("VALUE|none"),
]
Memory = Annotated[int, BeforeValidator(_memory), _accepts("string", "integer"), Shown("AMOUNT")]
Settings = Annotated[
    dict[str, str],
    BeforeValidator(_settings),
    _accepts("object", "array", "string"),
    Shown("KEY=VALUE"),
]
DataType = Annotated[
    str, BeforeValidator(_data_type), WithJsonSchema({"enum": list(_DATA_TYPES)}), Shown("TYPE")
]
Bands = Annotated[
    tuple[int, ...],
    BeforeValidator(_bands),
    _accepts("integer", "array", "string"),
    Shown("N[,N...]"),
]
Scheduler = Annotated[str, BeforeValidator(_scheduler), Shown("ADDRESS|local")]
PathPair = Annotated[
    tuple[str, ...], BeforeValidator(_path_pair), _accepts("string", "array"), Shown("X,Y")
]
Geoid = Annotated[
    float | str, BeforeValidator(_geoid), _accepts("number", "string"), Shown("PATH|NUMBER|none")
]
