"""Working tables: the one place where lineage is cut.

A Parquet round trip costs about what `localCheckpoint` does. Unlike that, it survives a lost
executor, needs nothing that Spark Connect lacks, and resets Spark's size estimates, which would
otherwise multiply with every join.
"""

import os
import tempfile
from collections.abc import Iterable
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
        self._tables: set[Table] = set()

    def __enter__(self) -> "Scratch":
        context = None if is_connect(self.spark) else self.spark.sparkContext
        self._exits = ExitStack()
        self._exits.callback(self._folder.delete)
        self._exits.enter_context(labelled_jobs(context))
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def cut(self, frame: DataFrame, **figures: Column) -> Table:
        """Compute `frame` once, along with the given aggregates over it."""
        folder = self.new_folder()
        observed = parquet.write_observed(frame, folder, **figures)
        return self.adopt(folder, observed["rows"], frame.schema, observed)

    def new_folder(self) -> Location:
        return self._folder / f"table-{next(self._names)}"

    def adopt(
        self, folder: Location, rows: int, schema: Any = None, figures: dict[str, Any] | None = None
    ) -> Table:
        """Take charge of Parquet that was written into a `new_folder`."""
        table = Table(parquet.read(self.spark, folder, rows, schema), folder, rows, figures or {})
        self._tables.add(table)
        return table

    def collect(self, frame: DataFrame) -> pa.Table:
        """Bring `frame` into Python's memory; it never sits in the driver's heap."""
        folder = self.new_folder()
        rows = parquet.read_arrow(folder, parquet.write_observed(frame, folder)["rows"])
        folder.delete()
        return rows

    def share(self, rows: pa.Table) -> DataFrame:
        """The way back from `collect`."""
        folder = self.new_folder()
        parquet.write(rows, folder)
        return self.adopt(folder, len(rows)).frame

    def tables(self) -> set[Table]:
        return set(self._tables)

    def drop(self, tables: Iterable[Table]) -> None:
        for table in self._tables.intersection(tables):
            table.folder.delete()
            self._tables.remove(table)


def scratch_folder(
    spark: SparkSession, scratch_dir: str | os.PathLike[str] | None, name: str | None = None
) -> Location:
    """Create a folder of a run's own, in `scratch_dir` or wherever executors can share one."""
    if scratch_dir is None and not _is_one_machine(spark) and not is_connect(spark):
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
    if not isinstance(folder, LocalLocation) or _is_one_machine(spark):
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


def _is_one_machine(spark: SparkSession) -> bool:
    return not is_connect(spark) and str(spark.sparkContext.master).partition("[")[0] == "local"
