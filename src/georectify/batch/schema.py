"""The JSON Schema of the job file."""

from typing import Any

from georectify.batch.job_file import VERSION
from georectify.options import JobOptions
from georectify.options.fields import OptionField


def job_file_schema() -> dict[str, Any]:
    keys = {name: _nullable(field) for name, field in JobOptions.model_fields.items()}
    keys["name"] = {
        "type": ["string", "number"],
        "description": "What the run's table calls the job.",
    }
    hyphenated = {
        f"^{name.replace('_', '-')}$": schema for name, schema in keys.items() if "_" in name
    }
    job = {"$ref": "#/definitions/job"}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "georectify job file",
        "type": "object",
        "properties": {
            "version": {"const": VERSION, "description": "The version of this format."},
            "defaults": job,
            "jobs": {"type": "array", "minItems": 1, "items": job},
        },
        "required": ["jobs"],
        "additionalProperties": False,
        "definitions": {
            "job": {
                "type": "object",
                "properties": keys,
                "patternProperties": hyphenated,
                "additionalProperties": False,
            }
        },
    }


def _nullable(field: OptionField) -> dict[str, Any]:
    """An empty value takes back a default."""
    notes: dict[str, Any] = {"description": field.description}
    if field.default not in (None, ...):
        notes["default"] = field.default
    rule = field.schema()
    forms = [form for form in rule.get("anyOf", [rule]) if form != {"type": "null"}]
    return notes | {"anyOf": [*forms, {"type": "null"}]}
