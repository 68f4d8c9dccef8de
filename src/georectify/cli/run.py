"""georectify run"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from georectify.batch.expansion import load_jobs
from georectify.batch.runner import BatchWatcher, run_jobs
from georectify.cli.messages import FAILED, print_json, print_warnings
from georectify.cli.parameters import command
from georectify.cli.progress import JobBar, progress_bars
from georectify.cli.summaries import data_size, grid_line, print_table
from georectify.errors import one_line
from georectify.options import BatchOptions
from georectify.pipeline.running.task import Watcher
from georectify.result import BatchResult, JobOutcome, grid_of

if TYPE_CHECKING:
    from rich.progress import Progress


@command(BatchOptions.model_fields)
@click.argument(
    "paths",
    nargs=-1,
    required=True,
    metavar="JOBS.yaml...",
    type=click.Path(readable=False, path_type=Path),
)
def run(
    paths: tuple[Path, ...], as_json: bool = False, quiet: bool = False, **options: Any
) -> None:
    """Run the jobs in job files, skipping those that are already done.

    Options given here override the files'. With --overwrite, every job is done again.
    """
    jobs = load_jobs(paths, BatchOptions(**options).as_given())
    with progress_bars(not quiet) as bars:
        batch = run_jobs(jobs, _Bars(bars, len(jobs)))
    if as_json:
        print_json(batch.to_dict())
    elif not quiet:
        _print_summary(batch)
    _print_trouble(batch, quiet)
    if batch.failed:
        raise SystemExit(FAILED)


def _print_summary(batch: BatchResult) -> None:
    rows = list(map(_row, batch.jobs))
    print_table(("Job", "Status", "Grid", "Size", "Valid", "Seconds", "Output"), rows)
    counts = Counter(row[1] for row in rows)
    click.echo(", ".join(f"{count} {status}" for status, count in counts.items()))


def _row(outcome: JobOutcome) -> tuple[str, ...]:
    result = outcome.result
    if result is None:
        return outcome.name, outcome.status, "", "", "", "", ""
    planned = outcome.status == "done" and result.valid_fraction is None
    return (
        outcome.name,
        "planned" if planned else outcome.status,
        grid_line(grid_of(result)),
        data_size(result),
        "" if result.valid_fraction is None else f"{result.valid_fraction:.0%}",
        f"{result.seconds:.1f}",
        _short(result.output or Path()),
    )


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _print_trouble(batch: BatchResult, quiet: bool) -> None:
    if not quiet:
        print_warnings(batch.warnings)
    for outcome in batch.failed:
        click.echo(f"Error: {one_line(outcome.name, 60)}: {outcome.error}", err=True)


class _Bars(BatchWatcher):
    """One bar for the jobs, and one for the tiles of each job that is running."""

    def __init__(self, bars: Progress | None, jobs: int) -> None:
        super().__init__()
        self._bars = bars
        self._verbose = click.get_current_context().meta["verbose"]
        self._task = bars.add_task(f"{jobs} jobs", total=jobs) if bars else None

    @contextmanager
    def watching(self, name: str) -> Iterator[Watcher]:
        with closing(JobBar(self._bars, name, self._verbose)) as bar:
            yield bar

    def finished(self, outcome: JobOutcome) -> None:
        if self._bars and self._task is not None:
            self._bars.advance(self._task)
