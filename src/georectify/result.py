"""What a job did."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from affine import Affine


@dataclass(frozen=True, kw_only=True)
class Result:
    """The output's grid, and what is known about its quality."""

    output: Path
    crs: str | None  # a code such as EPSG:32633, or else WKT
    transform: Affine
    width: int
    height: int
    bands: int
    dtype: str
    model: str  # where the source's geometry came from
    operation: str | None  # the PROJ pipeline from the source's CRS to the output's
    seconds: float
    valid_fraction: float | None = None  # of pixels valid in any band; None if nothing was written
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            **{field.name: getattr(self, field.name) for field in fields(self)},
            "output": str(self.output),
            "transform": list(self.transform[:6]),
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, kw_only=True)
class JobOutcome:
    """One job of a batch. It has an error if it failed, and otherwise a result."""

    name: str
    status: Literal["done", "skipped", "failed"]
    error: str | None = None
    result: Result | None = None


@dataclass(frozen=True)
class BatchResult:
    """The outcomes of a batch, in the order of its files."""

    jobs: tuple[JobOutcome, ...]

    @property
    def failed(self) -> tuple[JobOutcome, ...]:
        return tuple(job for job in self.jobs if job.status == "failed")

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all the jobs, each once."""
        results = (job.result for job in self.jobs if job.result)
        return tuple(dict.fromkeys(warning for result in results for warning in result.warnings))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "jobs": [
                {**vars(job), "result": job.result and job.result.to_dict()} for job in self.jobs
            ]
        }
