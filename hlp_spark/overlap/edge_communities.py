"""From the cleaned edges to the two tables of edge communities."""

from dataclasses import replace

import narwhals as nw
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark import hubs
from hlp_spark.algorithm.graph import InputStats, Propagation, Step
from hlp_spark.algorithm.metrics import EdgeCommunities
from hlp_spark.backends import parquet
from hlp_spark.backends.spark.functions import units
from hlp_spark.backends.spark.parquet import write_observed
from hlp_spark.backends.spark.scratch import SparkTable
from hlp_spark.backends.spark.sizing import lookup, partitions
from hlp_spark.cleaning import ids
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.joins.contract import numbered
from hlp_spark.logs import announce
from hlp_spark.options import Options
from hlp_spark.overlap import on_joins
from hlp_spark.overlap.links import first_links
from hlp_spark.storage.result import Result, table_folder


def with_edge_communities(
    result: Result, stats: InputStats, options: Options, engines: Engines
) -> Result:
    """Label the edges of a compact result, but for any that are set aside, and add their tables."""
    announce("Labelling the edges")
    spark, folder = engines.workspace.spark, result.folder
    rows = hubs.without(spark.frame(result.place("edges")), result.place("set_aside"), spark)
    edges, scratch = _keyed(rows.to_native()), spark.scratch
    vote = units(F.col("weight"), stats.scale) if options.weighs_votes else F.lit(1)
    pairs = edges.groupBy(F.col("low").alias("src"), F.col("high").alias("dst"))
    links = first_links(scratch.materialize(pairs.agg(F.sum(vote).alias("vote"))).frame, scratch)
    found = _propagate(links, Step(1, "edges", stats, options), engines)

    labels = scratch.share(found.labels).selectExpr(
        "least(hub, tip) low", "greatest(hub, tip) high", "label"
    )
    labelled = scratch.materialize(edges.join(labels, ["low", "high"], "inner")).frame
    sizes = labelled.groupBy("label").agg(F.count("*").alias("size"))
    parts = partitions(scratch.spark, stats.edges)
    communities = numbered(sizes.withColumn("top_key", F.col("label")), parts, scratch)
    numbers = communities.frame.selectExpr("label", "parent AS community")
    labelled = labelled.join(lookup(numbers, communities.rows), "label", "inner")
    parquet.write(
        labelled.select("src", "dst", "community"), table_folder(folder, "edge_membership")
    )

    ends = labelled.selectExpr("explode(array(src, dst)) AS id", "community")
    members = ends.groupBy("id", "community").agg(F.count("*").alias("edges"))
    members = members.selectExpr("*", "edges / sum(edges) OVER (PARTITION BY id) AS share")
    written = write_observed(members, table_folder(folder, "overlapping_membership"))
    record = EdgeCommunities(communities.rows, written["rows"], found.iterations, found.converged)
    return replace(result, manifest=replace(result.manifest, edge_communities=record))


def _propagate(links: SparkTable, step: Step, engines: Engines) -> Propagation:
    """Labelling edges has no form for blocks: it runs in memory, or else on joins."""
    if links.rows == 0:
        return Propagation(links.frame, 1, converged=True)
    if not engines.chooser.takes_in_memory(links.rows, footprint.of_links(links.rows)):
        return on_joins.propagate(links, step, engines.workspace.spark.scratch)
    from hlp_spark.overlap import in_memory  # needs Numba

    return in_memory.propagate(parquet.read_arrow(*links.stored), step)


def _keyed(edges: DataFrame) -> DataFrame:
    """Add the keys of each edge's ends, as `low` and `high`."""
    nodes = edges.selectExpr("explode(array(src, dst)) AS id").distinct()
    attempt = ids.first_attempt_without_collision(nw.from_native(nodes), nodes.count())
    keyed = ids.with_key(
        ids.with_key(nw.from_native(edges), "low", "src", attempt), "high", "dst", attempt
    )
    rows: DataFrame = keyed.to_native()
    return rows.withColumns({"low": F.least("low", "high"), "high": F.greatest("low", "high")})
