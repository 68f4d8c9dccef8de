"""Where the inputs are, and where the work is done."""

from __future__ import annotations

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build" / "compare"
# Both sides run here in turn, so that the paths in their tags and messages agree.
WORKSPACE = BUILD / "workspace"
SAMPLES = ("configs", "data")
REAL_DATA_VARIABLE = "GEORECTIFY_TEST_DATA"


def real_data() -> Path | None:
    folder = os.environ.get(REAL_DATA_VARIABLE)
    return Path(folder).resolve() if folder else None


def files_in(folder: Path) -> list[Path]:
    """At any depth, and relative to the folder."""
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
