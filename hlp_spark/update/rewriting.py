"""Writing a stored table of edges anew, with other rows for a few pairs."""

from contextlib import suppress
from typing import Protocol

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.backends import parquet
from hlp_spark.backends.frames import schema_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder, Location
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.engines.stored import ROWS_PER_FILE, StoredEdges
from hlp_spark.system import threads


class Rewriting(Protocol):
    """A copy of a table of edges that has been begun, without the rows of some pairs.

    Attributes:
        found: The stored rows of those pairs.
        written: What `StoredEdges.preloaded` is to hold.
    """

    found: Frame
    written: list[pa.Table]

    def finish(self, rows: Frame) -> None:
        """Complete the new table, with `rows` in the place of those."""


def rewriting(
    stored: StoredEdges, pairs: Frame, count: int, target: Folder, backend: Backend
) -> Rewriting:
    """`pairs` has `count` distinct rows of (src, dst)."""
    is_short = backend.workspace.backend_for(stored.stored).in_memory
    if backend.in_memory and is_short and isinstance(target, Location):
        return _Streamed(stored, pairs.to_native(), target, backend)
    return _InSpark(stored, pairs, count, target, backend)


class _InSpark:
    """Two joins, for a table that is too large for the driver to copy."""

    def __init__(
        self, stored: StoredEdges, pairs: Frame, count: int, target: Folder, backend: Backend
    ) -> None:
        self._spark, self._target, self.written = backend.workspace.spark, target, list[pa.Table]()
        rows, asked = self._spark.frame(stored.stored), self._spark.lookup(pairs, count)
        self._rest = rows.join(asked, on=ENDS, how="anti")
        self.found = backend.materialized(backend.frame(rows.join(asked, on=ENDS, how="semi")))

    def finish(self, rows: Frame) -> None:
        whole = nw.concat([self._rest, self._spark.frame(rows).select(self._rest.columns)])
        options = parquet.dictionary_options(schema_of(whole))
        parquet.write(whole, self._target, options | {"maxRecordsPerFile": str(ROWS_PER_FILE)})


class _Streamed:
    """One pass on the driver, which need hold only a few batches at a time."""

    def __init__(
        self, stored: StoredEdges, pairs: pa.Table, target: Location, backend: Backend
    ) -> None:
        self._target, self._pairs, self._read = target, _PairSet(pairs), stored.read_columns
        self._keeps, self.written = backend.workspace.engine == "driver", list[pa.Table]()
        with parquet.local_files(stored.folder, stored.rows) as files:
            self._schema = pa.schema(
                [pa.field(one.name, one.type, nullable=False) for one in files.schema]
            )
            found = threads.every(self._copy, list(enumerate(files.pieces(ROWS_PER_FILE // 2))))
        self._pieces = len(found)
        parts = (part for piece in found for part in piece)
        self.found = backend.frame(pa.concat_tables([self._schema.empty_table(), *parts]))

    def finish(self, rows: Frame) -> None:
        new = rows.to_native().select(self._schema.names).cast(self._schema)
        for first in range(0, len(new) or 1, ROWS_PER_FILE):
            self._write(new.slice(first, ROWS_PER_FILE), self._pieces)

    def _copy(self, numbered: tuple[int, parquet.Piece]) -> list[pa.Table]:
        """Write the rows that stay, and return the others."""
        (number, piece), found = numbered, []
        for rows in piece.tables(ROWS_PER_FILE):
            rows = pa.table(rows.columns, schema=self._schema)
            others, rest = self._pairs.split(rows)
            found.append(others)
            self._write(rest, number)
        return found

    def _write(self, rows: pa.Table, number: int) -> None:
        parquet.write_part([rows], self._schema, self._target, number)
        if self._keeps:
            self.written.append(_narrowed(rows.select(self._read)))


def _narrowed(rows: pa.Table) -> pa.Table:
    """New memory costs as much as the copy."""
    for end in (end for end in ENDS if rows[end].type == pa.int64()):
        with suppress(pa.ArrowInvalid):  # an id is too large
            rows = rows.set_column(rows.column_names.index(end), end, rows[end].cast(pa.int32()))
    return rows


class _PairSet:
    """Knows a pair by the places of its ends among the distinct ends."""

    def __init__(self, pairs: pa.Table) -> None:
        self._src, self._dst = (pc.unique(pairs[end]) for end in ENDS)
        self._codes = self._coded(pairs).combine_chunks()

    def split(self, rows: pa.Table) -> tuple[pa.Table, pa.Table]:
        """Return the rows of the pairs, and the rest. `take` would first copy all the chunks."""
        marks = np.array(pc.is_in(rows["src"], self._src))
        near = rows.filter(marks)
        marks[np.flatnonzero(marks)] = is_found = pc.is_in(self._coded(near), self._codes)
        found = near.filter(is_found)
        return found, rows.filter(~marks) if len(found) else rows

    def _coded(self, rows: pa.Table) -> pa.ChunkedArray:
        src = pc.index_in(rows["src"], self._src).cast(pa.int64())
        return pc.add(pc.multiply(src, len(self._dst)), pc.index_in(rows["dst"], self._dst))
