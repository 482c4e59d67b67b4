"""Spark's working tables: the one place where lineage is cut.

A Parquet round trip costs about what `localCheckpoint` does. Unlike that, it survives a lost
executor, needs nothing that Spark Connect lacks, and resets Spark's size estimates, which would
otherwise multiply with every join.
"""

import re
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from typing import Any, TypeAlias

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, Location
from hlp_spark.backends.rows import Rows, Table, native
from hlp_spark.backends.spark.cluster import kept_alive
from hlp_spark.backends.spark.parquet import read, without_helpers, write_observed
from hlp_spark.errors import InputError
from hlp_spark.logs import labelled_jobs
from hlp_spark.system.sessions import is_connect

SparkTable: TypeAlias = Table[DataFrame]
"""A DataFrame with no lineage but its files."""


class SparkScratch:
    """Spark's working tables in a folder, which is deleted at the end of the `with` block.

    It keeps a list of them, so that those which are spent can be dropped sooner; their files are
    deleted while the run goes on. Spark's jobs can be labelled inside the block.
    """

    def __init__(self, spark: SparkSession, folder: Folder) -> None:
        self.spark = spark
        self._folder = folder
        self._names = count()
        self._tables: dict[SparkTable, list[Callable[[], object]]] = {}
        self._exits, self._deleting = ExitStack(), ThreadPoolExecutor(1, "hlp-spark-delete")

    def __enter__(self) -> "SparkScratch":
        context = None if is_connect(self.spark) else self.spark.sparkContext
        self._exits.callback(self._folder.delete)
        self._exits.enter_context(self._deleting)
        self._exits.enter_context(labelled_jobs(context))
        self._exits.enter_context(kept_alive(self.spark))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def on_exit(self, release: Callable[[], object]) -> None:
        self._exits.callback(release)

    def on_drop(self, table: SparkTable, release: Callable[[], object]) -> None:
        self._tables[table].append(release)

    def materialize(
        self, frame: DataFrame, options: dict[str, str] | None = None, /, **aggregates: Column
    ) -> SparkTable:
        """Compute `frame` once, along with the given aggregates over it.

        `options` are for the Parquet writer.
        """
        folder = self.new_folder()
        observed = write_observed(frame, folder, options, **aggregates)
        return self.adopt(folder, observed["rows"], without_helpers(frame).schema, observed)

    def holds(self, uri: str) -> bool:
        """Spark spells a file's path in its own way, and a table in a catalog has no slashes."""
        own = "/".join([*self._folder.uri.split("/")[-2:], "table-"])
        return re.sub(r"\W", "_", own) in re.sub(r"\W", "_", uri)

    def new_folder(self) -> Folder:
        return self._folder / f"table-{next(self._names)}"

    def new_location(self) -> Location:
        """Return a `new_folder` into which the driver can copy files."""
        if not isinstance(folder := self.new_folder(), Location):
            raise InputError(
                "This file has to be converted in a folder that the Spark Connect server sees too. "
                "Set scratch_dir to one, or give Parquet."
            )
        return folder

    def adopt(
        self,
        folder: Folder,
        rows: int,
        schema: Any = None,
        aggregates: dict[str, Any] | None = None,
    ) -> SparkTable:
        """Take charge of Parquet that was written into a `new_folder`."""
        frame = read(self.spark, folder, rows, schema)
        table: SparkTable = Table(frame, rows, aggregates or {}, folder, lambda: self.drop([table]))
        self._tables[table] = []
        return table

    def collect(self, rows: Rows) -> pa.Table:
        """Return the rows in Python's memory; they never sit in the driver's heap."""
        if isinstance(rows := native(rows), pa.Table):
            return rows
        folder, count = self._written(rows)
        rows = parquet.read_arrow(folder, count)
        folder.delete()
        return rows

    def share(self, rows: Rows) -> DataFrame:
        """Return rows of any form in Spark."""
        return rows if isinstance(rows := native(rows), DataFrame) else self.stored(rows).frame

    def stored(self, rows: Rows) -> SparkTable:
        """Return rows of any form as a table in Spark. Files that they have are not written
        again."""
        if not isinstance(rows, Table):
            return self.adopt(*self._written(native(rows)))
        if isinstance(frame := native(rows.frame), DataFrame):
            return replace(rows, frame=frame)
        return self.stored(frame) if rows.folder is None else self.adopt(*rows.stored)

    def tables(self) -> set[SparkTable]:
        return set(self._tables)

    def drop(self, tables: Iterable[SparkTable]) -> None:
        for table in self.tables().intersection(tables):
            for release in self._tables.pop(table):
                release()
            if isinstance(folder := table.stored.folder, Location):
                self._deleting.submit(folder.delete)  # what fails here goes with the whole folder
            else:
                folder.delete()

    def _written(self, rows: Rows) -> tuple[Folder, int]:
        folder = self.new_folder()
        if isinstance(rows, DataFrame):
            return folder, write_observed(rows, folder)["rows"]
        return folder, parquet.write(rows, folder) or 0
