"""The loop over levels: Algorithm 1 of Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical
Community Detection". Unlike that, it also ends at a level that merges nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from hlp_spark.algorithm.graph import Contraction, Graph, InputStats, Propagation, Step
from hlp_spark.backends.rows import Rows
from hlp_spark.backends.workspace import Workspace
from hlp_spark.errors import counted
from hlp_spark.logs import announce, label_jobs
from hlp_spark.options import Options

_FEWEST_DIRECTED_LEVELS = 8


@dataclass(frozen=True)
class Run:
    """What all levels share.

    Attributes:
        place: Returns a graph on the engine that suits it.
        phase: Names the propagations of `find_levels`, for the log and for their random order.
        workspace: Has the working tables that `tidily` may delete. An update gives none, as its
            graph builds its blocks on first use, which may be inside a search.
    """

    stats: InputStats
    options: Options
    place: Callable[[Graph], Graph]
    phase: str = ""
    workspace: Workspace | None = None

    def using(self, **options: Any) -> "Run":
        """Return this run with some options changed."""
        return replace(self, options=replace(self.options, **options))

    def tidily(self, search: Callable[[], Rows]) -> Rows:
        """Return the labels that a search finds, and delete its other working tables."""
        if self.workspace is None or self.workspace.session is None:
            return search()
        scratch = self.workspace.spark.scratch
        before = scratch.tables()
        labels = search()
        spent = scratch.tables() - before
        if not isinstance(labels, pa.Table):  # it may still read those tables
            labels = scratch.stored(labels).frame
        scratch.drop(spent)
        return labels

    def step(self, level: int, phase: str) -> Step:
        return Step(level, phase, self.stats, self.options)


@dataclass(frozen=True)
class FoundLevel:
    """A graph, and what one level made of it. The last two are as in `metrics.Level`."""

    graph: Graph
    propagation: Propagation
    contraction: Contraction
    resolution: float | None = None
    persistence: float | None = None

    @property
    def supergraph(self) -> Graph:
        return self.contraction.supergraph


def find_levels(
    graph: Graph, run: Run, propagate: Callable[[Graph, Step], Propagation], done: int = 0
) -> Iterator[FoundLevel]:
    """Propagate labels, contract the communities, repeat. Yield the levels above level `done`."""
    level = done  # line 1
    while not _is_top(graph, level, run):  # lines 2 and 6
        level += 1  # line 5
        step = level_step(graph, level, run)
        announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
        propagation = propagate(graph, step)  # line 3: LabelProp
        if level > 1 and propagation.all_alone:
            return

        label_jobs(f"{step}, contraction")
        contraction = graph.contract(propagation.labels)  # line 4: CreateSuperGraph
        if level > 1 and contraction.supergraph.node_count == graph.node_count:
            return

        supergraph = run.place(contraction.supergraph)
        yield FoundLevel(graph, propagation, replace(contraction, supergraph=supergraph))
        graph = supergraph


def level_step(graph: Graph, level: int, run: Run) -> Step:
    """Return the propagation that makes a level of this graph.

    A level about halves the linked nodes of an undirected graph. In a directed one it may merge a
    single node: the hub of a star whose edges all point outwards. So such a graph gets as many
    levels as halving would take, and two more for each time that it has halved. Beyond those, votes
    go both ways.
    """
    needed = run.stats.nodes.bit_length()
    halved = needed - graph.node_count.bit_length()
    if (
        not run.options.votes_both_ways
        and level > max(needed, _FEWEST_DIRECTED_LEVELS) + 2 * halved
    ):
        run = run.using(directed=False)
    return run.step(level, run.phase)


def contracted(graph: Graph, run: Run, propagation: Propagation) -> FoundLevel:
    """Make a level of labels that have been found already."""
    contraction = graph.contract(propagation.labels)
    supergraph = run.place(contraction.supergraph)
    return FoundLevel(graph, propagation, replace(contraction, supergraph=supergraph))


def joined(levels: Sequence[FoundLevel]) -> FoundLevel:
    """Return one level that does the work of several in a row. It has the last one's metrics."""
    *lower, last = levels
    if not lower:
        return last
    labels = last.contraction.lowered(None)
    for level in reversed(lower):
        labels = level.contraction.lowered(labels)
    return regrouped(last, lower[0].graph, labels)


def regrouped(level: FoundLevel, graph: Graph, labels: Rows) -> FoundLevel:
    """Return a level with the same communities, made of the `labels` of another graph.

    A community's number depends only on its input nodes, so the supergraph stays as it is.
    """
    contraction = replace(graph.contract(labels), supergraph=level.supergraph)
    propagation = replace(level.propagation, labels=labels)
    return replace(level, graph=graph, propagation=propagation, contraction=contraction)


def _is_top(supergraph: Graph, level: int, run: Run) -> bool:
    """Whether the hierarchy ends at `level`. Level 1 is there even if it merges nothing."""
    is_spent = supergraph.edge_count == 0 or supergraph.node_count == run.stats.nodes
    return level == run.options.max_levels or (level > 0 and is_spent)


def propagate_labels(
    graph: Graph, step: Step, within: Rows | None = None, start: Rows | None = None
) -> Propagation:
    """Start from a label for each node, or from `start`; then split labels, if called for."""
    found = graph.propagate(step, start, within)
    if start is None and found.converged and found.iterations == 1:
        return replace(found, all_alone=True)
    if not step.options.splits_labels:
        return found
    label_jobs(f"{step}, connected parts")
    return replace(found, labels=graph.components(found.labels))
