"""Writing which nodes are pinned, and which community has which of their labels."""

from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends import parquet
from hlp_spark.storage.manifest import Pins
from hlp_spark.storage.result import Result, table_folder


def with_pins(result: Result, pins: DataFrame) -> Result:
    """Add the tables of pins to a compact result. `pins` has (id, label).

    A pin whose node the graph lacks is kept for the update that adds the node.
    """
    pins, members = pins.select("id", "label").dropna(subset="id"), result.membership(1)
    target = table_folder(result.folder, "waiting_pins")
    waiting = parquet.write_observed(pins.join(members, "id", "left_anti"), target)["rows"]
    if waiting == 0:
        target.delete()
    held = pins.join(members, "id", "inner")
    nodes = parquet.write_observed(held.drop("community"), table_folder(result.folder, "pinned"))
    rows = held.select("community", "label").distinct()
    for level in range(1, len(result.manifest.levels) + 1):
        folder = table_folder(result.folder, "labels", level)
        count = parquet.write_observed(rows, folder)["rows"]
        rows = parquet.read(result.spark, folder, count, rows.schema)
        rows = rows.join(result.communities(level), "community", "inner")
        rows = rows.select(F.col("parent").alias("community"), "label")
    manifest = replace(result.manifest, pins=Pins(nodes["rows"], count), waiting_pins=waiting)
    return replace(result, manifest=manifest)


def all_pins(result: Result) -> DataFrame:
    """Return (id, label) for the pins of a result that has some, those that wait included."""
    pins = result.table("pinned")
    return pins.unionByName(result.table("waiting_pins")) if result.manifest.waiting_pins else pins
