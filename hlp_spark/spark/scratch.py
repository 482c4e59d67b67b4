"""Working tables: the one place where lineage is cut.

A Parquet round trip costs about what `localCheckpoint` does. Unlike that, it survives a lost
executor, needs nothing that Spark Connect lacks, and resets Spark's size estimates, which would
otherwise multiply with every join.
"""

import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from typing import Any
from uuid import uuid4

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession

from hlp_spark.errors import InputError, LostDataError
from hlp_spark.logs import labelled_jobs
from hlp_spark.spark import parquet
from hlp_spark.spark.locations import LocalLocation, Location, is_connect, locate
from hlp_spark.spark.parquet import Rows, Streamed

_PROBES = 8


@dataclass(frozen=True, eq=False)
class Table:
    """A DataFrame with no lineage but its files, and the figures taken as they were written."""

    frame: DataFrame
    folder: Location
    rows: int
    figures: dict[str, Any]


class Scratch:
    """A folder of working tables, deleted at the end of its `with` block.

    Spark's jobs can be labelled inside the block.
    """

    def __init__(self, spark: SparkSession, folder: Location) -> None:
        self.spark = spark
        self._folder = folder
        self._names = count()
        self._tables: dict[Table, list[Callable[[], object]]] = {}
        self._exits = ExitStack()

    def __enter__(self) -> "Scratch":
        context = None if is_connect(self.spark) else self.spark.sparkContext
        self._exits.callback(self._folder.delete)
        self._exits.enter_context(labelled_jobs(context))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def on_exit(self, release: Callable[[], object]) -> None:
        self._exits.callback(release)

    def on_drop(self, table: Table, release: Callable[[], object]) -> None:
        self._tables[table].append(release)

    def cut(
        self, frame: DataFrame, options: dict[str, str] | None = None, /, **figures: Column
    ) -> Table:
        """Compute `frame` once, along with the given aggregates over it.

        `options` are for the Parquet writer.
        """
        folder = self.new_folder()
        observed = parquet.write_observed(frame, folder, options, **figures)
        return self.adopt(folder, observed["rows"], frame.schema, observed)

    def holds(self, uri: str) -> bool:
        return f"/{self._folder.parent().name}/{self._folder.name}/table-" in uri

    def new_folder(self) -> Location:
        return self._folder / f"table-{next(self._names)}"

    def adopt(
        self, folder: Location, rows: int, schema: Any = None, figures: dict[str, Any] | None = None
    ) -> Table:
        """Take charge of Parquet that was written into a `new_folder`."""
        table = Table(parquet.read(self.spark, folder, rows, schema), folder, rows, figures or {})
        self._tables[table] = []
        return table

    def collect(self, rows: Rows) -> pa.Table:
        """Return the rows in Python's memory; they never sit in the driver's heap."""
        if isinstance(rows, pa.Table):
            return rows
        folder, count = self._written(rows)
        rows = parquet.read_arrow(folder, count)
        folder.delete()
        return rows

    def share(self, rows: Rows) -> DataFrame:
        """Return the rows in Spark."""
        return rows if isinstance(rows, DataFrame) else self.adopt(*self._written(rows)).frame

    def tables(self) -> set[Table]:
        return set(self._tables)

    def drop(self, tables: Iterable[Table]) -> None:
        for table in self.tables().intersection(tables):
            for release in self._tables.pop(table):
                release()
            table.folder.delete()

    def _written(self, rows: Rows) -> tuple[Location, int]:
        folder = self.new_folder()
        if isinstance(rows, DataFrame):
            return folder, parquet.write_observed(rows, folder)["rows"]
        parquet.write(rows, folder)
        return folder, rows.count if isinstance(rows, Streamed) else len(rows)


def scratch_folder(
    spark: SparkSession, scratch_dir: str | os.PathLike[str] | None, name: str | None = None
) -> Location:
    """Create a folder of a run's own, in `scratch_dir` or wherever executors can share one."""
    if scratch_dir is None and not is_one_machine(spark) and not is_connect(spark):
        scratch_dir = spark.sparkContext.getCheckpointDir()
        if scratch_dir is None:
            raise InputError(
                "On a cluster, working tables need storage that all executors share. "
                "Set scratch_dir to such a folder, for example hdfs:///tmp."
            )
    if scratch_dir is None:
        folder = locate(f"file:{tempfile.mkdtemp(prefix='hlp-spark-')}", spark)
    else:
        folder = locate(scratch_dir, spark) / f"hlp-spark-{name or uuid4().hex}"
    try:
        folder.make_folder()
    except OSError as error:
        raise InputError(f"Cannot write in scratch_dir: {error}. Choose another folder.") from error
    try:
        check_shared(spark, folder, "scratch_dir")
    except BaseException:
        folder.delete()
        raise
    return folder


def check_shared(spark: SparkSession, folder: Location, option: str) -> None:
    """Raise InputError unless what executors write in a folder of this machine arrives there."""
    if not isinstance(folder, LocalLocation) or is_one_machine(spark):
        return
    probe = folder / f"probe-{uuid4().hex}"
    try:
        parquet.write(spark.range(0, _PROBES, 1, _PROBES), probe)
        parquet.check(spark, probe, _PROBES)
    except Exception as error:
        if not isinstance(error, LostDataError) and probe.name not in str(error):
            raise
        raise InputError(
            f"Spark's executors do not share {folder.parent()} with the driver, or may not write "
            f"in it. Set {option} to storage that all of them reach: hdfs://, s3a://, or a folder "
            "mounted at the same path on every machine."
        ) from error
    finally:
        probe.delete()


def is_one_machine(spark: SparkSession) -> bool:
    return not is_connect(spark) and str(spark.sparkContext.master).partition("[")[0] == "local"
