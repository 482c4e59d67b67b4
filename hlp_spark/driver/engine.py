"""The driver engine, as the loop over levels sees it."""

import pyarrow as pa

from hlp_spark.driver.contract import contract
from hlp_spark.driver.indexing import indexed
from hlp_spark.driver.merge import merge
from hlp_spark.driver.propagate import propagate, resume, start
from hlp_spark.graph import Cleaned, Contraction, Graph, Propagation, Remainder, Totals
from hlp_spark.options import Options


class DriverEngine:
    name = "driver"

    def __init__(self, options: Options) -> None:
        self._options = options

    def merge(self, pairs: pa.Table, scale: float) -> Cleaned[pa.Table] | None:
        return merge(pairs, scale)

    def adopt(self, graph: Graph[pa.Table]) -> Graph[pa.Table]:
        return indexed(graph)

    def propagate(self, graph: Graph[pa.Table], level: int) -> Propagation[pa.Table]:
        return propagate(start(graph, self._options), level, self._options)

    def finish(self, remainder: Remainder[pa.Table], level: int) -> Propagation[pa.Table]:
        return propagate(resume(remainder), level, self._options)

    def contract(self, graph: Graph[pa.Table], labels: pa.Table) -> Contraction[pa.Table]:
        return contract(graph, labels)

    def totals(self, graph: Graph[pa.Table]) -> Totals:
        return Totals(
            internal=int(graph.nodes["internal"].to_numpy().sum()),
            squared_volumes=sum(volume**2 for volume in graph.nodes["volume"].to_numpy().tolist()),
            largest_size=int(graph.nodes["size"].to_numpy().max(initial=0)),
        )
