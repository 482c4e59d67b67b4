"""Blocks on the executors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Location
from hlp_spark.compiled.decorators import Array, Arrays
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.block_store import Shelf
from hlp_spark.engines.blocks.executors import Executors, stored_messages
from hlp_spark.engines.blocks.probe import in_arrow
from hlp_spark.engines.driver.frontier import Frontier
from hlp_spark.engines.driver.in_memory import DriverArcs
from hlp_spark.engines.kernel.adjacency import Arcs
from hlp_spark.engines.kernel.csr import Block, Edges, cut, rows_of

FEWEST_ARCS_PER_BLOCK = 1 << 16
ARCS_PER_BLOCK = 1 << 22
_MOST_BLOCKS = 4096  # beyond that they grow, as each task of the shuffle has a share for each


def cuts_for(degrees: Array, executors: Executors) -> Array:
    """Return the cuts of blocks that fit a worker, and that all cores can share evenly."""
    arcs, cores = int(degrees.sum(dtype=np.int64)), executors.cores
    rounds = min(arcs // ARCS_PER_BLOCK, _MOST_BLOCKS) // cores + 1
    return cut(degrees, min(rounds * cores, arcs // FEWEST_ARCS_PER_BLOCK + 1))


class StoredArcs:
    engine, has_all_rows = "blocks", True

    def __init__(self, blocks: DataFrame, count: int, executors: Executors) -> None:
        """Store `count` blocks, which come as messages.

        Work on edges takes a task for each: blocks have like numbers of arcs, but not of out-arcs.
        """
        self._executors, self._count, self._table = executors, count, executors.stored(blocks)
        self._files = executors.files_of(self._table)
        self._shelf = Shelf(
            self._table.folder, self._files, count, executors, tasks.BlockContents()
        )
        executors.scratch.on_drop(self._table, self._shelf.release)

    @classmethod
    def built(cls, routes: DataFrame, cuts: Array, executors: Executors) -> "StoredArcs":
        shuffled = executors.shuffled(routes, len(cuts) - 1)
        blocks = in_arrow(shuffled, partial(tasks.build, cuts), messages.SCHEMA)
        return cls(blocks, len(cuts) - 1, executors)

    def map(
        self, work: Callable[[Block], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> Iterator[Arrays]:
        return self._shelf.map(work, changing, size)

    @contextmanager
    def pruned(self, work: Callable[[Block], Block]) -> Iterator[Arcs]:
        with self._executors.parcel(work) as parcel:
            task = partial(tasks.rewrite, self._executors.cache, parcel)
            blocks = in_arrow(self._shelf.bundled, task, messages.SCHEMA)
            arcs = StoredArcs(blocks, self._count, self._executors)
        yield arcs
        self._executors.scratch.drop([arcs._table])

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Arcs:
        executors = self._executors
        cuts = cuts_for(np.minimum(degrees, 2 * len(degrees) * self._count), executors)
        with executors.parcel((work, cuts)) as parcel:
            task = partial(tasks.route_blocks, executors.cache, parcel)
            routes = in_arrow(self._files, task, messages.SCHEMA)
            return StoredArcs.built(routes, cuts, executors)

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, folder: Location
    ) -> None:
        with self._executors.parcel(work) as parcel:
            task = partial(tasks.make_rows, self._executors.cache, parcel)
            rows = in_arrow(self._files, task, from_arrow_schema(schema))

            def write_anew() -> None:
                folder.delete()
                parquet.write(parquet.WithOptions(rows, parquet.dictionary_options(schema)), folder)

            self._executors.run(write_anew)

    def frontier(self, degrees: Array) -> Callable[[Array], Arcs]:
        def rows(wanted: Array, size: int) -> list[Block]:
            return [Block(*found) for found in self.map(partial(rows_of, wanted), size=size)]

        room = min(self._executors.room(len(degrees)), int(degrees.sum(dtype=np.int64)) // 2)
        return Frontier(rows, lambda: self, degrees, room).arcs_of

    def on_driver(self) -> DriverArcs:
        return DriverArcs([Block(*arrays) for _, arrays in stored_messages(self._table)])
