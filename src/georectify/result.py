"""What a job did."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from affine import Affine


@dataclass(frozen=True, kw_only=True)
class Result:
    """The output's grid, and what is known about its quality."""

    output: Path
    crs: str | None  # a code such as EPSG:32633, or else WKT
    transform: Affine
    width: int
    height: int
    model: str  # where the source's geometry came from
    operation: str | None  # the PROJ pipeline from the source's CRS to the output's
    valid_fraction: float | None  # of pixels that are valid in any band; None after a dry run
    seconds: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            **{field.name: getattr(self, field.name) for field in fields(self)},
            "output": str(self.output),
            "transform": list(self.transform[:6]),
            "warnings": list(self.warnings),
        }
