"""Writing which nodes are pinned, and which community has which of their labels."""

from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.spark import parquet
from hlp_spark.storage.manifest import Pins
from hlp_spark.storage.result import Result, table_folder


def with_pins(result: Result, pins: DataFrame) -> Result:
    """Add the tables pinned and labels to a compact result. `pins` has (id, label)."""
    held = pins.select("id", "label").join(result.membership(1), "id", "inner")
    nodes = parquet.write_observed(held.drop("community"), table_folder(result.folder, "pinned"))
    rows = held.select("community", "label").distinct()
    for level in range(1, len(result.manifest.levels) + 1):
        folder = table_folder(result.folder, "labels", level)
        count = parquet.write_observed(rows, folder)["rows"]
        rows = parquet.read(result.spark, folder, count, rows.schema)
        rows = rows.join(result.communities(level), "community", "inner")
        rows = rows.select(F.col("parent").alias("community"), "label")
    return replace(result, manifest=replace(result.manifest, pins=Pins(nodes["rows"], count)))
