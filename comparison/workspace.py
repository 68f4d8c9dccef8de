"""The folder in which a case runs."""

from __future__ import annotations

import filecmp
import shutil
from pathlib import Path

from comparison.folders import ROOT, SAMPLES, WORKSPACE, files_in, real_data


def prepare() -> None:
    """The copies keep their modification times, which go into a batch's records."""
    if WORKSPACE.exists():
        shutil.rmtree(WORKSPACE)
    for name in SAMPLES:
        shutil.copytree(ROOT / name, WORKSPACE / name)
    if folder := real_data():
        (WORKSPACE / "real").symlink_to(folder)


def keep_written_files(destination: Path) -> None:
    """All that is new or changed, so that a stray temporary file counts too."""
    (WORKSPACE / "real").unlink(missing_ok=True)
    for name in SAMPLES:
        for path in files_in(ROOT / name):
            copy = WORKSPACE / name / path
            if copy.exists() and filecmp.cmp(ROOT / name / path, copy):
                copy.unlink()
    WORKSPACE.rename(destination)
