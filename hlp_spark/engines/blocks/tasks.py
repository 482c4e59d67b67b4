"""The functions that Spark runs on the executors, through `mapInArrow`.

The last argument of each is the task's input batches, and it yields the output batches. The driver
binds the other arguments with `functools.partial`.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.taskcontext import TaskContext

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Location
from hlp_spark.engines.blocks import blobs, messages, worker
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.contents import Batches, Contents, Items
from hlp_spark.engines.blocks.messages import Message
from hlp_spark.engines.blocks.replicated_arrays import OutOfStepError, TaskPayload
from hlp_spark.engines.kernel.arrays import Arrays

ANYWHERE = -1
"""The holder of an item that is cached, while the driver does not know on which executor."""

INCOMPLETE = -1
"""The number that a shuffle gives in the place of an item for which some messages are missing."""

Send = Callable[[Iterator[Any]], Iterable[Message]]
"""The first half of a shuffle: makes messages of a task's items, each for a numbered new item."""

Build = Callable[[int, list[Arrays]], Arrays]
"""The second half of a shuffle: makes a new item of its number and its messages."""


@dataclass(frozen=True)
class Source:
    """Tells a task which items of a store to work on. The payload has the `Contents` and the work.

    Attributes:
        held: The items that each executor is to take from its cache, by `Cache.executor_id`. If
            this is None, the task's input rows are items from storage instead.
        job: The number under which an executor's tasks claim the items that they take. Even a task
            that Spark runs again cannot take an item twice. So a job can miss an item, but it
            repeats only one that is held `ANYWHERE`, and on two executors.
    """

    cache: Cache
    payload: TaskPayload
    held: Mapping[int, list[int]] | None = None
    job: int = 0

    def opened(self, rows: Batches) -> tuple[Any, Items]:
        """Return the work, and the items that this task gets."""
        worker.begin_task()
        if self.held is None:
            contents, work = _opened(self.payload, self.cache)
            return work, contents.loaded(self.cache, rows)
        for _ in rows:  # Spark ends a worker that leaves its input unread
            pass
        here = (self.cache.executor_id, ANYWHERE)
        numbers = [number for holder in here for number in self.held.get(holder, ())]
        if numbers:
            try:
                contents, work = _opened(self.payload, self.cache)
                others = (some for holder, some in self.held.items() if holder not in here)
                # An item has moved if this executor was too busy for one of the earlier jobs.
                self.cache.discard(contents.entry, set(map(str, chain.from_iterable(others))))
                return work, self._claimed(contents, numbers)
            except OutOfStepError:  # the job that reads the items from storage has the whole log
                pass
        return None, iter(())

    def _claimed(self, contents: Contents, numbers: list[int]) -> Items:
        for number in (number for number in numbers if self.cache.claim(self.job, number)):
            if (item := contents.cached(self.cache, number)) is not None:
                yield number, item


def answer(source: Source, mounted: Path | None, rows: Batches) -> Batches:
    """Give for each item this executor's id and what the work makes of it: see `answer_in`."""
    work, items = source.opened(rows)
    executor_id = np.array([source.cache.executor_id])

    def enveloped(arrays: Arrays) -> Arrays:
        if mounted is None or sum(array.nbytes for array in arrays) <= blobs.INLINE_BYTES:
            return executor_id, np.empty(0, np.uint8), *arrays
        file = blobs.SharedFile.of(messages.packed(arrays), mounted)
        return executor_id, np.frombuffer(file.path.name.encode(), np.uint8)

    yield from _sent((number, enveloped(work(item))) for number, item in items)


def answer_in(message: Arrays, mounted: Path | None) -> tuple[int, Arrays]:
    """Return the executor's id and the arrays of an `answer`. Large ones are in a file."""
    file_name, arrays = message[1].tobytes().decode(), message[2:]
    if file_name and mounted is not None:
        arrays = messages.unpacked((file := blobs.SharedFile(mounted / file_name)).read())
        file.release()
    return int(message[0][0]), arrays


def nothing(_: object) -> Arrays:
    """Work for a job that only finds out where the items are."""
    return ()


def write_file(
    work: Callable[[Any], Iterable[pa.Table]], schema: pa.Schema, folder: Location, item: Any
) -> Arrays:
    """Work that writes an item's tables as a Parquet file in a mounted folder, and names it."""
    name = parquet.write_part(work(item), schema, folder, 0)
    return (np.frombuffer(name.encode(), np.uint8),)


def make_rows(source: Source, rows: Batches) -> Batches:
    """Give the rows of the tables that the work makes of each item."""
    work, items = source.opened(rows)
    for table in (table for _, item in items for table in work(item)):
        yield from table.to_batches()


def send_items(targets: int, source: Source, rows: Batches) -> Batches:
    """Start a shuffle of a store's items. The work is a `Send`."""
    send, items = source.opened(rows)
    yield from _with_receipts(send, (item for _, item in items), targets, lambda _: 1)


def send_edges(
    cache: Cache,
    payload: TaskPayload,
    decoded: Callable[[Batches], Iterator[pa.Table]],
    targets: int,
    rows: Batches,
) -> Batches:
    """Start a shuffle of a table of edges. The payload is a `Send`."""
    worker.begin_task()
    yield from _with_receipts(_opened(payload, cache), decoded(rows), targets, len)


def _with_receipts(
    send: Send | None, items: Iterator[Any], targets: int, size: Callable[[Any], int]
) -> Batches:
    """End with a message to every target that says how much of the input this task has sent."""
    total = 0

    def counted() -> Iterator[Any]:
        nonlocal total
        for item in items:
            total += size(item)
            yield item

    def sent() -> Iterator[Message]:
        yield from send(counted()) if send else ()
        yield from ((target, (np.array([total]),)) for target in range(targets))

    return _sent(sent())


def receive(cache: Cache, entry: int, build: Build, expected: int, rows: Batches) -> Batches:
    """End a shuffle: build an item of the messages, cache it, and give it as rows to be stored.

    A message of one array is a receipt. Unless those add up to `expected`, there is no item.
    """
    worker.begin_task()

    def built() -> Iterator[Message]:
        received = sorted(messages.from_rows(rows), key=lambda message: message[0])
        for number, group in groupby(received, lambda message: message[0]):
            parts = [arrays for _, arrays in group]
            if sum(int(arrays[0][0]) for arrays in parts if len(arrays) == 1) != expected:
                yield INCOMPLETE, ()
                continue
            item = build(number, [arrays for arrays in parts if len(arrays) > 1])
            cache.write(entry, number, messages.packed(item))
            yield number, item

    return _sent(built())


def sweep(cache: Cache, seconds: float, rows: Batches) -> Batches:
    """Remove the run's files. The wait makes Spark spread the tasks over all its cores."""
    for _ in rows:
        time.sleep(seconds)
    cache.remove()
    yield pa.record_batch([pa.array([cache.executor_id])], ["executor_id"])


def _opened(payload: TaskPayload, cache: Cache) -> Any:
    cache.tidy()
    return payload.opened(cache)


def _sent(sent: Iterable[Message]) -> Batches:
    context = TaskContext.get()
    assert context is not None
    return messages.to_rows(sent, context.partitionId())
