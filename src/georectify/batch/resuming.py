"""Run one job of a batch, unless it is already done. Threads and Dask workers both call this."""

import time
from pathlib import Path

from georectify.batch.expansion import NamedJob
from georectify.batch.record import Record, fingerprint_of, is_report, read_record, record_tags
from georectify.errors import StoppedError, describe_failure
from georectify.options import JobOptions
from georectify.outputs import sweep
from georectify.outputs.provenance import recorded_levels
from georectify.pipeline.planning.plan import Plan
from georectify.pipeline.running.task import Task, Watcher
from georectify.result import JobOutcome, Result, in_plain_text


def attempt(named: NamedJob, watcher: Watcher) -> JobOutcome:
    """A failure is an outcome, so that it does not stop the other jobs."""
    try:
        return _resume(named, watcher)
    except StoppedError:
        raise
    except Exception as error:
        watcher.failed(error)
        return JobOutcome(name=named.name, status="failed", error=str(describe_failure(error)))


def _resume(named: NamedJob, watcher: Watcher) -> JobOutcome:
    job, started = named.job, time.perf_counter()
    if not job.dry_run:
        for path in job.written_files().values():
            sweep(Path(path))
    # Taken before any reading, so that an input which changes meanwhile is seen as changed.
    fingerprint = fingerprint_of(job)
    record = read_record(job.output)
    if record and not job.overwrite and _is_current(record, fingerprint) and _has_report(job):
        result = Result(
            **record.written.target.facts(),
            output=Path(job.output),
            model=record.model,
            operation=record.written.tags.get("GEORECTIFY_OPERATION"),
            overview_levels=recorded_levels(record.written.tags),
            seconds=time.perf_counter() - started,
        )
        return JobOutcome(name=named.name, status="skipped", result=result)

    def tags(plan: Plan) -> dict[str, str]:
        return record_tags(job.output, fingerprint, plan.model)

    ours = ("output",) * bool(record) + ("report",) * bool(job.report and is_report(job.report))
    task = Task(job, watcher, tags, named.warnings, ours)
    return JobOutcome(name=named.name, status="done", result=in_plain_text(task.run()))


def _is_current(record: Record, fingerprint: str | None) -> bool:
    return fingerprint is not None and record.fingerprint == fingerprint and record.written.complete


def _has_report(job: JobOptions) -> bool:
    """A report is written last, so one older than the output is of an earlier run."""
    if not job.report:
        return True
    report, output = Path(job.report), Path(job.output)
    return is_report(job.report) and report.stat().st_mtime >= output.stat().st_mtime
