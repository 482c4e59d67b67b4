"""Two things that a Python worker of Spark does so that a short task stays short."""

import gc
import os
import socket
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from hlp_spark.compiled.xxhash import hashes


def begin_task() -> None:
    """Call this before a task reads its input.

    Spark's JVM holds back a small input until the worker has acknowledged the task's header, and
    Linux delays that by 40 ms unless it is asked not to.
    """
    for connection in _connections():
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    _settle()


@cache
def _connections() -> list[socket.socket]:
    """Return this worker's own sockets, among which is the one to its JVM. Linux lists them."""
    found = []
    for descriptor in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            if descriptor.is_socket():
                found.append(socket.socket(fileno=os.dup(int(descriptor.name))))
    return found


@cache
def _settle() -> None:
    """Spark collects a worker's garbage after each task. Walking through all of Numba's objects
    would take longer than many a task does, so those that it has by now are left out."""
    hashes(0, np.zeros(1, np.int64))  # Numba loads much of itself for its first call
    gc.collect()
    gc.freeze()
