"""A run's use of the executors: its Spark jobs, and what they leave in the caches."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import TypeVar
from uuid import uuid4

import numpy as np
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, Location
from hlp_spark.backends.spark.parquet import read, read_bytes
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.messages import Message
from hlp_spark.engines.blocks.probe import map_in_arrow
from hlp_spark.engines.blocks.replicated_arrays import ReplicatedArrays, TaskPayload
from hlp_spark.engines.kernel.arrays import Array
from hlp_spark.logs import label_jobs, log
from hlp_spark.system.sessions import is_one_machine

_Result = TypeVar("_Result")

_PLAIN_PARQUET = {"compression": "none", "parquet.enable.dictionary": "false"}
_SETTINGS = {
    "spark.sql.adaptive.enabled": "false",  # partitions are blocks, and must stay so
    "spark.sql.execution.arrow.maxRecordsPerBatch": "65536",
    "spark.sql.execution.arrow.maxBytesPerBatch": str(16 << 20),
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    "spark.sql.files.maxPartitionBytes": str(128 << 20),
    "spark.sql.files.maxRecordsPerFile": "0",
}
_WHOLE_FILES = {
    "spark.sql.files.maxPartitionBytes": str(1 << 40),
    "spark.sql.files.openCostInBytes": str(1 << 40),
    "spark.sql.parquet.columnarReaderBatchSize": "512",
    "spark.sql.execution.arrow.maxRecordsPerBatch": "512",
}
_LOCAL_RETRIES = 3
_DEAD_WORKER = re.compile("Python worker (exited unexpectedly|failed)|Broken pipe|Connection reset")
_SWEEP_SECONDS = (0.0, 0.3, 1.0, 3.0)


class Executors:
    """Starts the Spark jobs of a run on `blocks`, and clears the executors' caches at its end.

    Jobs run in copies of the user's session, whose own settings so stay as they are.

    `capacity` says how many arcs of active nodes the driver may hold, given the number of nodes.
    """

    def __init__(self, scratch: SparkScratch, capacity: Callable[[int], int]) -> None:
        self.scratch, self.capacity, self._context = scratch, capacity, scratch.spark.sparkContext
        self._run, self._issued = uuid4().hex, 0
        self._stores: dict[int, DataFrame | None] = {}
        self._lasting: list[tuple[TaskPayload, object]] = []
        self._replicated = ReplicatedArrays(self._context, self._new_entry)
        self._context.addJobTag(self._run)
        scratch.on_exit(self._close)

    @property
    def cores(self) -> int:
        return int(self._context.defaultParallelism)

    @property
    def cache(self) -> Cache:
        """A snapshot of the live entries, for a task.

        Spark may run that task again much later. It then deletes only what was released before now.
        """
        live = frozenset(self._stores.keys() | self._replicated.entries)
        return Cache(self._run, live, self._issued)

    def new_store(self) -> int:
        """Return an entry whose files the executors keep until `release`."""
        self._stores[entry := self._new_entry()] = None
        return entry

    def rows_of(self, table: SparkTable) -> DataFrame:
        return read(self._session, *table.stored, table.frame.schema)

    def bytes_of(self, table: SparkTable) -> DataFrame:
        """Return a row for each file, with its `content`. Arrow decodes Parquet several times as
        fast as Spark turns rows into Arrow."""
        return read_bytes(self._session, *table.stored).select("content")

    def numbered_files(self, folder: Folder, rows: int) -> tuple[DataFrame, int]:
        """Return a row for each file of a folder, with its `content` and its number from 0 as
        `block`; and how many files there are.
        """
        assert isinstance(folder, Location)  # only Spark Connect has others
        names = [file.name for file in folder.data_files()]
        listed = F.split(F.lit("/".join(names)), "/")
        # Before PySpark 4, F.array_position looks only for a literal.
        number = F.call_function("array_position", listed, F.substring_index("path", "/", -1)) - 1
        files = read_bytes(self._session, folder, rows)
        return files.select(number.cast("int").alias("block"), "content"), len(names)

    def files_of(self, table: SparkTable) -> DataFrame:
        """Return a table with each of its files in a partition of its own."""
        return read(self._whole_files, *table.stored, table.frame.schema)

    @contextmanager
    def payload(self, value: object, changing: Sequence[Array] = ()) -> Iterator[TaskPayload]:
        payload = self._replicated.payload(value, changing)
        yield payload
        payload.release()

    def lasting_payload(self, value: object) -> TaskPayload:
        """Return a payload that can be opened until the run ends."""
        payload = self._replicated.payload(value)
        self._lasting.append((payload, value))  # arrays are replicated while the driver has them
        return payload

    def shuffled(self, sent: DataFrame, blocks: int) -> DataFrame:
        """Return messages with those for block `n` in partition `n`."""
        partition_keys = F.expr(f"array({', '.join(map(str, _partition_keys(blocks)))})")
        return sent.repartition(blocks, partition_keys[F.col("block")])

    def run(self, job: Callable[[], _Result]) -> _Result:
        """A cluster retries a task whose Python worker has died. Local mode fails the job."""
        for _ in range(_LOCAL_RETRIES if is_one_machine(self.scratch.spark) else 0):
            try:
                return job()
            except Exception as error:
                if not _DEAD_WORKER.search(str(error)):
                    raise
                log.warning("A Python worker of Spark died. Running its job again.")
        return job()

    def stored(self, sent: DataFrame) -> SparkTable:
        return self.run(partial(self.scratch.materialize, sent, _PLAIN_PARQUET))

    def received(self, sent: DataFrame, *, through_scratch: bool) -> Iterator[Message]:
        """Run a job. What goes through scratch never sits in the driver's heap."""
        if through_scratch:
            table = self.stored(sent)
            yield from stored_messages(table)
            self.scratch.drop([table])
        else:
            yield from messages.from_collected(self.run(sent.collect))

    def keep(self, entry: int, rows: DataFrame) -> DataFrame:
        """Cache a store's rows in Spark until `release`."""
        self._stores[entry] = rows.cache()
        return rows

    def release(self, entry: int) -> None:
        if (rows := self._stores.pop(entry, None)) is not None:
            rows.unpersist(blocking=True)

    @cached_property
    def _session(self) -> SparkSession:
        return self._copy_of_session(_SETTINGS)

    @cached_property
    def _whole_files(self) -> SparkSession:
        return self._copy_of_session(_SETTINGS | _WHOLE_FILES)

    def _new_entry(self) -> int:
        self._issued += 1
        return self._issued - 1

    def _copy_of_session(self, settings: dict[str, str]) -> SparkSession:
        session = SparkSession(self._context, self.scratch.spark._jsparkSession.cloneSession())
        session.conf.unset("spark.sql.files.maxPartitionNum")
        for name, value in settings.items():
            session.conf.set(name, value)
        return session

    def _close(self) -> None:
        with suppress(Exception):  # a dead JVM must not hide the error that killed it
            self._context.cancelJobsWithTag(self._run)
            self._context.removeJobTag(self._run)
            for entry in list(self._stores):
                self.release(entry)
            for payload, _ in self._lasting:
                payload.release()
            self._replicated.release()
            if self._issued:
                self._sweep()

    def _sweep(self) -> None:
        """Spark cannot address an executor, so send tasks until each one has had some."""
        label_jobs("Clearing the executors' caches")
        swept: set[str] = set()
        for seconds in _SWEEP_SECONDS:
            parts = self.cores * (2 if seconds else 1)
            task = partial(tasks.sweep, self.cache, seconds)
            places = map_in_arrow(self._session.range(0, parts, 1, parts), task, "place string")
            swept |= {row["place"] for row in self.run(places.collect)}
            with_driver = self._context._jsc.sc().getExecutorMemoryStatus().size()
            if len(swept) >= with_driver - 1:
                return
        log.debug("Some executors were busy. Spark removes their caches when they end.")


def stored_messages(table: SparkTable) -> Iterator[Message]:
    """Read messages on the driver, without passing through the JVM."""
    with parquet.local_files(*table.stored) as files:
        yield from messages.from_rows(files.batches(512))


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
