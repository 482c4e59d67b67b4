"""Under modularity, the levels nest in a partition that two earlier passes have refined."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.levels import FoundLevel, Run, find_levels, propagate_labels
from hlp_spark.errors import counted
from hlp_spark.logs import announce
from hlp_spark.spark.parquet import Rows

_LEAD = 0.003  # of the objective: less is not worth new ids
_MOST_EDGES_FOR_A_RIVAL = 250_000


def refined_partition(graph: Graph, run: Run) -> Rows:
    """Return labels of high modularity.

    A draft hierarchy is built to its top, as in Louvain. That partition is then polished on the
    way back down, by propagating on each finer graph, which frees nodes that an early merge had
    misplaced.
    """
    return _polished(_draft(graph, run, "draft"), run)


def revised_partition(graph: Graph, run: Run, earlier: Rows, pieces: Rows) -> Rows:
    """Return labels of high modularity that stay near the `earlier` ones.

    The draft starts from `pieces` of those labels and, as in Leiden's refinement, at first merges
    only inside them. It so stops short of a label that has grown apart. Then it merges freely.

    So that a line of updates cannot stay caught in an arrangement that the graph has left behind, a
    rival that ignores the earlier labels wins if it is clearly better. In a large graph, where one
    misplaced group matters little, the rival shares the draft's first level, which costs most.
    """

    def inside(graph: Graph, step: Step) -> Propagation:
        start = pieces if step.level == 1 else None
        return propagate_labels(graph, step, run.options, within=earlier, start=start)

    draft = []
    for level in find_levels(graph, _drafting(run, "dividing"), inside):
        draft.append(level)
        earlier = level.contraction.raised(earlier)
    draft += _draft(draft[-1].contraction.supergraph, run, "merging")
    below = int(graph.edge_count > _MOST_EDGES_FOR_A_RIVAL)
    shared = draft[below].graph
    own, rival = _polished(draft[below:], run, below), refined_partition(shared, run)
    ours, theirs = (_quality(shared, labels, run) for labels in (own, rival))
    return _polished(draft[:below], run, labels=rival if theirs - ours > _LEAD * abs(ours) else own)


def _draft(graph: Graph, run: Run, phase: str) -> list[FoundLevel]:
    propagate = partial(propagate_labels, options=run.options)
    return list(find_levels(graph, _drafting(run, phase), propagate))


def _drafting(run: Run, phase: str) -> Run:
    return Run(run.stats, replace(run.options, max_levels=None), run.place, phase)


def _polished(
    draft: list[FoundLevel], run: Run, below: int = 0, labels: Rows | None = None
) -> Rows:
    """Bring `labels` down from the draft's top to its first graph, which has levels `below` it."""
    while draft:
        step, level = Step(below + len(draft), "polish", run.stats), draft.pop()
        announce(f"{step}: propagating labels on {counted(level.graph.edge_count, 'edge')}")
        labels = level.graph.propagate(step, start=level.contraction.lowered(labels)).labels
    assert labels is not None
    return labels


def _quality(graph: Graph, labels: Rows, run: Run) -> float:
    """Return the objective, up to a factor."""
    totals = graph.contract(labels).supergraph.totals()
    return 4 * run.stats.weight * totals.internal - run.options.resolution * totals.squared_volumes


def nested_levels(
    graph: Graph, run: Run, partition: Rows | None, done: int = 0
) -> Iterator[tuple[FoundLevel, Rows | None]]:
    """Yield levels whose communities stay inside the parts of `partition`, if there is one.

    Each comes with the partition of its supergraph, from which a run can be resumed.
    """

    def propagate(graph: Graph, step: Step) -> Propagation:
        return propagate_labels(graph, step, run.options, within=partition)

    for level in find_levels(graph, run, propagate, done):
        if partition is not None:
            partition = level.contraction.raised(partition)
        yield level, partition
