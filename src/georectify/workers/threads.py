"""Running work on threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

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
