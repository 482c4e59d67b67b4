"""From pairs of ids to a simple graph, as group-bys."""

import narwhals as nw
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import InputStats
from hlp_spark.backends.spark.functions import units
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.backends.spark.sizing import spread
from hlp_spark.cleaning import ids
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.stored import StoredEdges, StoredNodes
from hlp_spark.errors import STRAY_END, LostDataError


def merge(
    pairs: SparkTable, scale: float, directed: bool, scratch: SparkScratch
) -> tuple[GraphTables, InputStats, DataFrame]:
    """Merge the repeats among rows of (src, dst[, weight]), and drop self-loops.

    Return the parts of an `InputGraph`.
    """
    is_edge = F.col("src") != F.col("dst")
    weight = F.sum(units(F.col("weight"), scale)) if "weight" in pairs.frame.columns else _long(1)
    grouped = spread(pairs.frame, pairs.rows, "src", "dst").groupBy("src", "dst")
    merged = scratch.materialize(
        grouped.agg(weight.alias("weight")),
        edges=F.count_if(is_edge),
        weight=F.sum(F.when(is_edge, F.col("weight"))),
    )
    pairs.drop()

    degrees = _degrees(merged.frame, directed, scratch)
    stats = InputStats(
        degrees.rows, merged.aggregates["edges"], merged.aggregates["weight"] or 0, scale
    )
    edges = merged.frame.where(is_edge)
    attempt = ids.first_attempt_without_collision(nw.from_native(degrees.frame), stats.nodes)
    return (
        _keyed(degrees.frame, edges, attempt, stats, directed),
        stats,
        edges.select("src", "dst", (F.col("weight") / scale).alias("weight")),
    )


def reopened(
    nodes: StoredNodes, stored: StoredEdges, rows: DataFrame, directed: bool, scratch: SparkScratch
) -> tuple[GraphTables, InputStats]:
    """Take up the `rows` of a result's edges, which are merged already."""
    weight = units(F.col("weight"), stored.scale) if stored.weighted else _long(1)
    edges = rows.select("src", "dst", weight.alias("weight"))
    loops = scratch.share(nodes.rows).select("id", "id", _long(0))
    degrees = _degrees(edges.union(loops), directed, scratch, volume=F.sum("volume"))
    stats = InputStats(
        nodes.count, stored.rows, (degrees.aggregates["volume"] or 0) // 2, stored.scale
    )
    if degrees.rows != nodes.count:
        raise LostDataError(STRAY_END)
    return _keyed(degrees.frame, edges, nodes.attempt, stats, directed), stats


def _degrees(
    pairs: DataFrame, directed: bool, scratch: SparkScratch, **aggregates: Column
) -> SparkTable:
    ends = pairs.select(
        F.posexplode(F.array("src", "dst")).alias("end", "id"),
        F.when(F.col("src") != F.col("dst"), F.col("weight")).otherwise(0).alias("weight"),
    )
    out = [F.expr("sum(IF(`end` = 0, weight, 0)) AS out_volume")] if directed else []
    return scratch.materialize(
        ends.groupBy("id").agg(F.sum("weight").alias("volume"), *out), **aggregates
    )


def _keyed(
    degrees: DataFrame, edges: DataFrame, attempt: int | None, stats: InputStats, directed: bool
) -> GraphTables:
    key, keyed = F.col("key"), ids.with_key(nw.from_native(degrees), "key", "id", attempt)
    ends = ids.with_keys_for_ends(nw.from_native(edges), attempt).to_native()
    return GraphTables(
        nodes=keyed.to_native().select(
            key.alias("node"),
            _long(1).alias("size"),
            _long(0).alias("internal"),
            *degrees.drop("id").columns,
            F.col("id").alias("top_member"),
            key.alias("top_key"),
            F.col("volume").alias("top_volume"),
        ),
        edges=ends.select("src", "dst", _long(1).alias("edges"), "weight"),
        node_count=stats.nodes,
        edge_count=stats.edges,
        directed=directed,
    )


def _long(value: int) -> Column:
    return F.lit(value).cast("long")
