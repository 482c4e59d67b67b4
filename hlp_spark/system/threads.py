"""Running work on all cores. Arrow and the kernel release the GIL, so plain threads do.

No work that runs here may itself wait for these threads.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from hlp_spark.system import machine

REQUESTS_AT_ONCE = 16

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def count() -> int:
    """Return the number of threads: one for each core, unless NUMBA_NUM_THREADS sets it."""
    return int(os.environ.get("NUMBA_NUM_THREADS") or machine.cores())


def each(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Like `map`, in parallel. Only a few items are taken before their results are."""
    pending: deque[Future[_Result]] = deque()
    for item in items:
        pending.append(_pool(os.getpid()).submit(work, item))
        if len(pending) > count():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def every(work: Callable[[_Item], _Result], items: list[_Item]) -> list[_Result]:
    """Return all results. A thread that is free takes the next item.

    The calling thread is one of them. So short work is done before another has even woken up.
    """
    pending, results = deque(enumerate(items)), dict[int, _Result]()

    def take_items() -> None:
        try:
            while (item := _next_of(pending)) is not None:
                results[item[0]] = work(item[1])
        finally:
            pending.clear()  # after an error, the others stop too

    helpers = [_pool(os.getpid()).submit(take_items) for _ in range(min(count(), len(items)) - 1)]
    try:
        take_items()
    finally:
        wait(started := [helper for helper in helpers if not helper.cancel()])
    for helper in started:
        helper.result()
    return [results[place] for place in range(len(items))]


def _next_of(items: deque[_Item]) -> _Item | None:
    try:
        return items.popleft()
    except IndexError:
        return None


def waiting(request: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """Return the results of work that mostly waits for a server, and so needs no core each."""
    if len(items) < 2:
        return list(map(request, items))
    with ThreadPoolExecutor(REQUESTS_AT_ONCE, "hlp-spark-request") as pool:
        return list(pool.map(request, items))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(count(), "hlp-spark")
