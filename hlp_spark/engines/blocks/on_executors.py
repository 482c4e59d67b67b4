"""The kernel's two views of a graph's edges, with the data on Spark's executors.

`driver.in_memory` has the same two classes for data in this process.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, Location
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.block_store import BlockStore
from hlp_spark.engines.blocks.executors import Executors, stored_messages
from hlp_spark.engines.blocks.probe import map_in_arrow
from hlp_spark.engines.driver.frontier import Frontier
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.engines.kernel.csr import Block, Edges, boundaries_of, rows_of
from hlp_spark.engines.kernel.edge_chunks import EdgeDecoder

FEWEST_ARCS_PER_BLOCK = 1 << 16
ARCS_PER_BLOCK = 1 << 22
_MOST_BLOCKS = 4096  # beyond that they grow, as each task of the shuffle has a share for each


def boundaries_for(degrees: Array, executors: Executors) -> Array:
    """Return the boundaries of blocks that fit a worker, and that all cores can share evenly."""
    arcs, cores = int(degrees.sum(dtype=np.int64)), executors.cores
    rounds = min(arcs // ARCS_PER_BLOCK, _MOST_BLOCKS) // cores + 1
    return boundaries_of(degrees, min(rounds * cores, arcs // FEWEST_ARCS_PER_BLOCK + 1))


class ExecutorAdjacency:
    """An `Adjacency` whose blocks are in a `BlockStore`. Each of its methods is a Spark job."""

    engine, has_all_rows = "blocks", True

    def __init__(self, blocks: DataFrame, count: int, executors: Executors) -> None:
        """Store `count` blocks, which come as messages.

        Work on edges takes a task for each: blocks have like numbers of arcs, but not of out-arcs.
        """
        self._executors, self._count, self._table = executors, count, executors.stored(blocks)
        self._files = executors.files_of(self._table)
        self._store = BlockStore(
            self._table.stored.folder, self._files, count, executors, tasks.BlockContents()
        )
        executors.scratch.on_drop(self._table, self._store.release)

    @classmethod
    def built(
        cls, routes: DataFrame, boundaries: Array, executors: Executors
    ) -> "ExecutorAdjacency":
        shuffled = executors.shuffled(routes, len(boundaries) - 1)
        blocks = map_in_arrow(shuffled, partial(tasks.build, boundaries), messages.SCHEMA)
        return cls(blocks, len(boundaries) - 1, executors)

    def map(
        self,
        work: Callable[[Block], Arrays],
        *,
        changing: Sequence[Array] = (),
        result_bytes: int = 0,
    ) -> Iterator[Arrays]:
        return self._store.map(work, changing, result_bytes)

    @contextmanager
    def pruned(self, work: Callable[[Block], Block]) -> Iterator[Adjacency]:
        with self._executors.payload(work) as payload:
            task = partial(tasks.rewrite, self._executors.cache, payload)
            blocks = map_in_arrow(self._store.bundled, task, messages.SCHEMA)
            arcs = ExecutorAdjacency(blocks, self._count, self._executors)
        yield arcs
        self._executors.scratch.drop([arcs._table])

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Adjacency:
        executors = self._executors
        boundaries = boundaries_for(np.minimum(degrees, 2 * len(degrees) * self._count), executors)
        with executors.payload((work, boundaries)) as payload:
            task = partial(tasks.route_blocks, executors.cache, payload)
            routes = map_in_arrow(self._files, task, messages.SCHEMA)
            return ExecutorAdjacency.built(routes, boundaries, executors)

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, folder: Location
    ) -> None:
        with self._executors.payload(work) as payload:
            task = partial(tasks.make_rows, self._executors.cache, payload)
            rows = map_in_arrow(self._files, task, from_arrow_schema(schema))

            def write_anew() -> None:
                folder.delete()
                parquet.write(rows, folder, parquet.dictionary_options(schema))

            self._executors.run(write_anew)

    def row_fetcher(self, degrees: Array) -> Callable[[Array], Adjacency]:
        def rows(wanted: Array, size: int) -> list[Block]:
            return [
                Block(*found) for found in self.map(partial(rows_of, wanted), result_bytes=size)
            ]

        capacity = min(
            self._executors.capacity(len(degrees)), int(degrees.sum(dtype=np.int64)) // 2
        )
        return Frontier(rows, lambda: self, degrees, capacity).arcs_of

    def on_driver(self) -> InMemoryAdjacency:
        return InMemoryAdjacency([Block(*arrays) for _, arrays in stored_messages(self._table)])


class ExecutorChunks:
    """`EdgeChunks` of which each is a Parquet file that an executor has decoded and cached."""

    engine = "blocks"

    def __init__(
        self, folder: Folder, rows: int, decoder: EdgeDecoder, executors: Executors
    ) -> None:
        """Each of the folder's files must fit a worker."""
        self._decoder, self._executors = decoder, executors
        self._files, count = executors.numbered_files(folder, rows)
        payload = executors.lasting_payload(decoder)
        self._store = BlockStore(folder, self._files, count, executors, tasks.FileContents(payload))

    def map(
        self,
        work: Callable[[Edges], Arrays],
        *,
        changing: Sequence[Array] = (),
        result_bytes: int = 0,
    ) -> Iterator[Arrays]:
        return self._store.map(work, changing, result_bytes)

    def arcs(self, degrees: Array) -> Adjacency:
        executors, boundaries = self._executors, boundaries_for(degrees, self._executors)
        with executors.payload((self._decoder.edges, boundaries)) as payload:
            task = partial(tasks.route_rows, tasks.edges_in_files, executors.cache, payload)
            return ExecutorAdjacency.built(
                map_in_arrow(self._files, task, messages.SCHEMA), boundaries, executors
            )

    def capacity(self, degrees: Array) -> int:
        return self._executors.capacity(len(degrees))
