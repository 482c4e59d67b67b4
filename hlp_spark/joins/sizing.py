"""Choices that follow from a table's row count. None of them changes a result."""

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

BROADCAST_MAX_ROWS = 1_000_000
"""A broadcast passes through the driver's heap, which may be the stock 1 GB."""

FEWEST_ROWS_PER_PARTITION = 100_000
MOST_ROWS_PER_PARTITION = 2_000_000


def can_broadcast(rows: int) -> bool:
    return rows <= BROADCAST_MAX_ROWS


def lookup(table: DataFrame, rows: int) -> DataFrame:
    """Return the small side of a join: broadcast where it fits, otherwise left to be shuffled."""
    return F.broadcast(table) if can_broadcast(rows) else table


def spread(table: DataFrame, rows: int, *keys: str) -> DataFrame:
    """Partition by `keys`, in parts small enough that a hash table on them stays in memory."""
    return table.repartition(partitions(table.sparkSession, rows), *keys)


def partitions(spark: SparkSession, rows: int) -> int:
    """Return the session's number of shuffle partitions, unless they would be tiny or huge."""
    setting = spark.conf.get("spark.sql.shuffle.partitions") or ""
    preferred = int(setting) if setting.isdigit() else 200  # some platforms answer "auto"
    return max(
        min(preferred, rows // FEWEST_ROWS_PER_PARTITION), rows // MOST_ROWS_PER_PARTITION + 1
    )
