"""The functions that Spark runs on the executors, through `mapInArrow`.

The last argument of each is the task's input batches, and it yields the output batches. The driver
binds the other arguments with `functools.partial`.
"""

import gc
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache as once
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark import TaskContext

from hlp_spark.compiled.xxhash import GOLDEN_RATIO, hashes
from hlp_spark.engines.blocks import messages
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.messages import Message
from hlp_spark.engines.blocks.replicated_arrays import TaskPayload
from hlp_spark.engines.kernel.arrays import Array, Arrays, narrowed
from hlp_spark.engines.kernel.csr import Block, Edges, built, routed
from hlp_spark.engines.kernel.numbering import key_counts, sum_of_counts

Batches = Iterator[pa.RecordBatch]
Kind = type[Block] | type[Edges]
Decoder = Callable[[Batches], Iterator[pa.Table]]
"""Makes tables of about a million edges: `edges_in_rows` or `edges_in_files`."""

_ROWS_AT_ONCE = 1 << 20
_MOST_KEYS_HELD = 1 << 22


def count_keys(decoded: Decoder, buckets: int, rows: Batches) -> Batches:
    """Count the keys in src and dst, and address the counts to buckets by hash."""

    def counts() -> Iterator[Message]:
        chunks = map(key_counts, decoded(rows))
        while len((held := sum_of_counts(_some(chunks)))[0]):
            bucket_of = (held[0].view(np.uint64) * GOLDEN_RATIO >> np.uint64(32)) % np.uint64(
                buckets
            )
            order = np.argsort(narrowed(bucket_of), kind="stable")
            bounds = np.searchsorted(bucket_of[order], np.arange(1, buckets, dtype=np.uint64))
            for bucket, places in enumerate(np.split(order, bounds)):
                yield bucket, _with_gaps(held[0][places], held[1][places])

    return _sent(counts())


def add_counts(rows: Batches) -> Batches:
    totals = sum_of_counts(without_gaps(*arrays) for _, arrays in messages.from_rows(rows))
    yield from _sent([(0, _with_gaps(*totals))])


def _with_gaps(keys: Array, counts: Array) -> Arrays:
    """Keys in order differ by little, so their gaps take few bytes."""
    return keys[:1], narrowed(np.diff(keys).view(np.uint64)), narrowed(counts)


def without_gaps(first: Array, gaps: Array, counts: Array) -> Arrays:
    return np.cumsum(np.append(first, gaps.astype(np.int64))), counts.astype(np.int64)


def _some(chunks: Iterator[Arrays]) -> Iterator[Arrays]:
    held = 0
    for chunk in chunks:
        yield chunk
        if (held := held + len(chunk[0])) > _MOST_KEYS_HELD:
            return


def route_rows(decoded: Decoder, cache: Cache, payload: TaskPayload, rows: Batches) -> Batches:
    """The payload has a function that numbers a table's edges, and the blocks' boundaries."""
    edges_of, boundaries = _opened(payload, cache)
    yield from _routes(map(edges_of, decoded(rows)), boundaries)


def route_blocks(cache: Cache, payload: TaskPayload, stored: Batches) -> Batches:
    """The payload has work that makes edges of a block, and the new blocks' boundaries."""
    work, boundaries = _opened(payload, cache)
    yield from _routes(
        (work(Block(*arrays)) for _, arrays in messages.from_rows(stored)), boundaries
    )


def _routes(parts: Iterable[Edges], boundaries: Array) -> Batches:
    shares = (share for edges in parts for share in routed(edges, boundaries))
    return _sent((number, (packed, *map(narrowed, values))) for number, (packed, *values) in shares)


def build(boundaries: Array, routes: Batches) -> Batches:
    """Make this task's block, even if no arc is addressed to it."""
    received = list(messages.from_rows(routes))
    if any(number != _task() for number, _ in received):
        raise RuntimeError("Spark sent a task the arcs of another task's block.")
    block = built(_task(), boundaries, [arrays for _, arrays in received])
    del received
    yield from _sent([(_task(), block)])


def rewrite(cache: Cache, payload: TaskPayload, stored: Batches) -> Batches:
    work = _opened(payload, cache)
    return _sent((number, work(Block(*arrays))) for number, arrays in messages.from_rows(stored))


