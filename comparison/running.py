"""Running a case on one side. Its result is a folder: what it printed, and what it wrote."""

from __future__ import annotations

import json
import shutil
from pathlib import Path

from comparison import workspace
from comparison.cases import Case
from comparison.folders import WORKSPACE
from comparison.sides import Side


def run(case: Case, side: Side, result: Path) -> Path:
    if result.exists():
        shutil.rmtree(result)
    result.mkdir(parents=True)
    workspace.prepare()
    for name, text in case.files.items():
        (WORKSPACE / name).write_text(text)
    done = [side.python(command, WORKSPACE) for command in case.commands]
    workspace.keep_written_files(result / "files")
    steps = [
        {"exit status": step.returncode, "stdout": step.stdout, "stderr": step.stderr}
        for step in done
    ]
    (result / "steps.json").write_text(json.dumps(steps, indent=2))
    return result


def steps_of(result: Path) -> list[dict[str, int | str]]:
    return json.loads((result / "steps.json").read_text())


def ended_as_meant(case: Case, result: Path) -> bool:
    """A case that breaks in the same way on both sides shows nothing."""
    return all(step["exit status"] == case.status for step in steps_of(result))


def not_skipped(case: Case, side: Side, finished: Path) -> list[str]:
    """What `side` fails to skip in a batch that the other side has finished."""
    workspace.prepare()
    shutil.copytree(finished / "files", WORKSPACE, dirs_exist_ok=True)
    done = side.python(["-m", "georectify", "run", str(case.job_file), "--json"], WORKSPACE)
    if done.returncode:
        return [f"resuming: exit status {done.returncode}"]
    return [
        f"resuming: {job['name']} was {job['status']}, not skipped"
        for job in json.loads(done.stdout)["jobs"]
        if job["status"] != "skipped"
    ]
