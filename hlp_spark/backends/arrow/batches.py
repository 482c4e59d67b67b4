"""A table that passes through memory a batch at a time.

Narwhals works on Arrow eagerly, so a whole input would have to fit in memory several times over.
`Batches` records the steps instead, and runs them on one batch in each thread.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partialmethod
from typing import Any, TypeVar

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Streamed
from hlp_spark.system import threads

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Batches:
    """Stands in for a Narwhals frame, with those of its methods that work on one row at a time.

    Attributes:
        source: Starts a pass over the rows, and yields an item for each batch.
        empty: A table without rows that has the columns that the steps make.
        steps: Makes the batch of an item.
    """

    source: Callable[[], Iterable[Any]]
    empty: pa.Table
    steps: Callable[[Any], pa.Table] = lambda table: table

    @classmethod
    def of(cls, table: pa.Table) -> "Batches":
        starts = range(0, len(table), parquet.ROWS_PER_BATCH)
        slices = [table.slice(start, parquet.ROWS_PER_BATCH) for start in starts]
        return cls(lambda: slices, table.schema.empty_table())

    @classmethod
    def of_files(cls, files: parquet.LocalFiles) -> "Batches":
        return cls(lambda: files.tables(parquet.ROWS_PER_BATCH), files.schema.empty_table())

    @classmethod
    def stacked(cls, parts: Sequence["Batches"]) -> "Batches":
        return cls(lambda: (table for part in parts for table in part.tables()), parts[0].empty)

    @property
    def columns(self) -> list[str]:
        return list(self.empty.column_names)

    def map(self, step: Callable[[pa.Table], pa.Table]) -> "Batches":
        """Add a step. Nothing is read until the rows are needed."""
        return Batches(self.source, step(self.empty), lambda item: step(self.steps(item)))

    def each(self, work: Callable[[pa.Table], _Result]) -> Iterator[_Result]:
        """Pass over the rows, and yield what `work` makes of each batch, in their order."""
        return threads.each(lambda item: work(self.steps(item)), self.source())

    def tables(self) -> Iterator[pa.Table]:
        return self.each(lambda table: table)

    def to_native(self) -> Streamed:
        return Streamed(self._write)

    def _write(self, target: Folder) -> int:
        def write_file(numbered: tuple[int, list[pa.Table]]) -> int:
            parquet.write_part(numbered[1], self.empty.schema, folder, numbered[0])
            return sum(map(len, numbered[1]))

        with target.filling() as folder:
            return sum(threads.each(write_file, enumerate(self._files())))

    def _files(self) -> Iterator[list[pa.Table]]:
        held: list[pa.Table] = []
        for table in filter(len, self.tables()):
            if held and sum(map(len, held)) + len(table) > parquet.ROWS_PER_FILE:
                yield held
                held = []
            held.append(table)
        yield held

    def _step(self, method: str, /, *arguments: Any, **keywords: Any) -> "Batches":
        def step(table: pa.Table) -> pa.Table:
            return getattr(nw.from_native(table), method)(*arguments, **keywords).to_native()

        return self.map(step)

    select = partialmethod(_step, "select")
    with_columns = partialmethod(_step, "with_columns")
    filter = partialmethod(_step, "filter")
    drop = partialmethod(_step, "drop")
    drop_nulls = partialmethod(_step, "drop_nulls")
    rename = partialmethod(_step, "rename")
    join = partialmethod(_step, "join")
    """The other side must be a whole frame."""
