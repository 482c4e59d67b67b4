"""The warnings about a result's levels, such as a flood or a level that did not converge.

Each function yields sentences, which the pipeline logs and puts in the manifest.
"""

from collections.abc import Iterator, Sequence

from hlp_spark.algorithm.graph import InputStats
from hlp_spark.algorithm.metrics import (
    CLEAR_PERSISTENCE,
    LEAST_PERSISTENCE,
    EdgeCommunities,
    Level,
    best_level,
)
from hlp_spark.errors import counted
from hlp_spark.options import Options


def about_levels(
    stats: InputStats, levels: Sequence[Level], options: Options, all_edges: int
) -> Iterator[str]:
    """`all_edges` also counts those of the nodes that were set aside."""
    if stats.nodes == 0:
        yield "The graph has no edges and no nodes, so the result is empty."
    elif stats.edges == 0 and all_edges:
        yield (
            f"Every edge has an end with more than {counted(options.max_degree or 0, 'neighbour')}"
            ", so all are set aside, and each node is its own community. Raise max_degree."
        )
    elif stats.edges == 0:
        yield "The graph has no edges between different nodes, so each node is its own community."
    elif stats.weight == 0:
        yield (
            "Every weight is 0: no edge votes unless the score is count, and modularity is "
            "reported as 0. Check that the right column is named."
        )
    elif options.finds_scales:
        yield from _about_scales(levels[best_level(levels) - 1])
    elif options.score == "cpm" and levels[-1].communities == stats.nodes:
        yield (
            "No two nodes share a community. Under cpm, two nodes join only if their edge weighs "
            "more than the resolution, so lower that."
        )
    if stats.edges and not options.has_objective and _is_flooded(levels[0], stats, options):
        yield (
            f"One community holds {levels[0].largest_share:.0%} of the nodes at level 1. Label "
            "propagation floods dense graphs with one label, and the levels then say little about "
            'their structure. Run with --score modularity (score="modularity" in Python).'
        )
    # Under an objective a few nodes keep moving on large graphs, and the top level makes up for it.
    for level in levels[-1:] if options.has_objective else levels:
        if not level.converged:
            yield _unsettled(f"Level {level.level}", level.iterations)


def about_small_communities(count: int, options: Options) -> Iterator[str]:
    """`count` is the number of communities at level 1 that are smaller than `min_size`."""
    if count:
        hubs = "" if options.max_degree is None else " A node above max_degree stays alone too."
        yield (
            f"{counted(count, 'community', 'communities')} at level 1 stayed below min_size, "
            f"{options.min_size}. Such a one has no neighbour, holds a pinned node, or would take "
            f"each of its neighbours over max_size.{hubs}"
        )


def about_edge_communities(found: EdgeCommunities | None) -> Iterator[str]:
    if found is not None and not found.converged:
        yield _unsettled("The edge communities", found.iterations)


def _about_scales(best: Level) -> Iterator[str]:
    persistence = best.persistence or 0.0
    if persistence < LEAST_PERSISTENCE and best.superedges == 0:
        yield "The graph has no communities but its connected components, so those are the result."
    elif persistence < LEAST_PERSISTENCE:
        yield (
            "The graph has no communities that persist: at every resolution, they change about as "
            f"much as a random graph's do. Level {best.level} is what the score finds all the "
            f"same, and its persistence is {persistence:.2f}. Do not rely on it."
        )
    elif persistence < CLEAR_PERSISTENCE:
        yield (
            "The graph has no clear scale, so its levels are only the best candidates. They are "
            f"weak: the highest persistence is {persistence:.2f}, and a clear scale has "
            f"{CLEAR_PERSISTENCE} or more. Another seed or resolution will move many nodes."
        )


def _unsettled(subject: str, iterations: int) -> str:
    return (
        f"{subject} did not converge: labels still changed after "
        f"{counted(iterations, 'iteration')}. Raise max_iterations to let them settle."
    )


def _is_flooded(level: Level, stats: InputStats, options: Options) -> bool:
    """A good split in two also leaves over half on one side, but with a modularity to show. Nor is
    it a flood if `min_size` would not allow the community to be halved."""
    is_large = level.largest_share > (2 / 3 if level.modularity > 0.3 else 1 / 2)
    return is_large and round(level.largest_share * stats.nodes) >= 2 * (options.min_size or 0)
