"""Parquet folders whose row counts are checked, so that a lost file is an error.

Spark on its own reads whichever files it finds in a folder.
"""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hlp_spark.errors import LostDataError
from hlp_spark.spark.locations import LocalLocation, Location

STRICT = {
    "ignoreMissingFiles": "false",
    "ignoreCorruptFiles": "false",
    "parquet.page.verify-checksum.enabled": "true",
    "__globPaths__": "false",
}
"""Reader options: a lost or damaged file is an error, and [ or * in a path is only a character."""


def write(rows: DataFrame | pa.Table, folder: Location) -> None:
    """Write either engine's rows. An empty table still gets a file that states its schema."""
    if isinstance(rows, pa.Table):
        with (folder / "part-00000.parquet").uploading() as path:
            pq.write_table(rows, path, store_schema=False, write_page_checksum=True)
    else:
        rows.write.parquet(folder.uri)


def write_observed(frame: DataFrame, folder: Location, **figures: Column) -> dict[str, Any]:
    """Write a DataFrame; return its count of `rows` and other aggregates, from the same pass."""
    observation = Observation()
    named = (figure.alias(name) for name, figure in figures.items())
    write(frame.observe(observation, F.count(F.lit(1)).alias("rows"), *named), folder)
    return dict(observation.get)


def read(
    spark: SparkSession, folder: Location, rows: int, schema: StructType | None = None
) -> DataFrame:
    """Open a folder that must hold `rows` rows. A file lost later fails the job that needs it."""
    reader = spark.read if schema is None else spark.read.schema(schema)
    try:
        return reader.options(**STRICT).parquet(folder.uri)
    finally:
        # After Spark has listed the files, so that no moment is left unguarded.
        check(spark, folder, rows)


def read_arrow(folder: Location, rows: int) -> pa.Table:
    """Read a folder that must hold `rows` rows into memory, without passing through the JVM."""
    if not folder.exists():
        raise _lost(folder, "is gone")
    with folder.downloaded() as path:
        table = pq.read_table(path, partitioning=None, page_checksum_verification=True)
    _compare(folder, table.num_rows, rows)
    return table


def check(spark: SparkSession, folder: Location, rows: int) -> None:
    """Raise LostDataError unless the folder holds `rows` rows."""
    files = folder.data_files() if folder.exists() else []
    if not files:
        raise _lost(folder, "is gone")
    if isinstance(folder, LocalLocation):  # footers take milliseconds, a Spark job much longer
        found = sum(pq.read_metadata(str(file)).num_rows for file in files)
    else:
        found = spark.read.options(**STRICT).parquet(folder.uri).count()
    _compare(folder, found, rows)


def _compare(folder: Location, found: int, rows: int) -> None:
    if found != rows:
        raise _lost(folder, f"holds {found:,} rows, but {rows:,} were written to it")


def _lost(folder: Location, fault: str) -> LostDataError:
    return LostDataError(
        f"{folder} {fault}. Its files were removed or changed, or the driver and the executors "
        "do not share this storage. Run again on storage that they share and nothing else clears."
    )
