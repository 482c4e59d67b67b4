"""A result folder: its layout, and reading, copying and completing it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_type
from pyspark.sql.types import DataType

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.errors import InputError
from hlp_spark.logs import announce
from hlp_spark.storage.manifest import FILE_NAME, Manifest, read_manifest, write_manifest

EDGE_TABLES = ("edge_membership", "overlapping_membership")
TABLES = (
    "edges",
    "membership",
    "communities",
    "superedges",
    "changes",
    "pinned",
    "labels",
    "waiting_pins",
    "node_churn",
    "community_churn",
    *EDGE_TABLES,
)
_MOST_ROWS_HELD, _MOST_ROWS_STREAMED, _ROWS_PER_BATCH = 5_000_000, 50_000_000, 1 << 18
_Change = Callable[[pa.RecordBatch], pa.Table]


def table_folder(folder: Folder, table: str, level: int | None = None) -> Folder:
    return folder / table if level is None else folder / table / f"level={level}"


def is_short(folder: Folder, rows: int, most: int = _MOST_ROWS_STREAMED) -> bool:
    """Whether the driver passes over a table sooner than a Spark job does."""
    return rows <= (most if isinstance(folder, LocalLocation) else _MOST_ROWS_HELD)  # a download


@dataclass(frozen=True)
class Result:
    """The tables in `folder`, as `manifest` describes them. Each read checks the row count."""

    spark: SparkSession
    folder: Folder
    manifest: Manifest

    @cached_property
    def id_type(self) -> DataType:
        if not isinstance(self.folder, LocalLocation):
            return self.table("membership", 1).schema["id"].dataType
        with parquet.local_files(*self.place("membership", 1)) as files:  # spares a Spark job
            return from_arrow_type(files.schema.field("id").type)

    def communities(self, level: int) -> DataFrame:
        return self.table("communities", level)

    def superedges(self, level: int) -> DataFrame:
        return self.table("superedges", level)

    def membership(self, level: int) -> DataFrame:
        if level == 1 or not self.manifest.compact:
            return self.table("membership", level)
        return self._raised(self.membership(level - 1), level - 1)

    def count_smaller(self, size: int) -> int:
        """Return how many communities at level 1 have fewer nodes than this."""
        if not isinstance(self.folder, LocalLocation):
            return self.communities(1).where(F.col("size") < size).count()
        sizes = (rows["size"].to_numpy() for rows in self.batches("communities", 1))
        return sum(int((some < size).sum()) for some in sizes)

    def labelled(self, rows: DataFrame, level: int) -> DataFrame:
        """Add each community's pinned label, if the result has pins."""
        if self.manifest.pins is None:
            return rows
        labels = lookup(self.table("labels", level), self.manifest.pins.labels)
        return rows.join(labels, "community", "left").select(*rows.columns, "label")

    def edge_table(self, table: str) -> DataFrame:
        if self.manifest.edge_communities is None:
            raise InputError(
                "This result has no edge communities. Run again with edge_communities=True."
            )
        return self.table(table, None)

    def copy_to(
        self, folder: Folder, change: Callable[[str, DataFrame], DataFrame] | None = None
    ) -> "Result":
        """Copy the tables of the compact form, each through `change` if that is given."""
        copy = Result(self.spark, folder, replace(self.manifest, compact=True))
        for table, level in copy.stored():
            if change is None:
                self.copy_table(table, level, folder)
            else:
                rows = change(table, self.table(table, level))
                parquet.write(rows, table_folder(folder, table, level))
        return copy

    def copy_table(self, table: str, level: int | None, folder: Folder) -> None:
        """Copy one table into the folder of another result."""
        target = table_folder(folder, table, level)
        if isinstance(target, Location) and self._is_small(table, level):
            self._stream(table, level, pa.table, target)
        else:
            parquet.write(self.table(table, level), target)

    def finish(self, *, compact: bool) -> "Result":
        """Complete compact tables: add the upper memberships if wanted, check, add the manifest."""
        result = replace(self, manifest=replace(self.manifest, compact=compact))
        if not compact:
            announce("Writing the membership of each level")
            for level in range(2, len(self.manifest.levels) + 1):
                result._write_membership(level)
        result.check()
        write_manifest(result.manifest, self.folder)
        return result

    def check(self) -> None:
        """Raise LostDataError unless every table has all its rows."""
        for table, level in self.stored():
            parquet.check(self.spark, *self.place(table, level))

    def is_replaced(self) -> bool:
        """Whether a finished result's folder has been overwritten by another since."""
        return (self.folder / FILE_NAME).exists() and read_manifest(self.folder) != self.manifest

    def _is_small(self, table: str, level: int | None, most: int = _MOST_ROWS_STREAMED) -> bool:
        """Whether a table is not worth a Spark job. After joins, memory may be short."""
        is_on_joins = self.manifest.levels[0].engine == "joins"
        return is_short(*self.place(table, level), most) and not is_on_joins

    def _write_membership(self, level: int) -> None:
        folder, below = table_folder(self.folder, "membership", level), level - 1
        parents_fit = self._is_small("communities", below, _MOST_ROWS_HELD)
        if isinstance(folder, Location) and parents_fit and self._is_small("membership", below):
            self._stream("membership", below, partial(_raised_batch, self.parents(below)), folder)
        else:
            parquet.write(self._raised(self.table("membership", below), below), folder)

    def _stream(self, table: str, level: int | None, change: _Change, target: Location) -> None:
        with parquet.local_files(*self.place(table, level)) as files:
            parquet.write_part(map(change, files.batches(_ROWS_PER_BATCH)), files.schema, target, 0)

    def _raised(self, membership: DataFrame, level: int) -> DataFrame:
        """Turn one level's membership into that of the level above."""
        parents = self.communities(level).select("community", "parent")
        parents = lookup(parents, self.manifest.levels[level - 1].communities)
        rows = membership.join(parents, "community", "inner")
        return rows.withColumn("community", F.col("parent")).select(*membership.columns)

    def stored(self) -> Iterator[tuple[str, int | None]]:
        """Yield the name of each table that the result has, and its level if it has one."""
        yield "edges", None
        yield from ((table, None) for table, rows in self._optional_rows.items() if rows)
        if self.manifest.edge_communities is not None:
            yield from ((table, None) for table in EDGE_TABLES)
        if self.manifest.pins is not None:
            yield "pinned", None
        for level in range(1, len(self.manifest.levels) + 1):
            if self.manifest.pins is not None:
                yield "labels", level
            if level == 1 or not self.manifest.compact:
                yield "membership", level
            yield "communities", level
            yield "superedges", level
        if self.manifest.update is not None:
            yield from (
                ("changes", level + 1) for level in range(len(self.manifest.update.changes))
            )

    @property
    def _optional_rows(self) -> dict[str, int]:
        """The row counts of the tables that are stored only if they have rows."""
        update = self.manifest.update
        return {
            "node_churn": update.node_churn if update else 0,
            "community_churn": update.community_churn if update else 0,
            "waiting_pins": self.manifest.waiting_pins,
        }

    def table(self, table: str, level: int | None = None) -> DataFrame:
        return parquet.read(self.spark, *self.place(table, level))

    def arrow(self, table: str, level: int | None) -> pa.Table:
        return parquet.read_arrow(*self.place(table, level))

    def batches(self, table: str, level: int | None) -> Iterator[pa.Table]:
        return parquet.read_in_parts(*self.place(table, level), _ROWS_PER_BATCH)

    def parents(self, level: int) -> NDArray[Any]:
        """Return each community's parent at the place of its id, in as few bytes as hold it."""
        with parquet.local_files(*self.place("communities", level)) as files:
            found: NDArray[Any] = np.zeros(files.rows, np.uint8)
            for batch in files.batches(_ROWS_PER_BATCH, ["community", "parent"]):
                communities, parents = (column.to_numpy() for column in batch.columns)
                wide_enough = np.promote_types(found.dtype, np.min_scalar_type(parents.max()))
                found = found.astype(wide_enough, copy=False)
                if communities.max() >= len(found):  # an update leaves gaps between ids
                    found.resize(communities.max() + 1, refcheck=False)
                found[communities] = parents
        return found

    def place(self, table: str, level: int | None) -> tuple[Folder, int]:
        """Return a table's folder, and the number of rows that it must hold."""
        if table == "changes" and self.manifest.update is not None:
            counts = self.manifest.update.changes[(level or 1) - 1]
            return table_folder(self.folder, table, level), sum(counts.values())
        figures = self.manifest.levels[(level or 1) - 1]
        rows = self._optional_rows | {
            "edges": self.manifest.edges,
            "membership": self.manifest.nodes,
            "communities": figures.communities,
            "superedges": figures.superedges,
        }
        if (found := self.manifest.edge_communities) is not None:
            rows |= dict(zip(EDGE_TABLES, (self.manifest.edges, found.memberships), strict=True))
        if (pins := self.manifest.pins) is not None:
            rows |= {"pinned": pins.nodes, "labels": pins.labels}
        return table_folder(self.folder, table, level), rows[table]


def _raised_batch(parents: NDArray[Any], members: pa.RecordBatch) -> pa.Table:
    table, found = pa.table(members), parents[members["community"].to_numpy()]
    place = table.column_names.index("community")
    return table.set_column(place, table.field(place), pa.array(found, pa.int64()))
