"""The loop over levels: Algorithm 1 of Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical
Community Detection"."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from time import perf_counter
from typing import Any

from hlp_spark.algorithm.graph import Contraction, Engine, Graph, Propagation, Step, Whole
from hlp_spark.algorithm.metrics import Level, modularity
from hlp_spark.engines.auto import Handover
from hlp_spark.errors import counted
from hlp_spark.logs import announce, label_jobs
from hlp_spark.options import Options


@dataclass(frozen=True)
class Reached:
    """All that the levels above `level` depend on: its supergraph, and the labels of `_blocks`."""

    level: int
    graph: Graph[Any]
    blocks: Any = None


@dataclass(frozen=True)
class Rung:
    """A graph, and what one level made of it."""

    engine: Engine[Any]
    graph: Graph[Any]
    propagation: Propagation[Any]
    contraction: Contraction[Any]

    def figures(self, number: int, whole: Whole, started: float) -> Level:
        supergraph = self.contraction.supergraph
        totals = self.engine.totals(supergraph)
        return Level(
            level=number,
            communities=supergraph.node_count,
            superedges=supergraph.edge_count,
            modularity=modularity(totals, whole),
            largest_share=totals.largest_size / max(whole.nodes, 1),
            iterations=self.propagation.iterations,
            converged=self.propagation.converged,
            engine=self.engine.name,
            seconds=round(perf_counter() - started, 3),
        )


def find_levels(
    start: Reached, whole: Whole, handover: Handover, options: Options
) -> Iterator[tuple[Level, Contraction[Any], Reached]]:
    """Propagate labels, contract the communities, repeat; yield each level, finest first."""
    started = perf_counter()
    if start.level == 0 and options.score == "modularity":
        _, graph = handover.engine_for(start.graph)
        start = Reached(0, graph, _blocks(graph, whole, handover, options))
    for rung, reached in _climb(start, "", whole, handover, options):
        yield rung.figures(reached.level, whole, started), rung.contraction, reached
        started = perf_counter()


def _blocks(graph: Graph[Any], whole: Whole, handover: Handover, options: Options) -> Any:
    """Return labels of high modularity, for the levels to nest in.

    A draft hierarchy is climbed to its top. That partition is then polished on the way back down,
    by propagating on each finer graph, which frees nodes that an early merge had misplaced.
    """
    labels = None
    draft = [rung for rung, _ in _climb(Reached(0, graph), "draft", whole, handover, options)]
    for number, rung in reversed(list(enumerate(draft, 1))):
        step = Step(number, "polish", whole)
        announce(f"{step}: propagating labels on {counted(rung.graph.edge_count, 'edge')}")
        if labels is not None:
            labels = handover.labels_for(rung.contraction.supergraph, labels)
        labels = rung.engine.lowered(rung.contraction.children, labels)
        labels = rung.engine.propagate(rung.graph, step, labels).labels
    return labels


def _climb(
    start: Reached, phase: str, whole: Whole, handover: Handover, options: Options
) -> Iterator[tuple[Rung, Reached]]:
    """Yield levels until none merges anything. No community spans two labels of `blocks`."""
    graph, blocks = start.graph, start.blocks
    for number in count(start.level + 1):
        if not phase and is_past_the_top(number, graph, whole, options):
            return
        step = Step(number, phase, whole)
        announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
        engine, graph = handover.engine_for(graph)
        heard = graph
        if blocks is not None:
            blocks = handover.labels_for(graph, blocks)
            heard = engine.inside(graph, blocks)
        if number > 1 and heard.edge_count == 0:
            return
        propagation = engine.propagate(heard, step, None)
        label_jobs(f"{step}, contraction")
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
        yield Rung(engine, graph, propagation, contraction), Reached(number, supergraph, blocks)
        if not merged or supergraph.edge_count == 0:
            return
        graph = supergraph


def is_past_the_top(number: int, graph: Graph[Any], whole: Whole, options: Options) -> bool:
    """Whether the hierarchy has ended below the level that would start from `graph`."""
    is_spent = number > 1 and (graph.edge_count == 0 or graph.node_count == whole.nodes)
    return is_spent or number - 1 == options.max_levels
