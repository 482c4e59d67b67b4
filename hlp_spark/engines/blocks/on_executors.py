"""The kernel's two views of a graph's edges, with the data on Spark's executors.

`driver.in_memory` has the same two classes for data in this process.
"""

import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation
from hlp_spark.backends.rows import StoredRows
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.parquet import check, write_observed
from hlp_spark.engines.blocks import block_store, shuffles, tasks
from hlp_spark.engines.blocks.block_store import BlockStore
from hlp_spark.engines.blocks.contents import EdgeFiles
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.driver.frontier import Frontier
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, sums_by_place
from hlp_spark.engines.kernel.contract import Merging, superedges
from hlp_spark.engines.kernel.csr import Block, Edges, boundaries_of, rows_of
from hlp_spark.engines.kernel.edge_chunks import EdgeDecoder

FEWEST_ARCS_PER_BLOCK = 1 << 16
ARCS_PER_BLOCK = 1 << 22
_MOST_BLOCKS = 4096  # beyond that they grow, as each task of the shuffle has a share for each
_PLACES_PER_RANGE = 1 << 22
_BYTES_PER_ARC, _BYTES_PER_NODE = 20, 20


def _boundaries_for(degrees: Array, executors: Executors) -> Array:
    """Return the boundaries of blocks that fit a worker, and that all cores can share evenly."""
    arcs, cores = int(degrees.sum(dtype=np.int64)), executors.count_cores()
    rounds = min(arcs // ARCS_PER_BLOCK, _MOST_BLOCKS) // cores + 1
    return boundaries_of(degrees, min(rounds * cores, arcs // FEWEST_ARCS_PER_BLOCK + 1))


def ranges_for(places: int, executors: Executors) -> Array:
    """Return the boundaries of equal ranges of places, in which the executors add up sums."""
    count = max(
        places // _PLACES_PER_RANGE, min(executors.cores, places // FEWEST_ARCS_PER_BLOCK), 1
    )
    return np.linspace(0, places, count + 1).astype(np.int64)


class Shufflable(Protocol):
    """Items on the executors, from which a shuffle can build others: see `BlockStore.shuffled`."""

    def shuffled(
        self, send: tasks.Send, build: tasks.Build, count: int, kind: Callable[[Arrays], Any]
    ) -> BlockStore: ...


class ExecutorAdjacency:
    """An `Adjacency` whose blocks are in a `BlockStore`. Each pass over them is a Spark job."""

    engine, has_all_rows = "blocks", True

    def __init__(self, store: BlockStore, executors: Executors) -> None:
        self._store, self._executors = store, executors

    @classmethod
    def built(
        cls, edges: Shufflable, edges_of: Callable[..., Edges], degrees: Array, executors: Executors
    ) -> "ExecutorAdjacency":
        """Build blocks of what `edges_of` finds in each item. The nodes have at most `degrees`."""
        boundaries = _boundaries_for(degrees, executors)
        send = partial(shuffles.send_arcs, edges_of, boundaries)
        build = partial(shuffles.build_block, boundaries)
        return cls(edges.shuffled(send, build, len(boundaries) - 1, Block._make), executors)

    def map(
        self,
        work: Callable[[Block], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> Iterator[Arrays]:
        return self._store.map(work, changing, result_bytes)

    @contextmanager
    def pruned(self, work: Callable[[Block], Block]) -> Iterator[Adjacency]:
        with self._store.pruned(work) as store:
            yield ExecutorAdjacency(store, self._executors)

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Adjacency:
        degrees = np.minimum(degrees, 2 * len(degrees) * self._store.count)
        return self.built(self._store, work, degrees, self._executors)

    def contracted(self, merging: Merging, degrees: Array) -> Adjacency:
        return self.regrouped(partial(superedges, merging), degrees)

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, target: StoredRows
    ) -> None:
        """Python writes Parquet several times as fast as Spark, but only in a mounted folder."""
        folder = target.folder
        if isinstance(folder, LocalLocation) and self._executors.mounted:
            (drafts := folder / "_temporary").make_folder()
            names = self.map(partial(tasks.write_file, work, schema, drafts))
            for number, (name,) in enumerate(names):  # a task that failed may have left a file too
                (drafts / name.tobytes().decode()).rename(folder / parquet.part_name(number))
            drafts.delete()
            return
        options = parquet.dictionary_options(schema) | {
            "maxRecordsPerFile": str(ARCS_PER_BLOCK // 2)
        }

        def is_written(rows: DataFrame) -> bool:
            def write_anew() -> int:
                folder.delete()
                return int(write_observed(rows, folder, options)["rows"])

            return self._executors.run(write_anew) == target.rows

        self._store.until_complete(work, tasks.make_rows, from_arrow_schema(schema), is_written)

    def row_fetcher(self, degrees: Array) -> Callable[[Array], Adjacency]:
        def rows(wanted: Array, size: int) -> list[Block]:
            return list(map(Block._make, self.map(partial(rows_of, wanted), result_bytes=size)))

        arcs = int(degrees.sum(dtype=np.int64))
        capacity = min(self._executors.capacity(len(degrees)), arcs // 2)
        return Frontier(rows, lambda: self, degrees, capacity).arcs_of

    def on_driver(self, degrees: Array) -> InMemoryAdjacency:
        size = _BYTES_PER_ARC * int(degrees.sum(dtype=np.int64)) + _BYTES_PER_NODE * len(degrees)
        return InMemoryAdjacency.joining(list(map(Block._make, self.map(tuple, result_bytes=size))))


class ExecutorChunks:
    """`EdgeChunks` of which each is a Parquet file that an executor has decoded and cached."""

    engine = "blocks"

    def __init__(
        self, folder: Folder, rows: int, decoder: EdgeDecoder, executors: Executors
    ) -> None:
        """Each of the folder's files must fit a worker."""
        self._folder, self._files, self._executors = folder, folder.data_files(), executors
        check(executors.session, folder, rows)
        contents = EdgeFiles(executors.new_entry(), decoder)
        self._store = BlockStore(executors, contents, len(self._files), self._rows_of_files, {})
        weakref.finalize(self, executors.release, contents.entry)

    def map(
        self,
        work: Callable[[Edges], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> Iterator[Arrays]:
        return self._store.map(work, changing, result_bytes)

    def sums(self, work: Callable[[Edges], Arrays], places: int, result_bytes: int) -> Arrays:
        """Large results are added up on the executors, so the driver gets each place once."""
        if result_bytes <= block_store.MOST_COLLECTED_BYTES * 2:
            return sums_by_place(self.map(work, result_bytes=result_bytes), places)
        ranges = ranges_for(places, self._executors)
        send, build = (
            partial(shuffles.send_sums, work, ranges),
            partial(shuffles.build_sums, ranges),
        )
        store = self._store.shuffled(send, build, len(ranges) - 1, tuple)
        parts = store.map(tuple, result_bytes=16 * places)
        sums = sums_by_place((part for part in parts if len(part[0])), places)
        store.drop()
        return sums

    def arcs(self, degrees: Array) -> Adjacency:
        return ExecutorAdjacency.built(self._store, Edges._make, degrees, self._executors)

    def capacity(self, degrees: Array) -> int:
        return self._executors.capacity(len(degrees))

    def _rows_of_files(self, numbers: Collection[int]) -> DataFrame:
        """Return a row for each of some files, with its `content` and its number as `block`."""
        uris = [self._files[number].uri for number in numbers]
        uris = [self._folder.uri] if len(uris) == len(self._files) else uris
        listed = F.split(F.lit("/".join(file.name for file in self._files)), "/")
        # Before PySpark 4, F.array_position looks only for a literal.
        number = F.call_function("array_position", listed, F.substring_index("path", "/", -1)) - 1
        files = strict.load(self._executors.session, "binaryFile", uris)
        return files.select(number.cast("int").alias("block"), "content")
