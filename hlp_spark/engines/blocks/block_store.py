"""A graph's CSR blocks, or its chunks of edges, cached on the executors by their numbers."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.python_tasks import map_in_arrow
from hlp_spark.backends.spark.scratch import SparkTable
from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.contents import Contents, PrunedBlocks, StoredArrays
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.replicated_arrays import TaskPayload, Versions
from hlp_spark.engines.kernel.arrays import Arrays, Journal
from hlp_spark.engines.kernel.csr import Block
from hlp_spark.errors import LostDataError
from hlp_spark.logs import progress

MOST_COLLECTED_BYTES = 64 << 20
"""A job's answers pass through the heap of Spark's driver, which may be the stock 1 GB."""

_LOST = "Scratch files of the graph's blocks are gone. Run again where nothing else clears them."
_PLAIN_PARQUET = {"compression": "none", "parquet.enable.dictionary": "false"}


class BlockStore:
    """Runs a function on each of some numbered items, on the executor that has cached it.

    Each job first takes the items from the caches. If it misses any, because an executor was lost
    or had no core free, a second job reads them from storage.

    Attributes:
        count: The number of items.
        drop: Frees the items before the run's end.
    """

    def __init__(
        self,
        executors: Executors,
        contents: Contents,
        count: int,
        stored_rows: Callable[[Collection[int]], DataFrame],
        holders: dict[int, int],
        drop: Callable[[], object] = lambda: None,
    ) -> None:
        """`stored_rows` returns the rows from which `Contents.loaded` makes the items of some
        numbers. `holders` gives the executor's id for each item that is cached already."""
        self.count, self._executors, self._contents = count, executors, contents
        self._stored_rows, self._holders, self.drop = stored_rows, holders, drop
        self._versions: Versions = {}

    @classmethod
    def of_shuffle(
        cls,
        executors: Executors,
        sent: DataFrame,
        expected: int,
        build: tasks.Build,
        count: int,
        kind: Callable[[Arrays], Any],
    ) -> "BlockStore | None":
        """Build `count` items of the messages that are `sent`, and both cache and store them.

        Return None if the senders have missed some of their input: see `tasks.receive`. The store
        lasts until its scratch table is dropped.
        """
        entry, scratch = executors.new_entry(), executors.scratch
        task = partial(tasks.receive, executors.cache, entry, build, expected)
        rows = map_in_arrow(executors.shuffled(sent, count), task, messages.SCHEMA)
        items = F.count_if((F.col("position") == 0) & (F.col("block") != tasks.INCOMPLETE))
        table = executors.run(partial(scratch.materialize, rows, _PLAIN_PARQUET, items=items))
        scratch.on_drop(table, partial(executors.release, entry))
        if table.aggregates["items"] != count:
            table.drop()
            return None
        holders = dict.fromkeys(range(count), tasks.ANYWHERE)
        stored_rows = partial(_rows_of_items, executors, table)
        return cls(executors, StoredArrays(entry, kind), count, stored_rows, holders, table.drop)

    def map(
        self, work: Callable[[Any], Arrays], changing: Sequence[Journal] = (), result_bytes: int = 0
    ) -> Iterator[Arrays]:
        """Yield what `work` makes of each item: see `Adjacency.map`.

        Large answers come as files if there is a mounted folder, and otherwise in several jobs.
        """
        jobs = 1 if self._executors.mounted else result_bytes // MOST_COLLECTED_BYTES + 1
        with self._executors.payload((self._contents, work), changing) as payload:
            for first in range(min(jobs, self.count)):
                missing = set(range(first, self.count, jobs))
                if held := missing.intersection(self._holders):
                    yield from self._answers(*self._from_caches(payload, held), missing)
                if missing:
                    self._versions = {}  # a new holder may have none of the arrays
                    yield from self._answers(*self._from_storage(payload, missing), missing)
                if missing:
                    raise LostDataError(_LOST)
            self._versions = {**self._versions, **payload.versions}

    def until_complete(
        self,
        work: object,
        task: Callable[..., Any],
        schema: Any,
        consume: Callable[[DataFrame], Any],
    ) -> Any:
        """Run a job whose rows stay in Spark, such as a shuffle or a write.

        `task` makes rows of the cached items, and `consume` runs the job on that DataFrame. The
        driver never sees those rows, so `consume` has to find out whether all items were among
        them. If not, it returns something false, and is called again with rows that are made of
        the stored items. Its answer is returned.
        """
        everything = range(self.count)
        if len(self._holders) < self.count or tasks.ANYWHERE in self._holders.values():
            list(self.map(tasks.nothing))  # so that each item has just one holder
        with self._executors.payload((self._contents, work)) as payload:
            for way in (self._from_caches, self._from_storage):
                rows, source = way(payload, everything)
                if found := consume(map_in_arrow(rows, partial(task, source), schema)):
                    return found
        raise LostDataError(_LOST)

    def shuffled(
        self, send: tasks.Send, build: tasks.Build, count: int, kind: Callable[[Arrays], Any]
    ) -> "BlockStore":
        """Return a store of `count` new items, which are built of messages from these."""

        def stored(sent: DataFrame) -> BlockStore | None:
            return self.of_shuffle(self._executors, sent, self.count, build, count, kind)

        task = partial(tasks.send_items, count)
        store: BlockStore = self.until_complete(send, task, messages.SCHEMA, stored)
        return store

    @contextmanager
    def pruned(self, prune: Callable[[Block], Block]) -> Iterator["BlockStore"]:
        """Lend a store of the blocks that `prune` makes of these, on the same executors."""
        contents = PrunedBlocks(self._executors.new_entry(), self._contents, prune)
        yield BlockStore(self._executors, contents, self.count, self._stored_rows, self._holders)
        self._executors.release(contents.entry)

    def _from_caches(
        self, payload: TaskPayload, numbers: Iterable[int]
    ) -> tuple[DataFrame, tasks.Source]:
        """The holders have answered the earlier jobs, so they need only the later changes."""
        executors, held = self._executors, defaultdict(list)
        for number in sorted(numbers):
            held[self._holders[number]].append(number)
        payload, job = payload.after(self._versions), executors.new_job()
        source = tasks.Source(executors.cache, payload, dict(held), job)
        return executors.on_each_core(len(held)), source

    def _from_storage(
        self, payload: TaskPayload, numbers: Collection[int]
    ) -> tuple[DataFrame, tasks.Source]:
        if lost := len(self._holders.keys() & numbers):
            progress.info("Reading %d of %d blocks again, from scratch files", lost, self.count)
        return self._stored_rows(numbers), tasks.Source(self._executors.cache, payload)

    def _answers(
        self, rows: DataFrame, source: tasks.Source, missing: set[int]
    ) -> Iterator[Arrays]:
        """Run one job, and take the items that it answers for off `missing`."""
        executors = self._executors
        task = partial(tasks.answer, source, executors.mounted)
        for number, message in executors.received(map_in_arrow(rows, task, messages.SCHEMA)):
            executor_id, arrays = tasks.answer_in(message, executors.mounted)
            executors.holders.add(executor_id)
            if number in missing:  # Spark may have built an item on two executors
                missing.remove(number)
                self._holders[number] = executor_id
                yield arrays


def _rows_of_items(executors: Executors, table: SparkTable, numbers: Collection[int]) -> DataFrame:
    """Return the messages of some items, each within one partition.

    An item was built in the partition of its number, after which Spark names the file.
    """
    rows, starts = table.frame, tuple(f"part-{number:05}-" for number in numbers)
    files = [file for file in table.stored.folder.data_files() if file.name.startswith(starts)]
    if len(files) >= len(numbers):
        rows = strict.load(executors.session, "parquet", [file.uri for file in files], rows.schema)
    return rows.where(F.col("block").isin(list(numbers))).repartition(len(numbers), "block")
