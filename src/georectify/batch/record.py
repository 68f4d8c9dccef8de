"""The record in an output of what it was made from, by which a finished job is skipped.

It is the tag GEORECTIFY_RECORD: JSON with a `version`. Every later release must read version 1.
"""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from georectify.options import JobOptions
from georectify.outputs import Written, decisive_options, inspect_output
from georectify.raster.files import files_of
from georectify.raster.names import is_plain_file

VERSION = 1
_TAG = "GEORECTIFY_RECORD"
_SAMPLED_BYTES = 64 << 10


@dataclass(frozen=True)
class Record:
    fingerprint: str | None
    model: str
    written: Written


def record_tags(output: str, fingerprint: str | None, model: str) -> dict[str, str]:
    record = {"version": VERSION, "file": Path(output).name}
    return {_TAG: json.dumps(record | {"fingerprint": fingerprint, "model": model})}


def read_record(output: str) -> Record | None:
    """None unless a batch wrote this very file. Other programs copy tags along with pixels."""
    if not (written := inspect_output(output)):
        return None
    try:
        record = json.loads(written.tags[_TAG])
        if (record["version"], record["file"]) == (VERSION, Path(output).name):
            return Record(record["fingerprint"], str(record["model"]), written)
    except (LookupError, TypeError, ValueError):
        pass
    return None


def is_ours(output: str) -> bool:
    return read_record(output) is not None


def is_report(path: str) -> bool:
    try:
        with Path(path).open("rb") as file:
            return b'<meta name="generator" content="georectify' in file.read(2000)
    except OSError:
        return False


def fingerprint_of(job: JobOptions) -> str | None:
    """A digest of the options and the state of every input; None if some state cannot be known.

    Paths count from the output's folder, so a project can be moved as a whole.
    """
    folder = Path(job.output).parent

    def relative(path: str) -> str:
        return Path(os.path.relpath(path, folder)).as_posix() if is_plain_file(path) else path

    files = {file for path in (*job.source, *job.other_files()) for file in files_of(path)}
    states = {relative(file): _state(file) for file in files}
    if None in states.values():
        return None
    portable = job.with_paths(lambda _, path: relative(path))
    options = decisive_options(portable) | {"source": [relative(path) for path in job.source]}
    return hashlib.sha256(json.dumps([options, states], sort_keys=True).encode()).hexdigest()


def _state(name: str) -> list[Any] | None:
    """Size, time and a digest of both ends: a digest of all would cost as much as the job."""
    if name.removeprefix("/vsicurl/").startswith(("http://", "https://")):
        return _remote_state(name.removeprefix("/vsicurl/"))
    try:
        with Path(name).open("rb") as file:
            status, ends = os.fstat(file.fileno()), file.read(_SAMPLED_BYTES)
            file.seek(max(status.st_size - _SAMPLED_BYTES, len(ends)))
            digest = hashlib.sha256(ends + file.read()).hexdigest()
            return [status.st_size, status.st_mtime_ns, digest]
    except (OSError, ValueError):
        return None


def _remote_state(url: str) -> list[Any] | None:
    from http.client import HTTPException
    from urllib.request import Request, urlopen

    if "@" in url.split("/")[2]:  # urllib would take the user's name for part of the host's
        return None
    try:
        with urlopen(Request(url, method="HEAD"), timeout=30) as reply:
            state = [reply.headers[key] for key in ("Content-Length", "ETag", "Last-Modified")]
    except (OSError, ValueError, HTTPException):
        return None
    return state if any(state[1:]) else None
