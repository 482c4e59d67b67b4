"""Spark's side of `backends.parquet`: reading and writing folders whose row counts are checked."""

from typing import Any

from pyspark.sql import Column, DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.server import ServerFolder

HELPER = "helper_for_"
"""Starts the name of a column that is there for an aggregate, and is not written."""


def write_observed(
    frame: DataFrame, folder: Folder, options: dict[str, str] | None = None, /, **aggregates: Column
) -> dict[str, Any]:
    """Write a DataFrame; return its count of `rows` and other aggregates, from the same pass."""
    observation = Observation()
    named = (aggregate.alias(name) for name, aggregate in aggregates.items())
    observed = frame.observe(observation, F.count(F.lit(1)).alias("rows"), *named)
    parquet.write(without_helpers(observed), folder, options)
    return dict(observation.get)


def without_helpers(frame: DataFrame) -> DataFrame:
    helpers = [name for name in frame.columns if name.startswith(HELPER)]
    return frame.drop(*helpers) if helpers else frame


def read(
    spark: SparkSession, folder: Folder, rows: int, schema: StructType | None = None
) -> DataFrame:
    """Open a folder that must hold `rows` rows. A file lost later fails the job that needs it."""
    if isinstance(folder, ServerFolder):
        check(spark, folder, rows)
        return folder.load()
    return _checked(spark, "parquet", folder, rows, schema)


def read_bytes(spark: SparkSession, folder: Folder, rows: int) -> DataFrame:
    """Open such a folder with a row for each file: its `path` and its `content`."""
    return _checked(spark, "binaryFile", folder, rows)


def _checked(
    spark: SparkSession, format: str, folder: Folder, rows: int, schema: StructType | None = None
) -> DataFrame:
    try:
        return strict.load(spark, format, [folder.uri], schema)
    finally:
        # After Spark has listed the files, so that no moment is left unguarded.
        check(spark, folder, rows)


def check(spark: SparkSession, folder: Folder, rows: int) -> None:
    """Raise LostDataError unless the folder holds `rows` rows."""
    if isinstance(folder, LocalLocation):  # footers take milliseconds, a Spark job much longer
        with parquet.local_files(folder, rows):
            return
    if not folder.exists() or (isinstance(folder, Location) and not folder.data_files()):
        raise parquet.lost(folder, "is gone")
    if isinstance(folder, ServerFolder):
        parquet.compare(folder, folder.load().count(), rows)
    else:
        parquet.compare(folder, strict.load(spark, "parquet", [folder.uri]).count(), rows)
