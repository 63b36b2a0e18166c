"""Run pure tasks on threads, in order and with bounded memory."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Callable, TypeVar

from .progress import Progress, silent

Task = TypeVar("Task")
Result = TypeVar("Result")


def available_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_ahead(
    executor: Executor, work: Callable[[Task], Result], tasks: Iterable[Task], ahead: int
) -> Iterator[Result]:
    """Results in the tasks' order, with at most `ahead` of them under way or waiting."""
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(work, task))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def in_order(
    work: Callable[[Task], Result], tasks: Iterable[Task], threads: int
) -> Iterator[Result]:
    """Like `map`, on threads. `tasks` is read on the caller's thread."""
    if threads <= 1:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(threads) as executor:
        yield from run_ahead(executor, work, tasks, 2 * threads)


def run_all(
    work: Callable[[Task], Result], tasks: Sequence[Task], threads: int, progress: Progress = silent
) -> list[Result]:
    results = []
    for result in in_order(work, tasks, min(threads, len(tasks))):
        results.append(result)
        progress(len(results) / len(tasks))
    return results
