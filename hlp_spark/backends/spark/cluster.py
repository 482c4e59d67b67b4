"""What a run asks of the cluster itself, which classic and Connect sessions answer differently."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from hlp_spark.system.sessions import Session, is_connect

KEEP_ALIVE_SECONDS = 120.0
_MOST_CORES = 1 << 16


def cores(session: Session) -> int:
    """Return how many tasks can run at once; at least 1, as executors may be yet to come.

    A Connect server tells only its default parallelism, which a setting may have changed.
    """
    if is_connect(session):
        last = session.range(_MOST_CORES).selectExpr("spark_partition_id() AS part")
        return int(last.selectExpr("max(part)").collect()[0][0]) + 1
    context: Any = session.sparkContext._jsc.sc()
    profile = context.resourceProfileManager().defaultResourceProfile()
    return max(int(context.maxNumConcurrentTasks(profile)), 1)


def tag_jobs(session: Session, tag: str) -> Callable[[], None]:
    """Tag this thread's jobs from now on. The function returned cancels them, and ends that."""
    add, remove, cancel = _tag_methods(session)
    add(tag)

    def end() -> None:
        remove(tag)
        cancel(tag)

    return end


@contextmanager
def time_limit(session: Session, seconds: float) -> Iterator[None]:
    """Cancel the job that this thread is waiting for after so many seconds, which then raises."""
    add, remove, cancel = _tag_methods(session)
    timer = threading.Timer(seconds, cancel, [tag := uuid4().hex])
    add(tag)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        remove(tag)


def _tag_methods(session: Session) -> tuple[Callable[[str], object], ...]:
    """Return the methods that add a tag, remove it, and cancel the jobs that have it."""
    if is_connect(session):
        return session.addTag, session.removeTag, session.interruptTag
    context = session.sparkContext
    return context.addJobTag, context.removeJobTag, context.cancelJobsWithTag


@contextmanager
def kept_alive(session: Session) -> Iterator[None]:
    """Keep a Connect server from closing a session as idle, while this process computes."""
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(KEEP_ALIVE_SECONDS):
            with suppress(Exception):  # the run itself will report a server that is gone
                session.range(1).collect()

    if is_connect(session):
        threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
