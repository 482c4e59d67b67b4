"""The loop over levels: Algorithm 1 of Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical
Community Detection"."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from time import perf_counter
from typing import Any

from hlp_spark.errors import counted
from hlp_spark.graph import Contraction, Engine, Graph, Propagation, Step, Whole
from hlp_spark.handover import Handover
from hlp_spark.logs import progress
from hlp_spark.metrics import Level, modularity
from hlp_spark.options import Options


@dataclass(frozen=True)
class _Rung:
    """A graph, and what one level made of it."""

    engine: Engine[Any]
    graph: Graph[Any]
    propagation: Propagation[Any]
    contraction: Contraction[Any]


def find_levels(
    graph: Graph[Any], whole: Whole, handover: Handover, options: Options
) -> Iterator[tuple[Level, Contraction[Any]]]:
    """Propagate labels, contract the communities, repeat; yield each level, finest first."""
    started = perf_counter()
    _, graph = handover.engine_for(graph)
    blocks = _blocks(graph, whole, handover, options) if options.score == "modularity" else None
    for number, rung in enumerate(_climb(graph, blocks, "", whole, handover, options), 1):
        supergraph = rung.contraction.supergraph
        totals = rung.engine.totals(supergraph)
        level = Level(
            level=number,
            communities=supergraph.node_count,
            superedges=supergraph.edge_count,
            modularity=modularity(totals, whole),
            largest_share=totals.largest_size / max(whole.nodes, 1),
            iterations=rung.propagation.iterations,
            converged=rung.propagation.converged,
            engine=rung.engine.name,
            seconds=round(perf_counter() - started, 3),
        )
        yield level, rung.contraction
        if number == options.max_levels:
            return
        started = perf_counter()


def _blocks(graph: Graph[Any], whole: Whole, handover: Handover, options: Options) -> Any:
    """Return labels of high modularity, for the levels to nest in.

    A draft hierarchy is climbed to its top. That partition is then polished on the way back down,
    by propagating on each finer graph, which frees nodes that an early merge had misplaced.
    """
    labels = None
    draft = list(_climb(graph, None, "draft", whole, handover, options))
    for number, rung in reversed(list(enumerate(draft, 1))):
        step = Step(number, "polish", whole)
        progress.info("%s: propagating labels on %s", step, counted(rung.graph.edge_count, "edge"))
        if labels is not None:
            labels = handover.labels_for(rung.contraction.supergraph, labels)
        labels = rung.engine.lowered(rung.contraction.children, labels)
        labels = rung.engine.propagate(rung.graph, step, labels).labels
    return labels


def _climb(
    graph: Graph[Any], blocks: Any, phase: str, whole: Whole, handover: Handover, options: Options
) -> Iterator[_Rung]:
    """Yield levels until none merges anything. No community spans two labels of `blocks`."""
    for number in count(1):
        step = Step(number, phase, whole)
        progress.info("%s: propagating labels on %s", step, counted(graph.edge_count, "edge"))
        engine, graph = handover.engine_for(graph)
        heard = graph
        if blocks is not None:
            blocks = handover.labels_for(graph, blocks)
            heard = engine.inside(graph, blocks)
        if number > 1 and heard.edge_count == 0:
            return
        propagation = engine.propagate(heard, step, None)
        labels = propagation.labels
        if options.connected or options.score == "modularity":
            labels = engine.components(engine.inside(heard, labels))
        contraction = engine.contract(graph, labels)
        supergraph = contraction.supergraph
        merged = supergraph.node_count < graph.node_count
        if number > 1 and not merged:
            return
        if blocks is not None:
            blocks = engine.raised(contraction.children, blocks)
        yield _Rung(engine, graph, propagation, contraction)
        if not merged or supergraph.edge_count == 0:
            return
        graph = supergraph
