"""Contraction as group-bys: the paper's Algorithm 2."""

from itertools import accumulate

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.backends.spark.sizing import lookup, partitions
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.labels import with_labels


def contract(
    graph: GraphTables, labels: DataFrame, scratch: SparkScratch, by_size: bool
) -> tuple[DataFrame, GraphTables]:
    """Make a supernode of each label's nodes, and a superedge of the edges between two of them.

    Return the nodes with their `parent`, and the supergraph. For `by_size`, see `Graph.contract`.
    """
    parts = partitions(scratch.spark, graph.node_count)
    labelled = graph.nodes.join(lookup(labels, graph.node_count), "node", "inner")
    found = _communities(labelled, graph)
    communities = numbered(found, parts, scratch) if by_size else scratch.materialize(found)
    numbers = lookup(communities.frame.select("label", "parent"), communities.rows)
    children = scratch.materialize(labelled.join(numbers, "label", "inner").drop("label")).frame

    between = F.col("src") != F.col("dst")
    pairs = scratch.materialize(_pairs(graph, children), superedges=F.count_if(between))
    inside = pairs.frame.where(~between).select(F.col("src").alias("parent"), "weight")
    supernodes = communities.frame.join(lookup(inside, communities.rows), "parent", "left").select(
        F.col("parent").alias("node"),
        *(name for name in graph.summed if name != "internal"),
        *graph.shared,
        (F.col("internal") + F.coalesce("weight", F.lit(0))).alias("internal"),
        "top_member",
        "top_key",
        "top_volume",
    )
    supergraph = GraphTables(
        nodes=scratch.materialize(supernodes).frame,
        edges=pairs.frame.where(between),
        node_count=communities.rows,
        edge_count=pairs.aggregates["superedges"],
        directed=graph.directed,
    )
    return children, supergraph


def _communities(labelled: DataFrame, graph: GraphTables) -> DataFrame:
    best_connected = F.struct((-F.col("top_volume")).alias("negated"), "top_key", "top_member")
    return (
        labelled.groupBy("label")
        .agg(
            *(F.sum(name).alias(name) for name in graph.summed),
            *(F.max(name).alias(name) for name in graph.shared),
            F.min(best_connected).alias("top"),
            F.min("node").alias("parent"),
        )
        .select(
            "label",
            "parent",
            *graph.summed,
            *graph.shared,
            "top.top_member",
            "top.top_key",
            (-F.col("top.negated")).alias("top_volume"),
        )
    )


def numbered(communities: DataFrame, parts: int, scratch: SparkScratch) -> SparkTable:
    """Set `parent`: 0 for the largest community, and so on, without sorting on one machine.

    The order is cut into ranges, which are numbered apart and then offset. Where the cuts fall
    varies from run to run, but the order is total, so the numbers do not.
    """
    order = [F.desc("size"), F.asc("top_key")]
    ranged = communities.repartitionByRange(parts, *order).withColumn(
        "part", F.spark_partition_id()
    )
    ranged = scratch.materialize(ranged).frame
    sizes = {row["part"]: row["count"] for row in ranged.groupBy("part").count().collect()}
    starts = accumulate((sizes.get(part, 0) for part in range(parts)), initial=0)
    start = F.array(*(F.lit(start).cast("long") for start in starts))[F.col("part")]
    place = F.row_number().over(Window.partitionBy("part").orderBy(*order)) - 1
    numbered = ranged.repartition(parts, "part").withColumn("parent", start + place)
    return scratch.materialize(numbered.drop("part"))


def _pairs(graph: GraphTables, children: DataFrame) -> DataFrame:
    """Sum the edges by the communities of their ends (Eq. 2); src = dst for those inside one."""
    edges = with_labels(graph, children.selectExpr("node", "parent AS label"))
    src, dst = F.col("src_label"), F.col("dst_label")
    if not graph.directed:
        src, dst = F.least(src, dst), F.greatest(src, dst)
    return (
        edges.groupBy(src.alias("src"), dst.alias("dst"))
        .agg(F.sum("edges").alias("edges"), F.sum("weight").alias("weight"))
        .coalesce(partitions(edges.sparkSession, graph.edge_count))
    )
