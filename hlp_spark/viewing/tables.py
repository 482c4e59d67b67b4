"""A result's tables as the views take them: all in this process's memory, or all in Spark."""

from dataclasses import dataclass, field
from typing import Any

import narwhals as nw
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import IntegralType

from hlp_spark.backends.frames import Frame, extended
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.viewing.texts import with_text

_SIDES = {"id": nw.col("side"), "top_member": nw.col("top_side")}


@dataclass(frozen=True)
class Tables:
    """Tables `in_memory` need no Spark. Others come back through `scratch`, if there is one."""

    result: Result
    in_memory: bool
    scratch: Scratch | None = None
    _parents: dict[int, NDArray[Any]] = field(default_factory=dict)

    @property
    def manifest(self) -> Manifest:
        return self.result.manifest

    def read(self, table: str, level: int | None = None) -> Frame:
        result = self.result
        return nw.from_native((result.arrow if self.in_memory else result.table)(table, level))

    def with_parents(self, rows: Frame, column: str, level: int, name: str) -> Frame:
        """Add the parent of the community of `level` that is in `column`."""
        if not self.in_memory:
            parents = self.result.communities(level).select("community", "parent")
            parents = lookup(
                parents.toDF(column, name), self.manifest.levels[level - 1].communities
            )
            return extended(rows, nw.from_native(parents), column)
        if level not in self._parents:
            self._parents[level] = self.result.parents(level)
        found = pa.array(self._parents[level][rows[column].to_numpy()], pa.int64())
        return nw.from_native(rows.to_native().append_column(name, found))

    def with_text_ids(self, rows: Frame) -> Frame:
        """Convert the columns that hold input nodes. A bipartite graph's get a side: "left:7"."""
        sides = _SIDES | {"src": nw.lit(LEFT), "dst": nw.lit(RIGHT)}
        for name in (name for name in sides if name in rows.columns):
            rows = with_text(rows, name)
            if self.manifest.options.get("bipartite"):
                rows = rows.with_columns(prefix=sides[name])
                rows = rows.with_columns(nw.concat_str("prefix", name, separator=":").alias(name))
        return rows.drop("side", "top_side", "prefix", strict=False)

    def with_listed_ids(self, rows: Frame, name: str) -> Frame:
        """Spell a node table's ids as the result's are. Beside integers, 7.0 is 7."""
        rows = with_text(rows, name).drop_nulls(name)
        if not isinstance(self.result.id_type, IntegralType):
            return rows
        return rows.with_columns(nw.col(name).str.replace_all(r"\.0+$", ""))

    def collected(self, frame: Frame) -> pa.Table:
        rows = frame.to_native()
        if isinstance(rows, pa.Table):
            return rows
        if self.scratch is not None:
            return self.scratch.collect(rows)
        records = [row.asDict() for row in rows.collect()]
        return pa.Table.from_pylist(records, to_arrow_schema(rows.schema))

    def small(self, rows: pa.Table) -> Frame:
        """Return a frame of rows that are few enough for each executor to hold."""
        if self.in_memory:
            return nw.from_native(rows)
        assert self.scratch is not None
        return nw.from_native(F.broadcast(self.scratch.share(rows)))
