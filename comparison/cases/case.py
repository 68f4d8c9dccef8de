"""A case: some runs of Python, in a folder with `configs`, `data` and perhaps `real`."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Case:
    name: str
    commands: list[list[str]]
    status: int = 0  # with which every command is meant to end
    files: dict[str, str] = field(default_factory=dict)  # texts to write first
    job_file: str | None = None  # a batch that one side finishes, and the other must skip

    @property
    def needs_real_data(self) -> bool:
        return any("real/" in argument for command in self.commands for argument in command)


def command(name: str, *lines: str, status: int = 0, files: dict[str, str] | None = None) -> Case:
    return Case(name, [_arguments(line) for line in lines], status, files or {})


def batch(name: str, job_file: str) -> Case:
    return Case(name, [_arguments(f"run {shlex.quote(job_file)}")], job_file=job_file)


def script(name: str, module: str) -> Case:
    return Case(name, [["-m", f"comparison.calls.{module}"]])


def _arguments(line: str) -> list[str]:
    return ["-m", "georectify", *shlex.split(line)]
