"""A graph's edges seen through labels of its nodes, and its connected parts."""

from dataclasses import replace
from itertools import count

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.backends.spark.sizing import NodeJoin, lookup, partitions
from hlp_spark.engines.joins.graph_tables import GraphTables

BOTH_WAYS = "inline(array(struct(src, dst), struct(dst AS src, src AS dst)))"


def with_labels(graph: GraphTables, labels: DataFrame) -> DataFrame:
    """Return the edges with the further columns src_label and dst_label."""
    edges = graph.edges
    parts = partitions(edges.sparkSession, max(graph.edge_count, graph.node_count))
    sides = NodeJoin(graph.node_count, parts)
    for end in ("src", "dst"):
        of_end = labels.selectExpr(f"node AS {end}", f"label AS {end}_label")
        edges = sides.large(edges, end).join(sides.small(of_end, end), end, "inner")
    return edges


def inside(graph: GraphTables, labels: DataFrame, scratch: SparkScratch) -> GraphTables:
    edges = with_labels(graph, labels).where("src_label = dst_label")
    table = scratch.materialize(edges.drop("src_label", "dst_label"))
    return replace(graph, edges=table.frame, edge_count=table.rows)


def subgraphs(
    graph: GraphTables,
    labels: DataFrame,
    above: int,
    anchors: DataFrame | None,
    scratch: SparkScratch,
) -> tuple[GraphTables, DataFrame]:
    """Return the tables of `Graph.subgraphs`, and the anchors of all its pinned nodes."""
    groups = labels.groupBy("label").agg(
        F.count("*").alias("members"), F.min("node").alias("least")
    )
    anchor = F.when(F.col("members") <= above, F.col("least"))
    rows = labels.join(groups, "label", "inner").select("node", "label", anchor.alias("anchor"))
    rows = scratch.materialize(rows).frame
    inner = inside(graph, rows.where("anchor IS NULL"), scratch)
    if anchors is not None:
        rows = rows.join(anchors.toDF("node", "pin"), "node", "left")
        rows = rows.selectExpr("node", "label", "coalesce(anchor, pin) AS anchor")

    ends = inner.edges.selectExpr("posexplode(array(src, dst)) AS (place, node)", "weight")
    sums = ends.groupBy("node").agg(
        F.sum("weight").alias("volume"), F.expr("sum(IF(place = 0, weight, 0)) AS out_volume")
    )
    rows = scratch.materialize(
        rows.join(sums, "node", "left").fillna(0, ["volume", "out_volume"])
    ).frame
    weights = rows.groupBy("label").agg(F.sum("out_volume").alias("part_weight"))
    nodes = graph.nodes.drop("volume", "out_volume", "pins").join(rows, "node", "inner")
    nodes = nodes.join(weights, "label", "inner")
    nodes = nodes.withColumn("pins", F.col("anchor").isNotNull().cast("long"))
    nodes = nodes.drop("label", "anchor", *([] if graph.directed else ["out_volume"]))
    held = rows.where("anchor IS NOT NULL").selectExpr("node", "anchor AS label")
    return replace(inner, nodes=scratch.materialize(nodes).frame), held


def components(graph: GraphTables, scratch: SparkScratch) -> DataFrame:
    """Merge each node into itself or a neighbour, whichever hashes highest, until no edge is left.

    Rounds grow with the logarithm of a part's size, not with its diameter. The method is from
    Boegeholz, Brand and Todor, "In-database connected component analysis".
    """
    still_needed = scratch.tables()
    labels = graph.nodes.selectExpr("node", "node AS label")
    for number in count():
        if graph.edge_count == 0:
            break
        salt = F.lit(bytearray(number.to_bytes(8, "little")))
        ends = graph.edges.selectExpr(BOTH_WAYS).select(
            F.col("src").alias("node"), F.explode(F.array("src", "dst")).alias("label")
        )
        leaders = scratch.materialize(
            ends.groupBy("node").agg(F.max_by("label", F.xxhash64(salt, "label")).alias("label"))
        )
        left = with_labels(replace(graph, node_count=leaders.rows), leaders.frame).selectExpr(
            "least(src_label, dst_label) AS src", "greatest(src_label, dst_label) AS dst"
        )
        edges = scratch.materialize(left.where("src != dst").distinct())
        renamed = lookup(leaders.frame.selectExpr("node AS label", "label AS leader"), leaders.rows)
        merged = scratch.materialize(
            labels.join(renamed, "label", "left").selectExpr(
                "node", "coalesce(leader, label) AS label"
            )
        )
        scratch.drop(scratch.tables() - still_needed - {edges, merged})
        graph, labels = replace(graph, edges=edges.frame, edge_count=edges.rows), merged.frame
    return labels
