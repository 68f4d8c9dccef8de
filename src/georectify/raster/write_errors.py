"""Noticing failed writes that rasterio does not raise.

It ignores errors while it closes a file, and those of blocks that were compressed on other
threads. GDAL reports most of them only to the log, and the failure of its last flush not at all.
"""

from __future__ import annotations

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LOGGERS = [logging.getLogger(name) for name in ("rasterio._err", "rasterio._env")]
_PROBE_BYTES = 128 << 10  # more than GDAL holds back in its buffers


class _Trap(logging.Filter):
    """Hears rasterio's errors, which it logs as INFO, without changing what others hear."""

    def __init__(self) -> None:
        super().__init__()
        self.errors_by_thread: dict[int | None, list[str]] = {}
        self.lock = threading.Lock()
        self._levels: dict[str, tuple[int, int]] = {}  # each logger's own and effective level

    def install(self) -> None:
        for logger in _LOGGERS:
            self._levels[logger.name] = logger.level, logger.getEffectiveLevel()
            logger.addFilter(self)
            logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))

    def remove(self) -> None:
        for logger in _LOGGERS:
            logger.setLevel(self._levels[logger.name][0])
            logger.removeFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        errors = self.errors_by_thread.get(threading.get_ident())
        if errors is not None and "signalled an error" in str(record.msg):
            errors.append(record.getMessage().partition("msg=")[2].strip("'\""))
        return record.levelno >= self._levels[record.name][1]


_trap = _Trap()


@contextmanager
def logged_errors() -> Iterator[list[str]]:
    """A list that collects the errors that GDAL signals on this thread."""
    errors: list[str] = []
    with _trap.lock:
        if not _trap.errors_by_thread:
            _trap.install()
        _trap.errors_by_thread[threading.get_ident()] = errors
    try:
        yield errors
    finally:
        with _trap.lock:
            del _trap.errors_by_thread[threading.get_ident()]
            if not _trap.errors_by_thread:
                _trap.remove()


def check_room(path: Path) -> None:
    """Raise the system's own error if the file cannot grow, and so may have been cut short."""
    size = path.stat().st_size
    with path.open("ab") as file:
        file.write(os.urandom(_PROBE_BYTES))
    os.truncate(path, size)
