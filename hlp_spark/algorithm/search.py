"""The search for a partition of a high objective, by cycles through ever coarser graphs.

A cycle contracts small groups of nodes, again and again, which makes a draft of a hierarchy. It
then goes back down, and on each graph of the draft lets the nodes move. So groups of every size get
their turn to move as one. This is the V-cycle of multilevel graph partitioning.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Contraction, Graph, Step
from hlp_spark.algorithm.levels import Run
from hlp_spark.algorithm.metrics import objective
from hlp_spark.backends.rows import Rows
from hlp_spark.errors import counted
from hlp_spark.logs import announce, label_jobs

_FIRST_RESOLUTIONS = (256.0, 64.0, 16.0, 4.0)
"""Under modularity, a first draft takes its lowest levels at these resolutions. At the run's own,
the hubs would gather huge groups at once, which no later move can take apart."""

_LARGE = 3_000_000
"""With more edges than this, each level of a draft costs as much as many iterations, and on Spark a
shuffle. So such a graph is drafted in fewer, longer steps."""

_DRAFT_TOLERANCE, _DRAFT_TOLERANCE_IF_LARGE = 0.4, 0.1
_MOST_DRAFT_ITERATIONS = 6  # on a dense supergraph, many nodes may swap labels for ever
_POLISH_TOLERANCE = 0.3
_DRAFT_TOLERANCE_IF_QUEUED, _POLISH_TOLERANCE_IF_QUEUED = 0.003, 0.03
"""A queue admits few nodes in an iteration, so a dense core takes many iterations to form."""

_PASSES_PER_RIVAL = 3
_MOST_EDGES_FOR_TWO_RIVALS = 250_000


@dataclass(frozen=True)
class _Draft:
    """Ever coarser graphs, and the contraction from each to the next."""

    graphs: list[Graph]
    contractions: list[Contraction]

    def improved_at_top(self, run: Run, phase: str, labels: Rows) -> Rows:
        """Take labels from the finest graph to the coarsest, and let its nodes move.

        No group of the draft may have two of the labels.
        """
        for contraction in self.contractions:
            labels = contraction.raised(labels)
        return improved(self.graphs[-1], run, labels, len(self.graphs), phase)

    def polished(self, run: Run, phase: str, labels: Rows | None = None, down_to: int = 0) -> Rows:
        """Take labels down from the coarsest graph, and let the nodes of each finer one move.

        Without `labels`, the coarsest graph's nodes are alone. The draft gives up the graphs above
        number `down_to`, whose labels are returned.
        """
        labels = self.graphs[-1].alone() if labels is None else labels
        while len(self.contractions) > down_to:
            self.graphs.pop()
            labels = self.contractions.pop().lowered(labels)
            labels = improved(self.graphs[-1], run, labels, len(self.graphs), phase)
        return labels


def refined_partition(graph: Graph, run: Run, start: Rows | None = None, tag: str = "") -> Rows:
    """Return labels of a high objective. A `tag` gives the search a random order of its own."""
    labels = _after_all_passes(graph, run, tag, start)
    if run.options.min_size is None:
        return labels
    return absorbed(graph, graph.components(labels), run.step(1, "polish"), run)


def revised_partitions(
    graph: Graph, run: Run, earlier: Rows, pieces: Rows, *, with_rival: bool
) -> Iterator[Rows]:
    """Yield labels of a high objective that stay near the `earlier` ones, and then any rival.

    The draft starts from `pieces` of those labels and, as in Leiden's refinement, at first merges
    only inside them. It so stops short of a label that has grown apart. Then it merges freely.

    A rival ignores the earlier labels, so it is not caught in an arrangement that the graph has
    left behind. In a small graph, where searches differ most, two are combined with the first
    labels. In a large graph, one shares the draft's first level, which costs most.
    """
    draft = _drafted(graph, run, "dividing", pieces, earlier)
    shared = _Draft(draft.graphs[:2], draft.contractions[:1])
    merged = _drafted(draft.graphs[-1], run, "merging").polished(run, "merged")
    yield (near := draft.polished(run, "polish", merged))
    if with_rival and graph.edge_count <= _MOST_EDGES_FOR_TWO_RIVALS:
        yield _with_rival(graph, run, " review 2", _with_rival(graph, run, " review 1", near))
    elif with_rival:
        yield shared.polished(run, "polish", _after_all_passes(shared.graphs[-1], run, " rival"))


def improved(graph: Graph, run: Run, labels: Rows, level: int, phase: str) -> Rows:
    """Let the nodes move between these labels. A supernode may also leave to be alone."""
    is_coarse = graph.node_count < run.stats.nodes
    tolerance = _POLISH_TOLERANCE_IF_QUEUED if run.options.limits_density else _POLISH_TOLERANCE
    step = replace(run.step(level, phase), tolerance=tolerance, may_leave=is_coarse)
    announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
    return graph.propagate(step, labels).labels


def quality(graph: Graph, run: Run, labels: Rows | None) -> float:
    """Return the objective of some labels. Without `labels`, each node is alone."""
    grouped = graph if labels is None else graph.contract(labels, by_size=False).supergraph
    return objective(grouped.totals(), run.stats, run.options)


def _after_all_passes(graph: Graph, run: Run, tag: str, start: Rows | None = None) -> Rows:
    labels = run.tidily(partial(_first_pass, graph, run, tag, start))
    for number in range(2, run.options.passes + 1):
        has_rival = run.options.limits_density or number % _PASSES_PER_RIVAL == 0
        further = _with_rival if has_rival else _cycled
        labels = run.tidily(partial(further, graph, run, f"{tag} pass {number}", labels))
    return labels


def _first_pass(graph: Graph, run: Run, tag: str, start: Rows | None = None) -> Rows:
    """A cycle from nothing, which on its way down makes a second one on the first supergraph.

    That gains nearly as much as a second cycle on the graph itself, for far less work.
    """
    resolutions = _first_resolutions(graph, run) if start is None else []
    draft = _drafted(graph, run, f"draft{tag}", start, resolutions=resolutions)
    labels = draft.polished(run, f"polish{tag}", down_to=1)
    if draft.contractions:
        labels = _cycled(draft.graphs[-1], run, f"{tag} again", labels)
    return draft.polished(run, f"polish{tag}", labels)


def _cycled(graph: Graph, run: Run, tag: str, labels: Rows) -> Rows:
    """Improve labels by a cycle whose groups stay inside them.

    As with Leiden's refinement, a part of a community can then move without the rest.
    """
    draft = _drafted(graph, run, f"draft{tag}", within=labels)
    return draft.polished(run, f"polish{tag}", draft.improved_at_top(run, f"polish{tag}", labels))


def _with_rival(graph: Graph, run: Run, tag: str, labels: Rows) -> Rows:
    """Search afresh, contract the groups on which the two agree, and arrange those anew.

    These are the core groups of Ovelgoenne and Geyer-Schulz, "An ensemble learning strategy for
    graph clustering". Cycles that only refine one partition stay caught where it is.
    """
    rival = _first_pass(graph, run, f"{tag} rival")
    draft = _drafted(graph, run, f"draft{tag}", within=graph.overlaid(labels, rival))
    moved = draft.improved_at_top(run, f"polish{tag}", _better(graph, run, labels, rival))
    cores = draft.graphs[-1]
    anew = _first_pass(cores, run, f"{tag} cores")
    return draft.polished(run, f"polish{tag}", _better(cores, run, moved, anew))


def _better(graph: Graph, run: Run, labels: Rows, others: Rows) -> Rows:
    return max(labels, others, key=partial(quality, graph, run))


def _first_resolutions(graph: Graph, run: Run) -> list[float]:
    """A small graph leaves out the highest, at which it would merge nothing."""
    if run.options.score != "modularity" or (graph.edge_count > _LARGE and run.options.passes == 1):
        return []
    least, most = run.options.fixed_resolution, 2 * math.isqrt(graph.edge_count)
    return [resolution for resolution in _FIRST_RESOLUTIONS if least < resolution <= most]


def _draft_step(graph: Graph, run: Run, level: int, phase: str) -> Step:
    if run.options.limits_density:
        return replace(run.step(level, phase), tolerance=_DRAFT_TOLERANCE_IF_QUEUED)
    brief = run.using(max_iterations=min(run.options.max_iterations, _MOST_DRAFT_ITERATIONS))
    tolerance = _DRAFT_TOLERANCE_IF_LARGE if graph.edge_count > _LARGE else _DRAFT_TOLERANCE
    return replace(brief.step(level, phase), tolerance=tolerance)


def _drafted(
    graph: Graph,
    run: Run,
    phase: str,
    start: Rows | None = None,
    within: Rows | None = None,
    resolutions: Sequence[float] = (),
) -> _Draft:
    """Propagate briefly and contract, until nothing merges at the run's own resolution."""
    draft = _Draft([graph], [])
    for level in count(1):
        if graph.edge_count == 0 and start is None:
            break
        resolution = resolutions[level - 1] if level <= len(resolutions) else None
        step = replace(_draft_step(graph, run, level, phase), resolution=resolution)
        announce(f"{step}: propagating labels on {counted(graph.edge_count, 'edge')}")
        found, contraction = graph.propagate(step, start, within), None
        if start is not None or not (found.converged and found.iterations == 1):
            label_jobs(f"{step}, contraction")
            contraction = graph.contract(found.labels, by_size=False)
        if contraction is not None and contraction.supergraph.node_count < graph.node_count:
            graph = run.place(contraction.supergraph)
            within = None if within is None else contraction.raised(within)
            draft.graphs.append(graph)
            draft.contractions.append(replace(contraction, supergraph=graph))
        elif resolution is None:
            break
        start = None
    return draft
