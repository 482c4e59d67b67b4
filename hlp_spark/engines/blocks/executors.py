"""A run's use of the executors: its Spark jobs, and what they leave in the caches."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark import cluster
from hlp_spark.backends.spark.python_tasks import map_in_arrow
from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.engines.blocks import blobs, messages, tasks
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.messages import Message
from hlp_spark.engines.blocks.replicated_arrays import ReplicatedArrays, TaskPayload
from hlp_spark.engines.kernel.arrays import Array, Journal
from hlp_spark.logs import label_jobs, log
from hlp_spark.system.sessions import is_connect, is_one_machine

_Result = TypeVar("_Result")

_LOCAL_RETRIES = 3
_DEAD_WORKER = re.compile("Python worker (exited unexpectedly|failed)|Broken pipe|Connection reset")
_SWEEP_SECONDS = (0.0, 0.3, 1.0)
MOST_SWEEP_SECONDS = 30.0
"""A job waits for ever on a cluster whose executors are gone, or are all busy."""


class Executors:
    """Starts the Spark jobs of a run on `blocks`, and clears the executors' caches at its end.

    Attributes:
        mounted: A scratch folder that Python opens on the driver and on all executors, if any.
        capacity: Says how many arcs of active nodes the driver may hold, given the number of nodes.
        cores: How many tasks can run at once, when that was last asked.
        holders: The executors that have answered for an item, by `Cache.executor_id`.
    """

    def __init__(
        self, scratch: SparkScratch, mounted: Path | None, capacity: Callable[[int], int]
    ) -> None:
        self.scratch, self.session = scratch, scratch.spark
        self.mounted, self.capacity = mounted, capacity
        self.cores, self.holders = cluster.cores(self.session), set[int]()
        self._run, self._issued, self._live = uuid4().hex, 0, set[int]()
        self._idle_rows: dict[int, DataFrame] = {}
        self._publish = partial(blobs.publish, session=self.session, mounted=mounted)
        self._replicated = ReplicatedArrays(self._publish, self._issue)
        scratch.on_exit(self._close)
        self._cancel_jobs = cluster.tag_jobs(self.session, self._run)

    @property
    def cache(self) -> Cache:
        """A snapshot of the live entries, for a task.

        Spark may run that task again much later. It then deletes only what was released before now.
        """
        return Cache(self._run, frozenset(self._live | self._replicated.entries), self._issued)

    def count_cores(self) -> int:
        """Ask anew, as executors come and go."""
        self.cores = cluster.cores(self.session)
        return self.cores

    def new_entry(self) -> int:
        """Return an entry whose files the executors keep until `release`."""
        self._live.add(entry := self._issue())
        return entry

    def new_job(self) -> int:
        """Return a number above all earlier ones, for `Cache.claim`."""
        return self._issue() + 1

    def release(self, entry: int) -> None:
        self._live.discard(entry)

    @contextmanager
    def payload(self, value: object, changing: Sequence[Journal] = ()) -> Iterator[TaskPayload]:
        payload = self._replicated.payload(value, changing)
        try:
            yield payload
        finally:
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                payload.content.release()

    def on_each_core(self, at_least: int = 0) -> DataFrame:
        """Return a row for each core. Spark cannot address an executor, but on a cluster that is
        otherwise idle it starts all these tasks at once, and so some on each."""
        count = max(self.cores if is_connect(self.session) else self.count_cores(), at_least)
        if count not in self._idle_rows:
            self._idle_rows[count] = self.session.range(0, count, 1, count)
        return self._idle_rows[count]

    def shuffled(self, sent: DataFrame, blocks: int) -> DataFrame:
        """Return messages with those for block `n` in partition `n`."""
        partition_keys = F.expr(f"array({', '.join(map(str, _partition_keys(blocks)))})")
        return sent.repartition(blocks, partition_keys[F.col("block")])

    def run(self, job: Callable[[], _Result]) -> _Result:
        """A cluster retries a task whose Python worker has died. Local mode fails the job."""
        may_be_local = is_connect(self.session) or is_one_machine(self.session)
        for _ in range(_LOCAL_RETRIES * may_be_local):
            try:
                return job()
            except Exception as error:
                if not _DEAD_WORKER.search(str(error)):
                    raise
                log.warning("A Python worker of Spark died. Running its job again.")
        return job()

    def received(self, sent: DataFrame) -> Iterator[Message]:
        """Run a job, and yield the messages that it gives."""
        return messages.from_rows(self.run(partial(_collected, sent)).to_batches())

    def _issue(self) -> int:
        self._issued += 1
        return self._issued - 1

    def _close(self) -> None:
        for step in (self._cancel_jobs, self._replicated.release, self._sweep):
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                step()

    def _sweep(self) -> None:
        """Send tasks until each executor that has cached something has had one."""
        if not self._issued:
            return
        label_jobs("Clearing the executors' caches")
        with cluster.time_limit(self.session, MOST_SWEEP_SECONDS):
            for seconds in _SWEEP_SECONDS:
                rows = self.on_each_core(2 * self.cores if seconds else 0)
                task = partial(tasks.sweep, self.cache, seconds)
                swept = self.run(map_in_arrow(rows, task, "executor_id long").collect)
                self.holders -= {row["executor_id"] for row in swept}
                if not self.holders:
                    return
        log.debug("Some executors were busy or are gone. Spark removes a cache with its executor.")


def _collected(rows: DataFrame) -> pa.Table:
    if hasattr(type(rows), "toArrow"):
        return rows.toArrow()
    found = rows.collect()  # before PySpark 4
    columns = zip(*found, strict=True) if found else [[]] * len(rows.columns)
    return pa.table(list(map(list, columns)), rows.columns)


def _partition_keys(blocks: int) -> Array:
    """Return for each partition a number that Spark's `repartition` sends there.

    It goes by the Murmur3 hash, so the blocks' own numbers would pile up in some partitions.
    """

    def rotated(bits: Array, by: int) -> Array:
        return bits << np.uint32(by) | bits >> np.uint32(32 - by)

    tried = np.arange(64 * blocks, dtype=np.uint32)
    bits = rotated(tried * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593) ^ np.uint32(42)
    bits = (rotated(bits, 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ np.uint32(4)
    for shift, factor in [(16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)]:
        bits = (bits ^ bits >> np.uint32(shift)) * np.uint32(factor)
    return np.unique(bits.view(np.int32) % blocks, return_index=True)[1]
