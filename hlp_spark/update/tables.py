"""An update's bookkeeping is written once, in Narwhals, and runs in Spark or on Arrow tables."""

from dataclasses import dataclass
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.frames import Frame
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.parquet import Rows
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning import weights
from hlp_spark.storage.result import Result

PAIR = ["src", "dst"]


@dataclass(frozen=True)
class Tables:
    """Keeps all its frames in memory, or all in Spark. If it `holds_edges`, the graph fits too."""

    scratch: Scratch
    in_memory: bool
    holds_edges: bool = False

    def of(self, rows: Rows | Table | nw.DataFrame[Any] | nw.LazyFrame[Any]) -> Frame:
        scratch = self.scratch
        if isinstance(rows, Table):
            rows = parquet.read_arrow(rows.folder, rows.rows) if self.in_memory else rows.frame
        elif isinstance(rows, nw.DataFrame | nw.LazyFrame):
            rows = rows.to_native()
        return nw.from_native(scratch.collect(rows) if self.in_memory else scratch.share(rows))

    def kept(self, frame: Frame) -> Frame:
        """Work a frame out once."""
        return self.counted(frame)[0]

    def counted(self, frame: Frame) -> tuple[Frame, int]:
        if self.in_memory:
            return frame, len(frame)
        table = self.scratch.materialize(frame.to_native())
        return nw.from_native(table.frame), table.rows

    def written(self, frame: Frame, folder: Folder) -> int:
        """Write a frame unless it is empty, and return its number of rows."""
        frame, count = self.counted(frame)
        if count:
            parquet.write(frame.to_native(), folder)
        return count

    def stored(self, result: Result, table: str, level: int | None = None) -> Frame:
        """Return a table of a result."""
        return self.of((result.arrow if self.in_memory else result.table)(table, level))

    def small(self, frame: Frame) -> list[tuple[Any, ...]]:
        return list(frame.rows() if self.in_memory else map(tuple, frame.to_native().collect()))


def ends(edges: Frame) -> Frame:
    """Return the distinct values of src and dst, as the column name."""
    return nw.concat([edges.select(name=nw.col(end)) for end in PAIR]).unique()


def in_order(edges: Frame, directed: bool) -> Frame:
    """Put the smaller number in src, unless the edges are directed."""
    if directed:
        return edges
    return edges.with_columns(src=nw.min_horizontal(*PAIR), dst=nw.max_horizontal(*PAIR))


def in_units(frame: Frame, column: str, scale: float) -> Frame:
    """Turn a column of weights into units. Null becomes 0."""
    rows = frame.to_native()
    if not isinstance(rows, pa.Table):
        return nw.from_native(rows.withColumn(column, weights.in_units(rows[column], scale)))
    units = weights.array_in_units(rows[column].fill_null(0.0).to_numpy(), scale)
    return nw.from_native(rows.set_column(rows.column_names.index(column), column, [units]))


def as_weights(frame: Frame, column: str, scale: float) -> Frame:
    """The reverse. Narwhals would refuse to round a long of more than 53 bits."""
    rows = frame.to_native()
    if not isinstance(rows, pa.Table):
        return nw.from_native(rows.withColumn(column, rows[column] / scale))
    found = rows[column].to_numpy() / scale
    return nw.from_native(rows.set_column(rows.column_names.index(column), column, [found]))
