"""The loop over levels: Algorithm 1 of Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical
Community Detection"."""

from collections.abc import Iterator
from itertools import count
from time import perf_counter
from typing import Any

from hlp_spark.errors import counted
from hlp_spark.graph import Contraction, Graph, Whole
from hlp_spark.handover import Handover
from hlp_spark.logs import progress
from hlp_spark.metrics import Level, modularity
from hlp_spark.options import Options


def find_levels(
    graph: Graph[Any], whole: Whole, handover: Handover, options: Options
) -> Iterator[tuple[Level, Contraction[Any]]]:
    """Propagate labels, contract the communities, repeat; yield each level, finest first."""
    for number in count(1):
        started = perf_counter()
        progress.info(
            "Level %d: propagating labels on %s", number, counted(graph.edge_count, "edge")
        )
        engine, graph = handover.engine_for(graph)
        propagation = engine.propagate(graph, number)
        contraction = engine.contract(graph, propagation.labels)
        supergraph = contraction.supergraph
        if number > 1 and supergraph.node_count == graph.node_count:
            return

        totals = engine.totals(supergraph)
        level = Level(
            level=number,
            communities=supergraph.node_count,
            superedges=supergraph.edge_count,
            modularity=modularity(totals, whole),
            largest_share=totals.largest_size / max(whole.nodes, 1),
            iterations=propagation.iterations,
            converged=propagation.converged,
            engine=engine.name,
            seconds=round(perf_counter() - started, 3),
        )
        yield level, contraction

        merged_nothing = supergraph.node_count == graph.node_count
        if merged_nothing or supergraph.edge_count == 0 or number == options.max_levels:
            return
        graph = supergraph
