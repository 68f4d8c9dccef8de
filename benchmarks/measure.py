"""Timing whole processes, and calls."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

# A child's peak memory starts from its parent's, so a small process does the launching.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - started, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""
_MEGABYTES_PER_UNIT = 1e-6 if sys.platform == "darwin" else 1024e-6


@dataclass
class Timings:
    runs: list[float] = field(default_factory=list)
    megabytes: float | None = None

    @property
    def seconds(self) -> float:
        return statistics.median(self.runs)


@dataclass(frozen=True)
class Row:
    """One line of the table."""

    case: str
    peer_name: str
    ours: Timings
    peer: Timings
    agreement: str


def time_processes(
    commands: Sequence[Sequence[object]], prepare: Callable[[int], None], runs: int
) -> list[Timings]:
    """The commands take turns, so that a slow spell of the machine falls on all alike."""
    timings = [Timings() for _ in commands]
    for _ in range(runs):
        for place, (command, timing) in enumerate(zip(commands, timings, strict=True)):
            prepare(place)
            os.sync()  # or the last run's writing would be charged to this one
            launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
            printed = subprocess.run(launch, stdout=subprocess.PIPE, text=True, check=True).stdout
            seconds, memory = map(float, printed.split()[-2:])
            timing.runs.append(seconds)
            timing.megabytes = max(timing.megabytes or 0, memory * _MEGABYTES_PER_UNIT)
    return timings


def time_calls(calls: Sequence[Callable[[], object]], runs: int) -> list[Timings]:
    """The same within this process, after one call of each to warm up."""
    timings = [Timings() for _ in calls]
    for run in range(runs + 1):
        for call, timing in zip(calls, timings, strict=True):
            started = time.perf_counter()
            call()
            timing.runs += [time.perf_counter() - started] * bool(run)
    return timings
