"""Choices that follow from a table's row count. None of them changes a result."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class NodeJoin:
    """The sides of a hash join between a row for each of `nodes` and a much larger table.

    The nodes' rows are broadcast where they fit. Otherwise both sides are cut into `parts`.
    """

    nodes: int
    parts: int

    def small(self, table: DataFrame, key: str) -> DataFrame:
        if can_broadcast(self.nodes):
            return F.broadcast(table)
        return table.repartition(self.parts, key).hint("shuffle_hash")

    def large(self, table: DataFrame, key: str) -> DataFrame:
        return table if can_broadcast(self.nodes) else table.repartition(self.parts, key)


def spread(table: DataFrame, rows: int, *keys: str) -> DataFrame:
    """Partition by `keys`, in parts small enough that a hash table on them stays in memory."""
    return table.repartition(partitions(table.sparkSession, rows), *keys)


def partitions(spark: SparkSession, rows: int) -> int:
    """Return the session's number of shuffle partitions, unless they would be tiny or huge."""
    try:
        preferred = int(spark.conf.get("spark.sql.shuffle.partitions") or "")
    except Exception:  # some platforms answer "auto", and some refuse to answer
        preferred = 200
    return max(
        min(preferred, rows // FEWEST_ROWS_PER_PARTITION), rows // MOST_ROWS_PER_PARTITION + 1
    )
