"""Which levels a run writes: those of the paper under votes, and a choice under an objective."""

from collections.abc import Iterator
from dataclasses import replace

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Graph, Propagation, Step
from hlp_spark.algorithm.leaves import with_leaves
from hlp_spark.algorithm.levels import (
    FoundLevel,
    Run,
    contracted,
    find_levels,
    joined,
    propagate_labels,
)
from hlp_spark.algorithm.metrics import is_near_copy, objective, pairs_in
from hlp_spark.algorithm.nesting import nested_levels
from hlp_spark.algorithm.scales import is_beyond_chance, persistent_scales
from hlp_spark.algorithm.search import quality
from hlp_spark.backends.rows import Rows


def levels_by_votes(
    graph: Graph, run: Run, start: Rows | None = None, done: int = 0
) -> Iterator[FoundLevel]:
    """Yield the levels above level `done`, each as soon as it is found."""

    def propagate(graph: Graph, step: Step) -> Propagation:
        if step.level > 1:
            return propagate_labels(graph, step)
        found = propagate_labels(graph, step, start=start)
        return replace(found, labels=absorbed(graph, found.labels, step, run))

    return find_levels(graph, run, propagate, done)


def levels_by_objective(graph: Graph, run: Run, start: Rows | None = None) -> list[FoundLevel]:
    """Return all levels, finest first. Whether one is kept depends on those above it."""
    options = run.options
    find = _at_scales if options.finds_scales else _up_to_the_best
    levels = _without_near_copies(find(graph, run, start), run)[: options.max_levels]
    if options.leaf_size is None:
        return levels
    return with_leaves(levels if options.finds_scales else [joined(levels)], run)


def _at_scales(graph: Graph, run: Run, start: Rows | None) -> list[FoundLevel]:
    """Each level is the best of a run at its resolution, on the supergraph of the one below."""
    levels: list[FoundLevel] = []
    for scale in persistent_scales(graph, run):
        found = _up_to_the_best(graph, run.using(resolution=scale.resolution), start)
        level = replace(joined(found), persistence=scale.persistence)
        if not levels or is_beyond_chance(level, run.stats):
            levels.append(level)
            graph, start = level.supergraph, None
    return levels


def _up_to_the_best(graph: Graph, run: Run, start: Rows | None) -> list[FoundLevel]:
    """Return nested levels that end with the best, and of which none is worse than single nodes.

    Nodes that move at the same time can overshoot, above all in a run of few iterations.
    """
    levels = nested_levels(graph, run, start)
    qualities = [objective(one.supergraph.totals(), run.stats, run.options) for one in levels]
    best = qualities.index(max(qualities))
    if min(qualities[: best + 1]) >= 0 or run.options.min_size is not None:
        return levels[: best + 1]
    alone = contracted(graph, run, replace(levels[0].propagation, labels=graph.alone()))
    least = quality(alone.supergraph, run, None)
    kept = [place for place in range(best + 1) if qualities[place] >= least]
    return _only(levels, kept) or [replace(alone, resolution=levels[0].resolution)]


def _without_near_copies(levels: list[FoundLevel], run: Run) -> list[FoundLevel]:
    pairs = [pairs_in(level.supergraph.totals(), run.stats) for level in levels]
    kept = [len(levels) - 1]
    for place in reversed(range(len(levels) - 1)):
        if not is_near_copy(pairs[place], pairs[kept[0]], run.stats):
            kept.insert(0, place)
    return _only(levels, kept)


def _only(levels: list[FoundLevel], places: list[int]) -> list[FoundLevel]:
    """Keep the levels at these places. Each takes over the work of those left out below it."""
    firsts = [0, *(place + 1 for place in places)]
    return [joined(levels[first : last + 1]) for first, last in zip(firsts, places, strict=False)]
