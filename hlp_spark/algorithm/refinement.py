"""Under modularity, the levels nest in a partition that two earlier passes have refined."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.levels import FoundLevel, Run, find_levels, propagate_labels
from hlp_spark.errors import counted
from hlp_spark.logs import announce
from hlp_spark.spark.parquet import Rows


def refined_partition(graph: Graph, run: Run) -> Rows:
    """Return labels of high modularity.

    A draft hierarchy is built to its top, as in Louvain. That partition is then polished on the
    way back down, by propagating on each finer graph, which frees nodes that an early merge had
    misplaced.
    """
    drafting = replace(run, phase="draft", options=replace(run.options, max_levels=None))
    draft = list(find_levels(graph, drafting, partial(propagate_labels, options=run.options)))
    labels = None
    while draft:
        level = draft.pop()
        step = Step(level.number, "polish", run.stats)
        announce(f"{step}: propagating labels on {counted(level.graph.edge_count, 'edge')}")
        labels = level.graph.propagate(step, start=level.contraction.lowered(labels)).labels
    assert labels is not None
    return labels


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
