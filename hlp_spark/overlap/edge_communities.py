"""From the cleaned edges to the two tables of edge communities."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import InputStats, Propagation, Step
from hlp_spark.algorithm.metrics import EdgeCommunities
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.spark.scratch import Table
from hlp_spark.backends.spark.sizing import lookup, partitions
from hlp_spark.cleaning import ids, weights
from hlp_spark.engines import footprint
from hlp_spark.engines.auto import Engines
from hlp_spark.engines.joins.contract import numbered
from hlp_spark.logs import announce
from hlp_spark.options import Options
from hlp_spark.overlap import on_joins
from hlp_spark.overlap.links import first_links
from hlp_spark.storage.result import table_folder


def write_edge_communities(
    folder: Folder, stats: InputStats, options: Options, engines: Engines
) -> EdgeCommunities:
    """Label the edges of the result in `folder`, and add their tables to it."""
    announce("Labelling the edges")
    scratch = engines.scratch
    edges = _keyed(parquet.read(scratch.spark, table_folder(folder, "edges"), stats.edges))
    vote = weights.in_units(F.col("weight"), stats.scale) if options.weighs_votes else F.lit(1)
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
    written = parquet.write_observed(members, table_folder(folder, "overlapping_membership"))
    return EdgeCommunities(communities.rows, written["rows"], found.iterations, found.converged)


def _propagate(links: Table, step: Step, engines: Engines) -> Propagation:
    """Labelling edges has no form for blocks: it runs in memory, or else on joins."""
    if links.rows == 0:
        return Propagation(links.frame, 1, converged=True)
    if not engines.chooser.takes_in_memory(links.rows, footprint.of_links(links.rows)):
        return on_joins.propagate(links, step, engines.scratch)
    from hlp_spark.overlap import in_memory  # needs Numba

    return in_memory.propagate(parquet.read_arrow(links.folder, links.rows), step)


def _keyed(edges: DataFrame) -> DataFrame:
    """Add the keys of each edge's ends, as `low` and `high`."""
    nodes = edges.selectExpr("explode(array(src, dst)) AS id").distinct()
    attempt = ids.first_attempt_without_collision(nodes, nodes.count())
    keys = [ids.key(F.col(end), attempt) for end in ("src", "dst")]
    return edges.withColumns({"low": F.least(*keys), "high": F.greatest(*keys)})
