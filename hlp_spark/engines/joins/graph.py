"""A graph on joins, as the loop over levels sees it."""

from dataclasses import dataclass, replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import Contraction, Propagation, Step, Totals
from hlp_spark.backends.rows import Rows
from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.engines.joins.contract import contract
from hlp_spark.engines.joins.frontier import propagate_frontier
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.labels import BOTH_WAYS, components, inside, subgraphs
from hlp_spark.engines.joins.propagate import Propagator


@dataclass(frozen=True)
class JoinsGraph:
    """A `Graph` that is two DataFrames. A `pinned` graph has `anchors`, its first labels."""

    tables: GraphTables
    propagator: Propagator
    scratch: SparkScratch
    anchors: DataFrame | None = None
    engine: str = "joins"

    @property
    def node_count(self) -> int:
        return self.tables.node_count

    @property
    def edge_count(self) -> int:
        return self.tables.edge_count

    @property
    def nodes(self) -> DataFrame:
        return self.tables.nodes

    def edges(self, scale: float | None = None) -> DataFrame:
        weight = F.col("weight") if scale is None else F.col("weight") / scale
        return self.tables.edges.select("src", "dst", "edges", weight.alias("weight"))

    def voters(self, nodes: Rows) -> DataFrame:
        options, wanted = self.propagator.options, self.scratch.share(nodes).select("node")
        ends = "explode(array(src, dst))" if options.votes_both_ways else "src"
        arcs = self.tables.edges.selectExpr(f"{ends} AS node", "1L AS votes")
        arcs = arcs.join(lookup(wanted, self.node_count), "node", "left_semi")
        rows = arcs.union(wanted.selectExpr("node", "0L AS votes"))
        return rows.groupBy("node").agg(F.sum("votes").alias("votes"))

    def neighbours(self, nodes: Rows) -> DataFrame:
        wanted = lookup(self.scratch.share(nodes).selectExpr("node AS src"), self.node_count)
        arcs = self.tables.edges.selectExpr(BOTH_WAYS).join(wanted, "src", "left_semi")
        return arcs.selectExpr("dst AS node").distinct()

    def pinned(self, anchors: Rows) -> "JoinsGraph":
        rows = self.nodes.join(anchors := self.scratch.share(anchors), "node", "left")
        rows = rows.withColumn("pins", F.col("label").isNotNull().cast("long")).drop("label")
        tables = replace(self.tables, nodes=self.scratch.materialize(rows).frame)
        return replace(self, tables=tables, anchors=anchors)

    def alone(self) -> DataFrame:
        if self.anchors is None:
            return self.nodes.selectExpr("node", "node AS label")
        rows = self.nodes.join(self.anchors, "node", "left")
        return rows.selectExpr("node", "coalesce(label, node) AS label")

    def propagate(
        self, step: Step, start: Rows | None = None, within: Rows | None = None
    ) -> Propagation:
        tables, share = self.tables, self.scratch.share
        if start is None and self.anchors is not None:
            start = self.alone()
        if within is not None:
            tables = inside(tables, share(within), self.scratch)
            if tables.edge_count == 0 and start is None:
                return Propagation(self.alone(), 1, converged=True)
        propagator = self.propagator.using(step.options)
        return propagator.run(tables, step, None if start is None else share(start))

    def propagate_frontier(
        self, step: Step, labels: Rows, within: Rows | None = None
    ) -> Propagation:
        tables, share = self.tables, self.scratch.share
        if within is not None:
            tables = inside(tables, share(within), self.scratch)
        propagator = self.propagator.using(step.options.for_frontier)
        return propagate_frontier(tables, step, share(labels), propagator, self.scratch)

    def components(self, labels: Rows | None = None) -> DataFrame:
        scratch, tables = self.scratch, self.tables
        if labels is not None:
            tables = inside(tables, scratch.share(labels), scratch)
        if self.anchors is not None:
            ties = self.anchors.toDF("src", "dst").where("src != dst")
            edges = scratch.materialize(tables.edges.select("src", "dst").union(ties))
            tables = replace(tables, edges=edges.frame, edge_count=edges.rows)
        return components(tables, scratch)

    def overlaid(self, labels: Rows, others: Rows) -> DataFrame:
        one, other = map(self.scratch.share, (labels, others))
        rows = one.join(other.withColumnRenamed("label", "other"), "node", "inner")
        least = rows.groupBy("label", "other").agg(F.min("node").alias("least"))
        rows = rows.join(least, ["label", "other"], "inner")
        return self.scratch.materialize(rows.selectExpr("node", "least AS label")).frame

    def pairs_together(self, labels: Rows) -> int:
        rows = self.nodes.join(self.scratch.share(labels), "node", "inner")
        sizes = rows.groupBy("label").agg(F.sum("size").cast("decimal(19, 0)").alias("size"))
        return int(sizes.selectExpr("sum(size * (size - 1))").collect()[0][0] or 0) // 2

    def subgraphs(self, labels: Rows, above: int) -> "JoinsGraph":
        given = self.scratch.share(labels)
        tables, anchors = subgraphs(self.tables, given, above, self.anchors, self.scratch)
        return replace(self, tables=tables, anchors=anchors)

    def contract(self, labels: Rows, *, by_size: bool = True) -> Contraction:
        children, tables = contract(self.tables, self.scratch.share(labels), self.scratch, by_size)
        return _Contraction(children, replace(self, tables=tables, anchors=None), self.scratch)

    def totals(self) -> Totals:
        leaving, entering = F.col("volume"), F.col("volume")
        if self.tables.directed:
            leaving, entering = 2 * F.col("out_volume"), F.expr("2 * (volume - out_volume)")
        square = leaving.cast("decimal(19, 0)") * entering.cast("decimal(19, 0)")
        sizes = F.max("size"), F.expr("sum(CAST(size AS decimal(19, 0)) * size)")
        sums = self.nodes.agg(F.sum("internal"), F.sum(square), *sizes)
        return Totals(*(int(value or 0) for value in sums.collect()[0]))


@dataclass(frozen=True)
class _Contraction(Contraction):
    """A `Contraction` that moves labels between its two graphs by joins."""

    children: DataFrame
    scratch: SparkScratch

    def lowered(self, labels: Rows | None) -> DataFrame:
        if labels is None:
            return self.children.selectExpr("node", "parent AS label")
        parents = self.scratch.share(labels).withColumnRenamed("node", "parent")
        return self.children.join(parents, "parent", "inner").select("node", "label")

    def raised(self, labels: Rows) -> DataFrame:
        parents = self.children.join(self.scratch.share(labels), "node", "inner")
        return self.scratch.materialize(
            parents.selectExpr("parent AS node", "label").distinct()
        ).frame