class BlockContents:
    """Rows that are the messages of blocks."""

    kind: Kind = Block

    def items(self, cache: Cache, rows: Batches) -> Iterator[tuple[int, Array]]:
        return messages.bytes_from_rows(rows)


@dataclass(frozen=True)
class FileContents:
    """Rows that are numbered files of edges. The payload has their `EdgeDecoder`."""

    payload: TaskPayload
    kind: Kind = Edges

    def items(self, cache: Cache, rows: Batches) -> Iterator[tuple[int, Array]]:
        reader = _opened(self.payload, cache)
        for batch in rows:
            tables = edges_in_files(iter([batch]), reader.columns)
            for number, table in zip(batch["block"].to_pylist(), tables, strict=True):
                yield number, messages.packed(reader.edges(table))


StoreFormat = BlockContents | FileContents


def load(contents: StoreFormat, cache: Cache, entry: int, rows: Batches) -> Batches:
    """Put a store's items in the cache, and give a row with each one's number."""
    numbers = [number for number, _ in _cached(contents, cache, entry, rows)]
    yield pa.record_batch([pa.array(numbers, pa.int32())], ["block"])


def answer(
    kind: Kind, cache: Cache, entry: int, payload: TaskPayload, piece_bytes: int, rows: Batches
) -> Batches:
    """Run the payload's work on each listed block that this executor has cached; skip the rest."""
    numbers = [number for batch in rows for number in batch["block"].to_pylist()]
    found = ((number, cache.read(entry, number)) for number in numbers)
    yield from _answers(kind, _opened(payload, cache), piece_bytes, found)


def refill(
    contents: StoreFormat,
    cache: Cache,
    entry: int,
    payload: TaskPayload,
    piece_bytes: int,
    rows: Batches,
) -> Batches:
    """Put stored blocks that were missing in the cache, and run the payload's work on them."""
    found = _cached(contents, cache, entry, rows)
    return _answers(contents.kind, _opened(payload, cache), piece_bytes, found)


def _answers(
    kind: Kind, work: Any, piece_bytes: int, items: Iterable[tuple[int, Array | None]]
) -> Batches:
    found = ((number, messages.unpacked(data)) for number, data in items if data is not None)
    answers = ((number, work(kind(*arrays))) for number, arrays in found)
    return messages.to_rows(answers, _task(), piece_bytes)


def make_rows(cache: Cache, payload: TaskPayload, stored: Batches) -> Batches:
    work = _opened(payload, cache)
    for _, arrays in messages.from_rows(stored):
        for table in work(Block(*arrays)):
            yield from table.to_batches()


def sweep(cache: Cache, seconds: float, rows: Batches) -> Batches:
    """Remove the run's files. The wait makes Spark spread the tasks over all its cores."""
    for _ in rows:
        time.sleep(seconds)
    cache.remove()
    yield pa.record_batch([pa.array([cache.place])], ["place"])


def _cached(
    contents: StoreFormat, cache: Cache, entry: int, rows: Batches
) -> Iterator[tuple[int, Array]]:
    for number, data in contents.items(cache, rows):
        with cache.writing(entry, number) as path:
            path.write_bytes(data.data)
        yield number, data


def edges_in_files(files: Batches, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """Each row is a Parquet file."""
    for batch in files:
        for file in batch["content"]:
            content = pa.BufferReader(file.as_buffer())
            with pq.ParquetFile(content, page_checksum_verification=True) as opened:
                yield opened.read(columns, use_threads=False)


def edges_in_rows(rows: Batches) -> Iterator[pa.Table]:
    held, count = [], 0
    for batch in rows:
        held.append(batch)
        if (count := count + len(batch)) >= _ROWS_AT_ONCE:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if count:
        yield pa.Table.from_batches(held)


def _opened(payload: TaskPayload, cache: Cache) -> Any:
    _settle()
    cache.tidy()
    return payload.opened(cache)


@once
def _settle() -> None:
    """Spark collects a worker's garbage after each task. Walking through all of Numba's objects
    would take longer than many a task does, so those that it has by now are left out."""
    hashes(0, np.zeros(1, np.int64))  # Numba loads much of itself for its first call
    gc.collect()
    gc.freeze()


def _sent(sent: Iterable[Message]) -> Batches:
    return messages.to_rows(sent, _task())


def _task() -> int:
    context = TaskContext.get()
    assert context is not None
    return context.partitionId()
