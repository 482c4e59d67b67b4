"""Blocks on the executors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.executors import Executors, stored_messages
from hlp_spark.engines.blocks.frontier import Frontier
from hlp_spark.engines.blocks.probe import in_arrow
from hlp_spark.engines.driver.arcs import DriverArcs
from hlp_spark.engines.kernel.arcs import Arcs
from hlp_spark.engines.kernel.block import Block, Edges, cut
from hlp_spark.engines.kernel.compiled import Array, Arrays
from hlp_spark.errors import LostDataError
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import Location

FEWEST_ARCS_PER_BLOCK = 1 << 16
MOST_COLLECTED_BYTES = 32 << 20
ARCS_PER_BLOCK = 1 << 22
_MOST_BLOCKS = 4096  # beyond that they grow, as each task of the shuffle has a share for each
_MOST_BLOCKS_PER_TASK = 32
_COLLECTED_PIECE_BYTES = 1 << 20


def cuts_for(degrees: Array, executors: Executors) -> Array:
    """Return the cuts of blocks that fit a worker, and that all cores can share evenly."""
    arcs, cores = int(degrees.sum(dtype=np.int64)), executors.cores
    rounds = min(arcs // ARCS_PER_BLOCK, _MOST_BLOCKS) // cores + 1
    return cut(degrees, min(rounds * cores, arcs // FEWEST_ARCS_PER_BLOCK + 1))


class StoredArcs:
    engine = "blocks"

    def __init__(self, blocks: DataFrame, count: int, executors: Executors) -> None:
        """Store `count` blocks, which come as messages.

        A sub-round's task takes several blocks, as tasks cost time. Work on edges takes a task for
        each, as blocks have like numbers of arcs but not of out-arcs.
        """
        self._executors, self._count = executors, count
        table = executors.stored(blocks)
        self._entry = executors.new_entry()
        executors.scratch.on_drop(table, partial(executors.release, self._entry))
        task_count = max(executors.cores, self._count // _MOST_BLOCKS_PER_TASK)
        self._files = executors.files_of(table)
        self._stored, self._table = self._files.coalesce(task_count), table

    @classmethod
    def built(cls, routes: DataFrame, cuts: Array, executors: Executors) -> "StoredArcs":
        shuffled = executors.shuffled(routes, len(cuts) - 1)
        blocks = in_arrow(shuffled, partial(tasks.build, cuts), messages.SCHEMA)
        return cls(blocks, len(cuts) - 1, executors)

    def map(
        self, work: Callable[[Block], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> Iterator[Arrays]:
        executors, missing = self._executors, set(range(self._count))
        is_large = size > MOST_COLLECTED_BYTES
        piece_bytes = messages.PIECE_BYTES if is_large else _COLLECTED_PIECE_BYTES
        with executors.parcel(work, changing) as parcel:
            rows, task = self._numbers, tasks.answer
            for _ in range(2):
                job = partial(task, executors.cache, self._entry, parcel, piece_bytes)
                sent = in_arrow(rows, job, messages.SCHEMA)
                for number, arrays in executors.received(sent, through_scratch=is_large):
                    missing.remove(number)
                    yield arrays
                if not missing:
                    return
                rows, task = self._files.where(F.col("block").isin(list(missing))), tasks.refill
        raise LostDataError(f"{self._table.folder} lacks blocks that were written to it.")

    @contextmanager
    def pruned(self, work: Callable[[Block], Block]) -> Iterator[Arcs]:
        with self._executors.parcel(work) as parcel:
            task = partial(tasks.rewrite, self._executors.cache, parcel)
            blocks = in_arrow(self._stored, task, messages.SCHEMA)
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
        return Frontier(self, degrees, self._executors.room(len(degrees))).arcs_of

    def on_driver(self) -> DriverArcs:
        return DriverArcs([Block(*arrays) for _, arrays in stored_messages(self._table)])

    @cached_property
    def _numbers(self) -> DataFrame:
        """A row for each block, which Spark caches on the executor that has loaded the block.

        Spark then sends the block's tasks there, and loads it anew if that executor is lost.
        """
        task = partial(tasks.load, self._executors.cache, self._entry)
        return self._executors.keep(self._entry, in_arrow(self._stored, task, "block int"))
