"""Spark's side of `backends.parquet`: reading and writing folders whose row counts are checked."""

from typing import Any, cast

from pyspark.sql import Column, DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import IntegerType, StructType

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.server import CatalogFolder

_MOST_REMOTE_FOOTERS = 256  # which the driver reads sooner than a job does
_NO_COLUMNS = StructType().add("no_such_column", IntegerType())

HELPER = "helper_for_"
"""Starts the name of a column that is there for an aggregate, and is not written."""


def write_observed(
    frame: DataFrame, folder: Folder, options: dict[str, str] | None = None, /, **aggregates: Column
) -> dict[str, Any]:
    """Write a DataFrame; return its count of `rows` and other aggregates, from the same pass.

    A Connect server waits only a moment for those, and then sends none. They are then worked out
    from the written rows, so over Connect they may not use helpers.
    """
    observation = Observation()
    named = [
        F.count(F.lit(1)).alias("rows"),
        *(one.alias(name) for name, one in aggregates.items()),
    ]
    parquet.write(without_helpers(frame.observe(observation, *named)), folder, options)
    if "rows" in (observed := dict(observation.get)):
        return observed
    return _loaded(frame.sparkSession, folder, frame.schema).agg(*named).collect()[0].asDict()


def without_helpers(frame: DataFrame) -> DataFrame:
    helpers = [name for name in frame.columns if name.startswith(HELPER)]
    return frame.drop(*helpers) if helpers else frame


def read(
    spark: SparkSession, folder: Folder, rows: int, schema: StructType | None = None
) -> DataFrame:
    """Open a folder that must hold `rows` rows. A file lost later fails the job that needs it."""
    try:
        return _loaded(spark, folder, schema)
    finally:
        check(spark, folder, rows)  # after Spark has listed the files, so no moment is unguarded


def _loaded(spark: SparkSession, folder: Folder, schema: StructType | None) -> DataFrame:
    """Without a `schema`, Spark takes a job to find it."""
    if isinstance(folder, CatalogFolder):
        return folder.load()
    return strict.load(spark, "parquet", [folder.uri], schema)


def check(spark: SparkSession, folder: Folder, rows: int) -> None:
    """Raise LostDataError unless the folder holds `rows` rows."""
    if isinstance(folder, CatalogFolder):
        if not folder.exists():
            raise parquet.lost(folder, "is gone")
        parquet.compare(folder, folder.load().count(), rows)
        return
    is_gone = isinstance(folder, Location) and not folder.exists()
    if is_gone or not (files := folder.data_files()):
        raise parquet.lost(folder, "is gone")
    is_quick = isinstance(folder, LocalLocation) or len(files) <= _MOST_REMOTE_FOOTERS
    if isinstance(folder, Location) and is_quick:
        parquet.compare(folder, parquet.count_rows(cast(list[Location], files)), rows)
    else:
        parquet.compare(folder, _loaded(spark, folder, _NO_COLUMNS).count(), rows)
