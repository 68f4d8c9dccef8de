"""Rectifying files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from georectify.errors import emit
from georectify.options import JobOptions
from georectify.pipeline.run import run_job
from georectify.result import Result

PathLike = str | os.PathLike[str]


class Job(JobOptions):
    """A source, an output and options. It is checked when it is made, and cannot be changed."""

    if TYPE_CHECKING:
        # Options take more types than they hold, so a checker must not derive this from them.
        def __init__(self, **options: Any) -> None: ...

    def run(self) -> Result:
        """Write the output. The result's warnings are also raised as `GeorectifyWarning`."""
        result = run_job(self)
        emit(result.warnings)
        return result


def rectify(source: PathLike | Sequence[PathLike], output: PathLike, **options: Any) -> Result:
    """Rectify `source` into the GeoTIFF `output`. The options are those of `Job`."""
    result = run_job(Job(source=source, output=output, **options))
    emit(result.warnings)
    return result
