"""The joins engine, as the loop over levels sees it."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import Contraction, Graph, Propagation, Step, Totals
from hlp_spark.engines.joins.contract import contract
from hlp_spark.engines.joins.frontier import ripple
from hlp_spark.engines.joins.labels import components, inside
from hlp_spark.engines.joins.propagate import Propagator
from hlp_spark.spark.scratch import Scratch


class JoinsEngine:
    name = "joins"

    def __init__(self, scratch: Scratch, propagator: Propagator) -> None:
        self._scratch = scratch
        self._propagator = propagator

    def propagate(
        self, graph: Graph[DataFrame], step: Step, labels: DataFrame | None
    ) -> Propagation[DataFrame]:
        return self._propagator.run(graph, step, labels)

    def ripple(
        self, graph: Graph[DataFrame], step: Step, labels: DataFrame
    ) -> Propagation[DataFrame]:
        return ripple(graph, step, labels, self._propagator, self._scratch)

    def inside(self, graph: Graph[DataFrame], labels: DataFrame) -> Graph[DataFrame]:
        return inside(graph, labels, self._scratch)

    def components(self, graph: Graph[DataFrame]) -> DataFrame:
        return components(graph, self._scratch)

    def contract(self, graph: Graph[DataFrame], labels: DataFrame) -> Contraction[DataFrame]:
        return contract(graph, labels, self._scratch)

    def lowered(self, children: DataFrame, labels: DataFrame | None) -> DataFrame:
        if labels is None:
            return children.selectExpr("node", "parent AS label")
        parents = labels.withColumnRenamed("node", "parent")
        return children.join(parents, "parent", "inner").select("node", "label")

    def raised(self, children: DataFrame, labels: DataFrame) -> DataFrame:
        parents = children.join(labels, "node", "inner").selectExpr("parent AS node", "label")
        return self._scratch.cut(parents.distinct()).frame

    def totals(self, graph: Graph[DataFrame]) -> Totals:
        leaving, entering = F.col("volume"), F.col("volume")
        if graph.directed:
            leaving, entering = 2 * F.col("out_volume"), F.expr("2 * (volume - out_volume)")
        square = leaving.cast("decimal(19, 0)") * entering.cast("decimal(19, 0)")
        sums = graph.nodes.agg(F.sum("internal"), F.sum(square), F.max("size"))
        return Totals(*(int(value or 0) for value in sums.collect()[0]))
