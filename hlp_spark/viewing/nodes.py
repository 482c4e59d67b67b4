"""A result's input graph with every id as text, which is how pages, pictures and files show it."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType

from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.storage.result import Result


def as_text(rows: DataFrame, name: str) -> Column:
    is_binary = isinstance(rows.schema[name].dataType, BinaryType)
    return F.hex(name) if is_binary else F.col(name).cast("string")


def with_text_ids(result: Result, rows: DataFrame) -> DataFrame:
    """Convert whichever columns hold input nodes. A bipartite graph's get their side: "left:7"."""
    sides = {
        "id": F.col("side"),
        "top_member": F.col("top_side"),
        "src": F.lit(LEFT),
        "dst": F.lit(RIGHT),
    }
    for name in sides.keys() & set(rows.columns):
        text = as_text(rows, name)
        if result.manifest.options.get("bipartite"):
            text = F.concat_ws(":", sides[name], text)
        rows = rows.withColumn(name, text)
    return rows.drop("side", "top_side")
