"""Threads for kernels that free the GIL. No result may depend on their number."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from threading import Event
from typing import Any

_allowed = ContextVar("cores", default=1)


@lru_cache
def threads(workers: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(workers, thread_name_prefix="transitopt")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=threads.cache_clear)


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def allowing(cores: int) -> Iterator[None]:
    """Let `shared_out` use some cores, when it is called from this thread."""
    before = _allowed.set(cores)
    try:
        yield
    finally:
        _allowed.reset(before)


def shared_out(
    work: Callable[[Any], Any], items: Iterable[Any], worth_it: bool = True
) -> list[Any]:
    """The work's results in order."""
    return list(begun(work, items, worth_it))


def begun(work: Callable[[Any], Any], items: Iterable[Any], worth_it: bool = True) -> Iterator[Any]:
    """The same, but this thread may go on with Python of its own before it reads them."""
    cores = _allowed.get()
    running = Event()
    items = list(items)
    if cores == 1 or not (worth_it and items):
        return map(work, items)

    def announced(item: Any) -> Any:
        running.set()
        return work(item)

    results = threads(cores).map(announced, items)
    running.wait()  # Else the first would wait for the GIL for milliseconds.
    return results
