"""The JSON Schema of the job file."""

from typing import Any

from georectify.batch.job_file import VERSION
from georectify.options import JobOptions


def job_file_schema() -> dict[str, Any]:
    options = JobOptions.model_json_schema()["properties"]
    keys = {name: _nullable(schema) for name, schema in options.items()}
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


def _nullable(schema: dict[str, Any]) -> dict[str, Any]:
    """An empty value takes back a default."""
    notes = {key: schema[key] for key in ("description", "default") if schema.get(key) is not None}
    rule = {key: schema[key] for key in schema if key not in ("description", "default", "title")}
    forms = [form for form in rule.get("anyOf", [rule]) if form != {"type": "null"}]
    return notes | {"anyOf": [*forms, {"type": "null"}]}
