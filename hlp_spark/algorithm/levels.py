"""The loop over levels: Algorithm 1 of Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical
Community Detection". Unlike that, it also ends at a level that merges nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from hlp_spark.algorithm.graph import Contraction, Graph, InputStats, Propagation, Step
from hlp_spark.errors import counted
from hlp_spark.logs import announce, label_jobs
from hlp_spark.options import Options
from hlp_spark.spark.parquet import Rows


@dataclass(frozen=True)
class Run:
    """What all levels share. `place` returns a graph on the engine that suits it."""

    stats: InputStats
    options: Options
    place: Callable[[Graph], Graph]
    phase: str = ""


@dataclass(frozen=True)
class FoundLevel:
    """A graph, and what one level made of it."""

    number: int
    graph: Graph
    propagation: Propagation
    contraction: Contraction


def find_levels(
    graph: Graph, run: Run, propagate: Callable[[Graph, Step], Propagation], done: int = 0
) -> Iterator[FoundLevel]:
    """Propagate labels, contract the communities, repeat. Yield the levels above level `done`."""
    level = done  # line 1
    while not _is_top(graph, level, run):  # lines 2 and 6
        level += 1  # line 5
        step = Step(level, run.phase, run.stats)
        announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
        propagation = propagate(graph, step)  # line 3: LabelProp
        if level > 1 and propagation.all_alone:
            return

        label_jobs(f"{step}, contraction")
        contraction = graph.contract(propagation.labels)  # line 4: CreateSuperGraph
        if level > 1 and contraction.supergraph.node_count == graph.node_count:
            return

        supergraph = run.place(contraction.supergraph)
        yield FoundLevel(level, graph, propagation, replace(contraction, supergraph=supergraph))
        graph = supergraph


def _is_top(supergraph: Graph, level: int, run: Run) -> bool:
    """Whether the hierarchy ends at `level`. Level 1 is there even if it merges nothing."""
    is_spent = supergraph.edge_count == 0 or supergraph.node_count == run.stats.nodes
    return level == run.options.max_levels or (level > 0 and is_spent)


def propagate_labels(
    graph: Graph,
    step: Step,
    options: Options,
    within: Rows | None = None,
    start: Rows | None = None,
) -> Propagation:
    """Start from a label for each node, or from `start`; then split labels, if called for."""
    found = graph.propagate(step, start, within)
    if start is None and found.converged and found.iterations == 1:
        return replace(found, all_alone=True)
    if not options.splits_labels:
        return found
    label_jobs(f"{step}, connected parts")
    return replace(found, labels=graph.components(found.labels))
