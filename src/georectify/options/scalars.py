"""Flags, numbers and texts in any form that pydantic reads. An integer is a count, from 1."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from georectify.errors import one_line
from georectify.options.parsing import not_a_flag

_RULES = {
    float: (Field(allow_inf_nan=False), BeforeValidator(not_a_flag)),
    int: (Field(ge=1), BeforeValidator(not_a_flag)),
}


def converted(value: Any, wanted: type, is_optional: bool, limits: Mapping[str, float]) -> Any:
    try:
        return _adapter(wanted, is_optional, **limits).validate_python(value)
    except ValidationError as error:
        detail = error.errors()[0]
    if detail["type"] == "value_error":
        raise ValueError(str(detail["ctx"]["error"]))
    rule = detail["msg"].split(",")[0].replace("Input", "it", 1)
    raise ValueError(f"{rule}, not {one_line(repr(detail['input']), 40)}.")


def schema_of(wanted: type, is_optional: bool, limits: Mapping[str, float]) -> dict[str, Any]:
    return _adapter(wanted, is_optional, **limits).json_schema()


@cache
def _adapter(wanted: type, is_optional: bool, **limits: Any) -> TypeAdapter[Any]:
    rules = _RULES.get(wanted, (Field(),))
    annotation: Any = Annotated[wanted, Field(**limits), *rules]
    if is_optional:
        annotation = Annotated[Annotated[wanted, *rules] | None, Field(**limits)]
    return TypeAdapter(annotation)
