"""Threads, for work whose result does not depend on how it is shared out."""

import contextvars
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ._notices import abandonment

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 8


def thread_count() -> int:
    """OMP_NUM_THREADS is how joblib, Spark and most schedulers tell a process its share of the machine."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, int(allowed) if allowed.isdecimal() else _MOST_THREADS))


def in_order(work: Callable[[Item], Result], items: Sequence[Item], threaded: bool = True) -> Iterator[Result]:
    threads = thread_count()
    if not threaded or len(items) < 2 or threads < 2:
        yield from map(work, items)
        return
    pool, abandoned = ThreadPoolExecutor(threads), threading.Event()

    def watched(item: Item) -> Result:
        abandonment.set((*abandonment.get(), abandoned))
        return work(item)

    try:
        futures = [pool.submit(contextvars.copy_context().run, watched, item) for item in items][::-1]
        while futures:
            yield futures.pop().result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, with the next one being made while the caller works on this one."""
    if thread_count() < 2:
        yield from items
        return
    source = ([item] for item in items)
    context, pool = contextvars.copy_context(), ThreadPoolExecutor(1)

    def fetch() -> list[Item]:
        return context.run(lambda: next(source, []))

    try:
        coming = pool.submit(fetch)
        while found := coming.result():
            coming = pool.submit(fetch)
            yield found.pop()
    finally:
        pool.shutdown(wait=False)
