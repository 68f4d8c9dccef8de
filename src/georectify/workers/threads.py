"""Running work on threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[[Item], Outcome], items: Iterable[Item], threads: int, ahead: int
) -> Generator[Outcome]:
    """Like `map`, with up to `ahead` outcomes in the making. Closing it waits for the threads."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="georectify")
    pending: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


class Backlog:
    """Work for other threads, whose outcomes this thread takes in order. Close it."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="georectify")
        self._pending: deque[tuple[Future[Any], Callable[[Any], None]]] = deque()

    def add(self, work: Callable[[], Outcome], take: Callable[[Outcome], None]) -> None:
        if self._threads == 1:
            take(work())
        else:
            self._pending.append((self._pool.submit(work), take))
            self.finish(leave=self._threads + 1)

    def finish(self, leave: int = 0) -> None:
        while len(self._pending) > leave:
            outcome, take = self._pending.popleft()
            take(outcome.result())

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def shielded(work: Callable[[], Outcome], stop: threading.Event) -> Outcome:
    """Do `work` where Ctrl-C cannot strike, and on Ctrl-C set `stop` and let it tidy up.

    An interrupt in the middle of GDAL's callbacks would be lost, and one in the middle of the
    tidying would leave litter.
    """
    with ThreadPoolExecutor(1, thread_name_prefix="georectify") as pool:
        try:
            outcome = pool.submit(work)
            while not wait([outcome], timeout=0.2).done:  # a wait without end is deaf on Windows
                pass
            return outcome.result()
        finally:
            stop.set()
