"""A result folder: its layout, and reading, copying and completing it.

A run first writes the compact form, which has the membership of level 1 alone. `Result.finish` adds
that of the other levels if they are wanted, and then the manifest.
"""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hlp_spark.backends import parquet
from hlp_spark.backends.arrow.functions import with_column
from hlp_spark.backends.frames import count_rows, extended, is_arrow, mapped, type_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.rows import Frame, StoredRows
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.composite_ids import IdColumns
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
    "set_aside",
    "node_churn",
    "community_churn",
    *EDGE_TABLES,
)


def table_folder(folder: Folder, table: str, level: int | None = None) -> Folder:
    return folder / table if level is None else folder / table / f"level={level}"


@dataclass(frozen=True)
class Result:
    """The tables in `folder`, as `manifest` describes them. Each read checks the row count.

    Whole tables come as frames of the `backend`. A pass over one goes to whichever is quicker.
    An id of several columns comes as one column of text: see `cleaning.composite_ids`.
    """

    backend: Backend
    folder: Folder
    manifest: Manifest

    @property
    def workspace(self) -> Workspace:
        return self.backend.workspace

    @cached_property
    def id_type(self) -> pa.DataType:
        if self.manifest.id_columns is not None:
            return pa.string()
        is_local = isinstance(self.folder, LocalLocation)  # then its footers spare a Spark job
        backend = self.workspace.arrow if is_local else self.workspace.backend
        return type_of(backend.scan(self.place("membership", 1)), "id")

    def table(self, table: str, level: int | None = None) -> Frame:
        return self.merged(self.backend.frame(self.place(table, level)))

    def scan(self, table: str, level: int | None = None) -> Frame:
        stored = self.place(table, level)
        return self.merged(self.workspace.backend_for(stored).scan(stored))

    def merged(self, rows: Frame) -> Frame:
        """Return stored rows with one column for each id."""
        columns = self.manifest.id_columns
        return rows if columns is None else columns.merged(rows)

    def split(self, rows: Frame) -> Frame:
        """Undo `merged`, for rows that are to be written or given to the user."""
        columns = self.manifest.id_columns
        return rows if columns is None else columns.split(rows)

    def membership(self, level: int) -> Frame:
        if level == 1 or not self.manifest.compact:
            return self.table("membership", level)
        return self.with_parents(self.membership(level - 1), "community", level - 1, "community")

    def with_parents(self, rows: Frame, column: str, level: int, name: str) -> Frame:
        """Add, as `name`, the parent of the community of `level` that is in `column`."""
        if not is_arrow(rows):
            stored, spark = self.place("communities", level), self.workspace.spark
            parents = spark.frame(stored).select("parent", nw.col("community").alias(column))
            merged = extended(rows, spark.lookup(parents, stored.rows), column)
            merged = merged.with_columns(nw.col("parent").alias(name))
            return merged.select(*dict.fromkeys([*rows.columns, name]))
        by_id = self._parents(level)

        def added(table: pa.Table) -> pa.Table:
            return with_column(table, name, by_id[table[column].to_numpy()].astype(np.int64))

        return mapped(rows, added)

    def count_smaller(self, size: int) -> int:
        """Return how many communities at level 1 have fewer nodes than this."""
        return count_rows(self.scan("communities", 1).filter(nw.col("size") < size))

    def labelled(self, rows: Frame, level: int) -> Frame:
        """Add each community's pinned label, if the result has pins."""
        if self.manifest.pins is None:
            return rows
        labels = self.backend.lookup(self.place("labels", level), self.manifest.pins.labels)
        return extended(rows, labels, "community").select(*rows.columns, "label")

    def edge_table(self, table: str) -> Frame:
        if self.manifest.edge_communities is None:
            raise InputError(
                "This result has no edge communities. Run again with edge_communities=True."
            )
        return self.table(table, None)

    def copy_to(
        self, folder: Folder, change: Callable[[str, Frame], Frame] | None = None
    ) -> "Result":
        """Copy the tables of the compact form, each through `change` if that is given."""
        copy = Result(self.backend, folder, replace(self.manifest, compact=True))
        for table, level in copy.stored():
            if change is None:
                self.copy_table(table, level, folder)
            else:
                rows = change(table, self.scan(table, level))
                parquet.write(self.split(rows), table_folder(folder, table, level))
        return copy

    def with_id_columns(self, columns: IdColumns | None, folder: Folder) -> "Result":
        """Copy the tables of the compact form, with each id in these columns, or else in one."""
        manifest = replace(self.manifest, compact=True, id_columns=columns)
        copy = Result(self.backend, folder, manifest)
        for table, level in copy.stored():
            parquet.write(copy.split(self.scan(table, level)), table_folder(folder, table, level))
        return copy

    def with_merged_ids(self) -> "Result":
        """Return a result whose files have each id in one column; if need be, a working copy."""
        if self.manifest.id_columns is None:
            return self
        return self.with_id_columns(None, self.workspace.new_folder())

    def copy_table(self, table: str, level: int | None, folder: Folder) -> None:
        """Copy one table into the folder of another result; file by file, where that is quick."""
        stored, target = self.place(table, level), table_folder(folder, table, level)
        is_local = isinstance(stored.folder, LocalLocation) and isinstance(target, LocalLocation)
        is_quick = is_local or self.workspace.backend_for(stored).in_memory
        if not is_quick or not isinstance(target, Location):
            parquet.write(self.workspace.spark.frame(stored), target)
            return
        with parquet.local_files(*stored) as files:
            for number, path in enumerate(files.footers):
                with (target / parquet.part_name(number)).uploading() as copy:
                    shutil.copyfile(path, copy)

    def finish(self, *, compact: bool) -> "Result":
        """Complete compact tables: add the upper memberships if wanted, check, add the manifest."""
        result = replace(self, manifest=replace(self.manifest, compact=compact))
        if not compact:
            announce("Writing the membership of each level")
            for level in range(2, len(self.manifest.levels) + 1):
                below = result.scan("membership", level - 1)
                rows = self.with_parents(below, "community", level - 1, "community")
                parquet.write(self.split(rows), table_folder(self.folder, "membership", level))
        result.check()
        write_manifest(result.manifest, self.folder)
        return result

    def check(self) -> None:
        """Raise LostDataError unless every table has all its rows."""
        for table, level in self.stored():
            self.workspace.backend.check(self.place(table, level))

    def is_replaced(self) -> bool:
        """Whether a finished result's folder has been overwritten by another since."""
        return (self.folder / FILE_NAME).exists() and read_manifest(self.folder) != self.manifest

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
        update, hubs = self.manifest.update, self.manifest.set_aside
        return {
            "node_churn": update.node_churn if update else 0,
            "community_churn": update.community_churn if update else 0,
            "waiting_pins": self.manifest.waiting_pins,
            "set_aside": hubs.nodes if hubs else 0,
        }

    def _parents(self, level: int) -> NDArray[Any]:
        """Return each community's parent at the place of its id, in as few bytes as hold it."""
        with parquet.local_files(*self.place("communities", level)) as files:
            found: NDArray[Any] = np.zeros(files.rows, np.uint8)
            for batch in files.batches(parquet.ROWS_PER_BATCH, ["community", "parent"]):
                communities, parents = (column.to_numpy() for column in batch.columns)
                wide_enough = np.promote_types(found.dtype, np.min_scalar_type(parents.max()))
                found = found.astype(wide_enough, copy=False)
                if communities.max() >= len(found):  # an update leaves gaps between ids
                    found.resize(communities.max() + 1, refcheck=False)
                found[communities] = parents
        return found

    def place(self, table: str, level: int | None = None) -> StoredRows:
        """Return a table's folder, and the number of rows that it must hold."""
        if table == "changes" and self.manifest.update is not None:
            counts = self.manifest.update.changes[(level or 1) - 1]
            return StoredRows(table_folder(self.folder, table, level), sum(counts.values()))
        metrics = self.manifest.levels[(level or 1) - 1]
        rows = self._optional_rows | {
            "edges": self.manifest.edges,
            "membership": self.manifest.nodes,
            "communities": metrics.communities,
            "superedges": metrics.superedges,
        }
        if (found := self.manifest.edge_communities) is not None:
            aside = self.manifest.set_aside.edges if self.manifest.set_aside else 0
            labelled = self.manifest.edges - aside
            rows |= dict(zip(EDGE_TABLES, (labelled, found.memberships), strict=True))
        if (pins := self.manifest.pins) is not None:
            rows |= {"pinned": pins.nodes, "labels": pins.labels}
        return StoredRows(table_folder(self.folder, table, level), rows[table])
