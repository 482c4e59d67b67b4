"""The joins engine, as the loop over levels sees it."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.graph import Contraction, Graph, Propagation, Totals
from hlp_spark.joins.contract import contract
from hlp_spark.joins.propagate import Propagator
from hlp_spark.storage.scratch import Scratch


class JoinsEngine:
    name = "joins"

    def __init__(self, scratch: Scratch, propagator: Propagator) -> None:
        self._scratch = scratch
        self._propagator = propagator

    def propagate(self, graph: Graph[DataFrame], level: int) -> Propagation[DataFrame]:
        return self._propagator.run(graph, level)

    def contract(self, graph: Graph[DataFrame], labels: DataFrame) -> Contraction[DataFrame]:
        return contract(graph, labels, self._scratch)

    def totals(self, graph: Graph[DataFrame]) -> Totals:
        volume = F.col("volume").cast("decimal(19, 0)")
        sums = graph.nodes.agg(F.sum("internal"), F.sum(volume * volume), F.max("size"))
        return Totals(*(int(value or 0) for value in sums.collect()[0]))
