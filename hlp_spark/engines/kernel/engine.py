"""The driver engine, as the loop over levels sees it."""

from operator import mul

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import (
    Cleaned,
    Contraction,
    Graph,
    Propagation,
    Remainder,
    Step,
    Totals,
)
from hlp_spark.engines.kernel.contract import contract
from hlp_spark.engines.kernel.indexing import indexed, rows_of
from hlp_spark.engines.kernel.labels import components, inside
from hlp_spark.engines.kernel.merge import merge
from hlp_spark.engines.kernel.propagate import propagate
from hlp_spark.engines.kernel.state import resting, resume, start
from hlp_spark.options import Options


class DriverEngine:
    name = "driver"

    def __init__(self, options: Options) -> None:
        self._options = options

    def merge(self, pairs: pa.Table, scale: float) -> Cleaned[pa.Table] | None:
        return merge(pairs, scale, self._options.directed)

    def adopt(self, graph: Graph[pa.Table]) -> Graph[pa.Table]:
        return indexed(graph)

    def adopt_labels(self, graph: Graph[pa.Table], labels: pa.Table) -> pa.Table:
        if labels["node"].equals(graph.nodes["node"]):
            return labels
        return labels.take(rows_of(graph.nodes["node"], labels["node"]))

    def propagate(
        self, graph: Graph[pa.Table], step: Step, labels: pa.Table | None
    ) -> Propagation[pa.Table]:
        return propagate(start(graph, self._options, labels), step, self._options)

    def ripple(self, graph: Graph[pa.Table], step: Step, labels: pa.Table) -> Propagation[pa.Table]:
        return propagate(resting(graph, self._options, labels), step, self._options)

    def finish(self, remainder: Remainder[pa.Table], step: Step) -> Propagation[pa.Table]:
        return propagate(resume(remainder), step, self._options)

    def inside(self, graph: Graph[pa.Table], labels: pa.Table) -> Graph[pa.Table]:
        return inside(graph, labels)

    def components(self, graph: Graph[pa.Table]) -> pa.Table:
        return components(graph)

    def contract(self, graph: Graph[pa.Table], labels: pa.Table) -> Contraction[pa.Table]:
        return contract(graph, labels)

    def lowered(self, children: pa.Table, labels: pa.Table | None) -> pa.Table:
        parents = children["parent"]
        found = parents if labels is None else labels["label"].take(parents)
        return pa.table({"node": children["node"], "label": found})

    def raised(self, children: pa.Table, labels: pa.Table) -> pa.Table:
        parents = children["parent"].to_numpy()
        found = np.empty(parents.max(initial=-1) + 1, np.int64)
        found[parents] = labels["label"].to_numpy()
        return pa.table({"node": np.arange(len(found)), "label": found})

    def totals(self, graph: Graph[pa.Table]) -> Totals:
        leaving = entering = graph.nodes["volume"].to_numpy()
        if graph.directed:
            leaving = 2 * graph.nodes["out_volume"].to_numpy()
            entering = 2 * entering - leaving
        return Totals(
            internal=int(graph.nodes["internal"].to_numpy().sum()),
            squared_volumes=sum(map(mul, leaving.tolist(), entering.tolist())),
            largest_size=int(graph.nodes["size"].to_numpy().max(initial=0)),
        )
