"""An update's bookkeeping is written once, in Narwhals, and runs in Spark or on Arrow tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.cleaning import weights
from hlp_spark.spark import parquet
from hlp_spark.spark.parquet import Rows
from hlp_spark.spark.scratch import Scratch, Table

Frame = Any
"""A Narwhals frame: lazy over a Spark DataFrame, eager over an Arrow table."""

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
        table = self.scratch.cut(frame.to_native())
        return nw.from_native(table.frame), table.rows

    def small(self, frame: Frame) -> list[tuple[Any, ...]]:
        return list(frame.rows() if self.in_memory else map(tuple, frame.to_native().collect()))


def ends(edges: Frame) -> Frame:
    """Return the distinct values of src and dst, as the column name."""
    return nw.concat([edges.select(name=nw.col(end)) for end in PAIR]).unique()


def extended(frame: Frame, other: Frame, key: str) -> Frame:
    """Left-join a frame that has each `key` once, and no null for it."""
    rows, known = frame.to_native(), other.to_native()
    if not isinstance(rows, pa.Table):
        return frame.join(other, on=key, how="left")
    # Several times as fast as Arrow's join, and the rows stay in order.
    if not rows[key].equals(known[key]):
        known = known.take(_places(rows[key], known[key]))
    for name in (name for name in known.column_names if name != key):
        rows = rows.append_column(name, known[name])
    return nw.from_native(rows)


def _places(wanted: pa.ChunkedArray, keys: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Return where each wanted value is among the keys, or null. Hashing many keys is slow."""
    if pa.types.is_integer(keys.type) and len(keys) and not wanted.null_count:
        low, high = (bound.as_py() for bound in pc.min_max(keys).values())
        if high - low < 4 * len(keys):
            places = np.full(
                high - low + 2, -1, np.int32
            )  # the last is for all values out of range
            places[keys.to_numpy().astype(np.int64, copy=False) - low] = np.arange(
                len(keys), dtype=np.int32
            )
            steps = (wanted.to_numpy().astype(np.int64, copy=False) - low).view(np.uint64)
            found = places[np.minimum(steps, len(places) - 1).view(np.int64)]
            return pa.array(found, mask=found < 0 if found.min(initial=0) < 0 else None)
    if 4 * len(wanted) < len(keys):
        near = pc.indices_nonzero(pc.is_in(keys, wanted.combine_chunks()).combine_chunks())
        return near.take(pc.index_in(wanted, keys.take(near).combine_chunks()))
    return pc.index_in(wanted, keys.combine_chunks())


def translated(frame: Frame, column: str, pairs: Frame) -> Frame:
    """Replace a column's values by the second column of `pairs`; null where the first lacks one."""
    key, value = pairs.columns
    joined = extended(frame, pairs.rename({key: column, value: "translation"}), column)
    return joined.with_columns(nw.col("translation").alias(column)).select(*frame.columns)


def marked(frame: Frame, keys: Frame, name: str) -> Frame:
    """Add a column that says whether a row has one of the distinct values in a one-column frame."""
    rows = extended(frame, keys.with_columns(nw.lit(True).alias(name)), *keys.columns)
    return rows.with_columns(~nw.col(name).is_null())


def absent(frame: Frame, keys: Frame) -> Frame:
    """Return the rows that `marked` does not mark."""
    return marked(frame, keys, "is_there").filter(~nw.col("is_there")).drop("is_there")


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


def least(frame: Frame, column: str, groups: Sequence[str]) -> Frame:
    """Add `least`: the smallest value of a column among the rows of the same group."""
    found = frame.group_by(*groups).agg(nw.col(column).min().alias("least"))
    return frame.join(found, on=list(groups), how="inner")
