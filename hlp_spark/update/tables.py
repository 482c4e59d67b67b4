"""An update's bookkeeping is written once, in Narwhals, and runs in Spark or on Arrow tables."""

from collections.abc import Sequence
from typing import Any

import narwhals as nw

from hlp_spark.algorithm.graph import Graph
from hlp_spark.spark.parquet import Rows
from hlp_spark.spark.scratch import Scratch

Frame = Any
"""A Narwhals frame: lazy over a Spark DataFrame, eager over an Arrow table."""


class Tables:
    """Keeps all frames in memory if the input graph is there, and otherwise all in Spark."""

    def __init__(self, scratch: Scratch, graph: Graph) -> None:
        self._scratch = scratch
        self.in_memory = graph.engine == "driver"

    def of(self, rows: Rows) -> Frame:
        scratch = self._scratch
        return nw.from_native(scratch.collect(rows) if self.in_memory else scratch.share(rows))

    def kept(self, frame: Frame) -> Frame:
        """Work a frame out once."""
        return self.counted(frame)[0]

    def counted(self, frame: Frame) -> tuple[Frame, int]:
        if self.in_memory:
            return frame, len(frame)
        table = self._scratch.cut(frame.to_native())
        return nw.from_native(table.frame), table.rows

    def small(self, frame: Frame) -> list[tuple[Any, ...]]:
        return list(frame.rows() if self.in_memory else map(tuple, frame.to_native().collect()))


def ends(edges: Frame) -> Frame:
    """Return the distinct values of src and dst, as the column name."""
    return nw.concat([edges.select(name=nw.col(end)) for end in ("src", "dst")]).unique()


def translated(frame: Frame, column: str, pairs: Frame) -> Frame:
    """Replace a column's values by the second column of `pairs`; null where the first lacks one."""
    key, value = pairs.columns
    joined = frame.join(pairs.rename({key: column, value: "translation"}), on=column, how="left")
    return joined.with_columns(nw.col("translation").alias(column)).select(*frame.columns)


def least(frame: Frame, column: str, groups: Sequence[str]) -> Frame:
    """Add `least`: the smallest value of a column among the rows of the same group."""
    found = frame.group_by(*groups).agg(nw.col(column).min().alias("least"))
    return frame.join(found, on=list(groups), how="inner")
