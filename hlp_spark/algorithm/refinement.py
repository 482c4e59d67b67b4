"""Under an objective, the levels nest in a partition that earlier passes have refined."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.levels import FoundLevel, Run, find_levels, propagate_labels
from hlp_spark.algorithm.metrics import objective
from hlp_spark.backends.rows import Rows
from hlp_spark.errors import counted
from hlp_spark.logs import announce

_MOST_EDGES_FOR_A_RIVAL = 250_000


def refined_partition(graph: Graph, run: Run, start: Rows | None = None, tag: str = "") -> Rows:
    """Return labels of a high objective. A `tag` gives the search a random order of its own.

    A draft hierarchy is built to its top, as in Louvain. That partition is then polished on the
    way back down, by propagating on each finer graph, which frees nodes that an early merge had
    misplaced.
    """
    return _of_least_size(graph, _refined(graph, run, tag, start), run)


def revised_partitions(
    graph: Graph, run: Run, earlier: Rows, pieces: Rows, *, with_rival: bool
) -> Iterator[Rows]:
    """Yield labels of a high objective that stay near the `earlier` ones, and then any rival.

    The draft starts from `pieces` of those labels and, as in Leiden's refinement, at first merges
    only inside them. It so stops short of a label that has grown apart. Then it merges freely.

    The rival ignores the earlier labels, so it is not caught in an arrangement that the graph has
    left behind. In a large graph, where one misplaced group matters little, it shares the draft's
    first level, which costs most.
    """
    draft = _draft(graph, run, "dividing", pieces, earlier)
    draft += _draft(draft[-1].supergraph, run, "merging")
    below = int(graph.edge_count > _MOST_EDGES_FOR_A_RIVAL)
    shared, shared_graph = draft[:below], draft[below].graph
    yield _polished(draft, run, "")
    if with_rival:
        yield _polished(shared, run, "", _refined(shared_graph, run, "rival" * below))


def nested_levels(graph: Graph, run: Run, start: Rows | None = None) -> list[FoundLevel]:
    """Find a refined partition, and then levels whose communities stay inside its parts."""
    partition: Rows | None = refined_partition(graph, run, start)

    def first(graph: Graph, step: Step) -> Propagation:
        nonlocal partition
        found = propagate_labels(graph, step, partition)
        labels = inside = absorbed(graph, found.labels, step, run, partition)
        if run.options.max_size is not None:
            # A small part whose neighbours were full may find room in their finer communities.
            labels = absorbed(graph, inside, replace(step, phase="across"), run)
            partition = partition if labels is inside else None
        return replace(found, labels=labels)

    def upper(graph: Graph, step: Step) -> Propagation:
        found = propagate_labels(graph, step, partition)
        if found.all_alone:  # the moves may stop short of the partition
            parts = graph.components(partition)
            if quality(graph, run, parts) > quality(graph, run, None):
                return Propagation(parts, found.iterations, found.converged)
        return found

    levels: list[FoundLevel] = []
    to_the_top = run.using(max_levels=None)
    for level in find_levels(graph, to_the_top, lambda *at: (upper if levels else first)(*at)):
        levels.append(replace(level, resolution=run.options.fixed_resolution))
        if partition is None:
            partition = refined_partition(level.supergraph, run)
        else:
            partition = level.contraction.raised(partition)
    return levels


def _refined(graph: Graph, run: Run, tag: str, start: Rows | None = None) -> Rows:
    labels = _polished(_draft(graph, run, f"draft{tag}", start), run, tag)
    for number in range(2, run.options.passes + 1):
        labels = _recombined(graph, run, labels, f"{tag} {number}")
    return labels


def _recombined(graph: Graph, run: Run, labels: Rows, tag: str) -> Rows:
    """Find other labels, contract the groups on which the two agree, and arrange those anew.

    These are the core groups of Ovelgoenne and Geyer-Schulz, "An ensemble learning strategy for
    graph clustering". Passes that only refine one partition stay caught where it is.
    """
    other = _polished(_draft(graph, run, f"draft{tag}"), run, tag)
    draft = _draft(graph, run, f"dividing{tag}", within=graph.overlaid(labels, other))
    labels = max(labels, other, key=partial(quality, graph, run))
    for level in draft:
        labels = level.contraction.raised(labels)
    cores = draft[-1].supergraph
    moved = cores.propagate(run.step(len(draft) + 1, f"moving{tag}"), labels).labels
    anew = _polished(_draft(cores, run, f"draft{tag}a"), run, f"{tag}a")
    return _polished(draft, run, f"{tag}b", max(moved, anew, key=partial(quality, cores, run)))


def _draft(
    graph: Graph, run: Run, phase: str, start: Rows | None = None, within: Rows | None = None
) -> list[FoundLevel]:
    def propagate(graph: Graph, step: Step) -> Propagation:
        return propagate_labels(graph, step, within, None if draft else start)

    draft: list[FoundLevel] = []
    drafting = replace(run.using(max_levels=None), phase=phase)
    for level in find_levels(graph, drafting, propagate):
        draft.append(level)
        within = None if within is None else level.contraction.raised(within)
    return draft


def _polished(draft: list[FoundLevel], run: Run, tag: str, labels: Rows | None = None) -> Rows:
    """Bring `labels` down from the draft's top to its first graph. This empties the draft."""
    while draft:
        step, level = run.step(len(draft), f"polish{tag}"), draft.pop()
        announce(f"{step}: propagating labels on {counted(level.graph.edge_count, 'edge')}")
        labels = level.graph.propagate(step, start=level.contraction.lowered(labels)).labels
    assert labels is not None
    return labels


def _of_least_size(graph: Graph, labels: Rows, run: Run) -> Rows:
    if run.options.min_size is None:
        return labels
    return absorbed(graph, graph.components(labels), run.step(1, "polish"), run)


def quality(graph: Graph, run: Run, labels: Rows | None) -> float:
    """Return the objective of some labels. Without `labels`, each node is alone."""
    grouped = graph if labels is None else graph.contract(labels).supergraph
    return objective(grouped.totals(), run.stats, run.options)
