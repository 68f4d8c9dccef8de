"""A commit's results are used again while all that they depend on stays the same."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

from comparison.cases import Case
from comparison.folders import ROOT, SAMPLES, files_in, real_data
from comparison.running import ended_as_meant, run
from comparison.sides import Side

VARIABLE_PREFIXES = ("GEORECTIFY_", "GDAL_", "CPL_", "PROJ_", "OPENBLAS_", "PYTHON", "LANG", "LC_")


def results_of(commit: Side) -> Path:
    return commit.home.with_name("results")


def run_once(case: Case, side: Side) -> Path:
    result = results_of(side) / case.name
    stamp = result / "circumstances"
    if not stamp.exists() or stamp.read_text() != _circumstances():
        run(case, side, result)
        if ended_as_meant(case, result):
            stamp.write_text(_circumstances())
    return result


@cache
def _circumstances() -> str:
    libraries = sorted(f"{library.name} {library.version}" for library in distributions())
    variables = sorted(item for item in os.environ.items() if item[0].startswith(VARIABLE_PREFIXES))
    folders = [ROOT / "comparison", *(ROOT / name for name in SAMPLES), real_data()]
    states = [_states(folder) for folder in folders if folder]
    everything = (sys.version, os.cpu_count(), libraries, variables, states)
    return hashlib.sha256(repr(everything).encode()).hexdigest()


def _states(folder: Path) -> list[tuple[Path, int, int]]:
    paths = (folder / path for path in files_in(folder) if path.suffix != ".pyc")
    return [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
