"""The public names, and the functions that work on files."""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable
from typing import Any

import georectify
from comparison.calls.showing import show, show_error


def parameters(value: object) -> list[str]:
    """Without annotations, which name submodules."""
    if not callable(value) or (isinstance(value, type) and issubclass(value, Exception)):
        return []
    return [
        str(parameter.replace(annotation=parameter.empty))
        for parameter in inspect.signature(value).parameters.values()
    ]


def as_json(function: Callable[..., Any], *arguments: Any, **options: Any) -> str:
    return json.dumps(function(*arguments, **options).to_dict())


def main() -> None:
    for name in sorted(georectify.__all__):
        show(name, parameters, getattr(georectify, name))
    job = georectify.Job(source="data/landscape.tif", output="out/job.tif", resolution=200)
    show("Job", as_json, job.run)
    show("rectify", as_json, georectify.rectify, "data/satellite.tif", "out/a.tif", size=(90, 80))
    show("run_batch", as_json, georectify.run_batch, "configs/cutline.yaml")
    show_error("existing output", job.run)
    show_error("contradiction", georectify.Job, source="a", output="b", resolution=1, size=(1, 1))


if __name__ == "__main__":
    main()
