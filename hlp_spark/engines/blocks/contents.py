"""What a `BlockStore` holds, as an executor sees it: numbered items, cached or in storage."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.engines.blocks import messages
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.kernel.arrays import Arrays
from hlp_spark.engines.kernel.csr import Block, Edges
from hlp_spark.engines.kernel.edge_chunks import EdgeDecoder

Batches = Iterator[pa.RecordBatch]
Items = Iterator[tuple[int, Any]]
"""Each item of a store, with its number."""

_ROWS_AT_ONCE = 1 << 20


class Contents(Protocol):
    """The two ways in which a task gets at a store's items."""

    @property
    def entry(self) -> int:
        """The folder of the items in an executor's `Cache`."""

    def cached(self, cache: Cache, number: int) -> Any:
        """Return an item if this executor has it, and otherwise None."""

    def loaded(self, cache: Cache, rows: Batches) -> Items:
        """Yield the items in rows from storage, and put them in the cache."""


@dataclass(frozen=True)
class StoredArrays:
    """Tuples of arrays that are stored as `messages`, and of which `kind` makes the items."""

    entry: int
    kind: Callable[[Arrays], Any]

    def cached(self, cache: Cache, number: int) -> Any:
        data = cache.read(self.entry, number)
        return None if data is None else self.kind(messages.unpacked(data))

    def loaded(self, cache: Cache, rows: Batches) -> Items:
        for number, data in messages.bytes_from_rows(rows):
            cache.write(self.entry, number, data)
            yield number, self.kind(messages.unpacked(data))


@dataclass(frozen=True)
class PrunedBlocks:
    """The blocks that `prune` makes of `whole` ones, on first use. They are never stored."""

    entry: int
    whole: Contents
    prune: Callable[[Block], Block]

    def cached(self, cache: Cache, number: int) -> Block | None:
        if (data := cache.read(self.entry, number)) is not None:
            return Block(*messages.unpacked(data))
        block = self.whole.cached(cache, number)
        return None if block is None else self._pruned(cache, number, block)

    def loaded(self, cache: Cache, rows: Batches) -> Items:
        for number, block in self.whole.loaded(cache, rows):
            yield number, self._pruned(cache, number, block)

    def _pruned(self, cache: Cache, number: int, block: Block) -> Block:
        cache.write(self.entry, number, messages.packed(block := self.prune(block)))
        return block


@dataclass(frozen=True)
class EdgeFiles:
    """The Parquet files of a table of edges. A row has a file's `content`, and its number."""

    entry: int
    decoder: EdgeDecoder

    def cached(self, cache: Cache, number: int) -> Edges | None:
        data = cache.read(self.entry, number)
        return None if data is None else Edges(*messages.unpacked(data))

    def loaded(self, cache: Cache, rows: Batches) -> Items:
        for batch in rows:
            tables = edges_in_files(iter([batch]), self.decoder.columns)
            for number, table in zip(batch["block"].to_pylist(), tables, strict=True):
                cache.write(self.entry, number, messages.packed(edges := self.decoder.edges(table)))
                yield number, edges


def edges_in_files(files: Batches, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """Decode rows of which each has a Parquet file as its `content`."""
    for batch in files:
        for file in batch["content"]:
            content = pa.BufferReader(file.as_buffer())
            with pq.ParquetFile(content, page_checksum_verification=True) as opened:
                yield opened.read(columns, use_threads=False)


def edges_in_rows(rows: Batches) -> Iterator[pa.Table]:
    """Gather rows of edges into tables of about a million."""
    held, count = [], 0
    for batch in rows:
        held.append(batch)
        if (count := count + len(batch)) >= _ROWS_AT_ONCE:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if count:
        yield pa.Table.from_batches(held)
