"""The arcs along which nodes get their neighbours' votes."""

from contextlib import suppress

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark import sizing
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.labels import BOTH_WAYS
from hlp_spark.options import Options


def arcs_of(graph: GraphTables, options: Options) -> tuple[DataFrame, int]:
    """Return the rows of a graph's `Arcs`, and how many there are at most."""
    votes = F.col("weight") if options.weighs_votes else F.lit(1).cast("long")
    ends = [BOTH_WAYS] if options.votes_both_ways else ["src", "dst"]
    arcs = graph.edges.where(votes > 0).select(*map(F.expr, ends), (votes * 2).alias("votes"))
    if graph.is_pinned:  # without votes, a node keeps its label
        pinned = graph.nodes.where("pins > 0").selectExpr("node AS src")
        arcs = arcs.join(sizing.lookup(pinned, graph.node_count), "src", "left_anti")
    own = graph.nodes.select("node", F.col("node").alias("dst"), F.lit(int(options.ties == "keep")))
    rows = (2 if options.votes_both_ways else 1) * graph.edge_count + graph.node_count
    return arcs.union(own), rows


class Arcs:
    """Cached rows of (src, dst, votes), and `final` once narrowed: see `propagate.Remainder`.

    Each node also has an arc to itself. The join that fetches its neighbours' labels so fetches
    its own state too, and no second join is needed. Votes are doubled, which leaves room for
    that arc to settle a tie, and nothing but a tie, when `ties` is keep.

    Where the state is broadcast, arcs are partitioned by src and a sub-round has no shuffle.
    Otherwise they are partitioned for the join, and a sub-round shuffles its own arcs once.
    """

    def __init__(self, frame: DataFrame, rows: int, node_count: int) -> None:
        self.rows, self.node_count = rows, node_count
        parts = sizing.partitions(frame.sparkSession, rows)
        self.sides = sizing.NodeJoin(node_count, parts)
        if "final" in frame.columns:  # a final arc joins to its own node: no label is a hot key
            frame, derived = frame.withColumn("neighbour", F.expr("IF(final, src, dst)")), {}
        else:
            frame = frame.withColumnRenamed("dst", "neighbour")
            derived = {"dst": F.col("neighbour"), "final": F.lit(False)}
        key = "src" if sizing.can_broadcast(node_count) else "neighbour"
        # In this order, hash tables are visited where the processor's cache still has them.
        frame = frame.repartition(parts, key).sortWithinPartitions(key)
        self._cached = None
        with suppress(Exception):  # where caching is refused, each sub-round reads scratch tables
            self._cached = frame.cache()
        self._frame = frame.withColumns(derived) if derived else frame

    @classmethod
    def of(cls, graph: GraphTables, options: Options) -> "Arcs":
        return cls(*arcs_of(graph, options), graph.node_count)

    def votes(self, state: DataFrame, is_moving: Column) -> DataFrame:
        """Return (node, label, votes, idle) for each arc of the nodes that are to move.

        `idle` is null but on a node's own arc. The rows of a node share a partition.
        """
        rows = self._joined(self._frame.withColumnRenamed("src", "node").where(is_moving), state)
        rows = rows.selectExpr(
            "node",
            "IF(final, dst, label) AS label",
            "votes",
            "IF(node = neighbour AND NOT final, idle, NULL) AS idle",
        )
        return self.sides.large(rows, "node")

    def beside(self, movers: DataFrame) -> DataFrame:
        """Return each node that gets a vote from these, and their least and greatest label."""
        rows = self._joined(self._frame, movers.select("node", "label"))
        extremes = F.min("label").alias("least"), F.max("label").alias("greatest")
        return rows.groupBy(F.col("src").alias("node")).agg(*extremes)

    def narrowed(self, state: DataFrame, is_active: Column, scratch: SparkScratch) -> SparkTable:
        """Write the arcs of active nodes, with the votes of their final neighbours added up."""
        rows = self._joined(self._frame, state.withColumn("active", is_active))
        rows = rows.selectExpr(
            "src", "IF(final OR active, dst, label) AS dst", "final OR NOT active AS final", "votes"
        )
        active = self.sides.small(state.where(is_active).selectExpr("node AS src"), "src")
        rows = self.sides.large(rows, "src").join(active, "src", "left_semi")
        return scratch.materialize(
            rows.groupBy("src", "dst", "final").agg(F.sum("votes").alias("votes"))
        )

    def close(self) -> None:
        if self._cached is not None:
            self._cached.unpersist(blocking=True)

    def _joined(self, arcs: DataFrame, state: DataFrame) -> DataFrame:
        neighbours = self.sides.small(state.withColumnRenamed("node", "neighbour"), "neighbour")
        return arcs.join(neighbours, "neighbour", "inner")
