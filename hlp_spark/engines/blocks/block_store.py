"""A graph's CSR blocks, or its chunks of edges, cached on the executors by their numbers."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.locations import Folder
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.probe import map_in_arrow
from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.errors import LostDataError

MOST_COLLECTED_BYTES = 32 << 20
_MOST_PER_TASK = 32
_COLLECTED_PIECE_BYTES = 1 << 20


class BlockStore:
    """Runs a function on each stored block, on the executor that has cached it."""

    def __init__(
        self,
        folder: Folder,
        rows: DataFrame,
        count: int,
        executors: Executors,
        contents: tasks.StoreFormat,
    ) -> None:
        """`rows` from the `folder` have the `contents` of `count` items, and each one's number as
        block. A task takes several items, as tasks cost time."""
        self._folder, self._rows, self._count = folder, rows, count
        self._executors, self._contents = executors, contents
        self._entry = executors.new_store()
        self.bundled = rows.coalesce(max(executors.cores, count // _MOST_PER_TASK))

    def map(
        self, work: Callable[[Any], Arrays], changing: Sequence[Array], result_bytes: int
    ) -> Iterator[Arrays]:
        """Yield what `work` makes of each block: see `Adjacency.map`.

        The first call fills the executors' caches, and later ones read only those. If a task runs
        where its blocks are not, a second job reads them from scratch Parquet.
        """

        executors, missing = self._executors, set(range(self._count))
        is_large = result_bytes > MOST_COLLECTED_BYTES
        piece_bytes = messages.PIECE_BYTES if is_large else _COLLECTED_PIECE_BYTES
        rows = self._locality_rows
        task: Callable[..., tasks.Batches] = partial(tasks.answer, self._contents.kind)
        with executors.payload(work, changing) as payload:
            for _ in range(2):
                job = partial(task, executors.cache, self._entry, payload, piece_bytes)
                sent = map_in_arrow(rows, job, messages.SCHEMA)
                for number, arrays in executors.received(sent, through_scratch=is_large):
                    missing.remove(number)
                    yield arrays
                if not missing:
                    return
                rows = self._rows.where(F.col("block").isin(list(missing)))
                task = partial(tasks.refill, self._contents)
        raise LostDataError(f"{self._folder} lacks blocks that were written to it.")

    def release(self) -> None:
        """Clear the caches before the run's end does."""
        self._executors.release(self._entry)

    @cached_property
    def _locality_rows(self) -> DataFrame:
        """A row for each block, which Spark caches on the executor that has loaded the block.

        Spark then sends the block's tasks there, and loads it anew if that executor is lost.
        """
        task = partial(tasks.load, self._contents, self._executors.cache, self._entry)
        return self._executors.keep(self._entry, map_in_arrow(self.bundled, task, "block int"))
