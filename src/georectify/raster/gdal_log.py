"""Hearing what GDAL tells only to the log.

rasterio ignores errors while it closes a file, and those of blocks that were compressed on other
threads. Without this, a full disk could pass unnoticed.
"""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGERS = [logging.getLogger(name) for name in ("rasterio._err", "rasterio._env")]


class _Trap(logging.Filter):
    """Hears rasterio's errors, which it logs as INFO, without changing what others hear."""

    def __init__(self) -> None:
        super().__init__()
        self.listeners: dict[int, tuple[list[str], bool]] = {}  # by thread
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
        messages, warnings = self.listeners.get(threading.get_ident(), (None, False))
        is_warning = warnings and record.levelno == logging.WARNING
        if messages is not None and (is_warning or "signalled an error" in str(record.msg)):
            arguments = record.args if isinstance(record.args, tuple) else ()
            messages.append(str(arguments[-1]) if arguments else record.getMessage())
        return record.levelno >= self._levels[record.name][1]


_trap = _Trap()


@contextmanager
def logged_messages(warnings: bool = False) -> Iterator[list[str]]:
    """A list that collects GDAL's errors on this thread, and if asked its warnings."""
    messages: list[str] = []
    with _trap.lock:
        if not _trap.listeners:
            _trap.install()
        _trap.listeners[threading.get_ident()] = messages, warnings
    try:
        yield messages
    finally:
        with _trap.lock:
            del _trap.listeners[threading.get_ident()]
            if not _trap.listeners:
                _trap.remove()
