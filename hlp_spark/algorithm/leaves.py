"""`leaf_size`: dividing each large community on its own, again and again, in lower levels."""

from dataclasses import replace
from functools import partial
from itertools import count

from hlp_spark.algorithm.absorbing import absorbed
from hlp_spark.algorithm.graph import Graph, Propagation
from hlp_spark.algorithm.levels import FoundLevel, Run, contracted, regrouped
from hlp_spark.algorithm.metrics import is_near_copy
from hlp_spark.algorithm.search import refined_partition
from hlp_spark.backends.rows import Rows


def with_leaves(levels: list[FoundLevel], run: Run) -> list[FoundLevel]:
    """Put levels below these, until no community above `leaf_size` can be divided.

    The leaves are always level 1. Of the levels in between, those that are a near copy of a
    neighbour are left out, and so are the lowest if `max_levels` has no room for them.
    """
    base, graph = levels[0], levels[0].graph
    room = (run.options.max_levels or run.stats.nodes + 1) - len(levels)
    found = divisions(graph, run, base.contraction.lowered(None), "leaves") if room else []
    if len(found) < 2:
        return levels
    kept, (leaves, leaf_pairs) = found[:1], found[-1]
    for labels, pairs in found[1:-1]:
        neighbours = [(pairs, kept[-1][1]), (leaf_pairs, pairs)]
        if len(kept) < room and not any(is_near_copy(*two, run.stats) for two in neighbours):
            kept.append((labels, pairs))

    above, lower = [labels for labels, _ in kept], []
    while above:
        lower.append(contracted(graph, run, Propagation(leaves, 1, converged=True)))
        *above, leaves = (lower[-1].contraction.raised(labels) for labels in above)
        graph = lower[-1].supergraph
    return [*lower, regrouped(base, graph, leaves), *levels[1:]]


def divisions(graph: Graph, run: Run, labels: Rows, phase: str) -> list[tuple[Rows, int]]:
    """Return the input graph's `labels` and then ever finer ones, each with its pairs of nodes.

    Modularity leaves a clique whole, however large. So a last division holds the parts to
    `leaf_size`.
    """
    found = [(labels, graph.pairs_together(labels))]
    for limit in (None, run.options.leaf_size):
        for depth in count(len(found)):
            tag = f" {phase} {depth}"
            finer = run.tidily(partial(_divided, graph, run, found[-1][0], limit, tag))
            if (pairs := graph.pairs_together(finer)) == found[-1][1]:
                break
            found.append((finer, pairs))
            if limit is not None:
                break
    return found


def _divided(graph: Graph, run: Run, labels: Rows, limit: int | None, tag: str) -> Rows:
    """Divide each large label by the modularity of its own subgraph, whatever the run's score.

    A node that this leaves alone joins a neighbour, even if that takes the part over the `limit`.
    """
    assert run.options.leaf_size is not None
    apart = graph.subgraphs(labels, above=run.options.leaf_size)
    # Each node's part_weight takes the place of the whole graph's weight.
    own = replace(run, stats=replace(run.stats, weight=1))
    own = own.using(score="modularity", resolution=1.0, passes=1, min_size=None, max_size=limit)
    parts = apart.components(refined_partition(apart, own, tag=tag))
    least = run.options.min_size or min(2, run.options.leaf_size)
    return absorbed(apart, parts, own.step(1, tag), own.using(min_size=least, max_size=None))
