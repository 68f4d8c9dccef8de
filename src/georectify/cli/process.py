"""Starting and ending quickly, in ways that only the owner of a process may choose."""

import atexit
import dataclasses
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any


@contextmanager
def quick_imports() -> Iterator[None]:
    """Importing makes many objects and no garbage, so collecting it only costs time."""
    gc.disable()
    with _dataclass_methods_deferred():
        yield
    gc.freeze()
    gc.enable()


@contextmanager
def _dataclass_methods_deferred() -> Iterator[None]:
    """Before 3.13, Python compiles six methods for a frozen dataclass, one by one.

    That is a tenth of a small job's time, and most of them are never called.
    """
    names = vars(dataclasses)
    if "_create_fn" not in names:
        yield
        return
    create = names["_create_fn"]

    def create_later(name: str, *text: Any, **scope: Any) -> Callable[..., Any]:
        method = cache(partial(create, name, *text, **scope))

        def stand_in(*given: Any) -> Any:
            return method()(*given)

        stand_in.__name__ = name
        return method() if name == "__init__" else stand_in

    names["_create_fn"] = create_later
    try:
        yield
    finally:
        names["_create_fn"] = create


@contextmanager
def quick_exit() -> Iterator[None]:
    """After a success, end the process without taking every module and object apart.

    Threads are still waited for, and the exit handlers that the block registers still run.
    """
    has_succeeded = False

    @atexit.register
    def leave() -> None:
        if has_succeeded:
            with suppress(OSError, ValueError):  # the usual way out then reports it
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()
                os._exit(0)

    try:
        yield
    except SystemExit as ending:
        has_succeeded = ending.code == 0
        raise
