"""The figures of a level, and the warnings they give rise to."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

from hlp_spark.algorithm.graph import InputStats, Totals
from hlp_spark.algorithm.levels import FoundLevel
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.options import OBJECTIVES, Options


@dataclass(frozen=True)
class Level:
    """The figures of one level; level 1 is the finest. Only some scores have an `objective`."""

    level: int
    communities: int
    superedges: int
    modularity: float
    largest_share: float
    iterations: int
    converged: bool
    engine: str
    seconds: float
    objective: float | None = None


@dataclass(frozen=True)
class EdgeCommunities:
    """The figures of the edge variant. `memberships` counts pairs of a node and a community."""

    communities: int
    memberships: int
    iterations: int
    converged: bool


def measure(found: FoundLevel, stats: InputStats, options: Options, seconds: float) -> Level:
    supergraph = found.contraction.supergraph
    totals = supergraph.totals()
    return Level(
        level=found.number,
        communities=supergraph.node_count,
        superedges=supergraph.edge_count,
        modularity=modularity(totals, stats),
        largest_share=totals.largest_size / max(stats.nodes, 1),
        iterations=found.propagation.iterations,
        converged=found.propagation.converged,
        engine=found.graph.engine,
        seconds=round(seconds, 3),
        objective=objective(totals, stats, options) if options.has_objective else None,
    )


def modularity(totals: Totals, stats: InputStats) -> float:
    """Return Newman's modularity on the input graph, or 0 where that graph weighs nothing.

    Only the last division rounds, so every engine reports the same digits.
    """
    if stats.weight == 0:
        return 0.0
    return (4 * stats.weight * totals.internal - totals.squared_volumes) / (4 * stats.weight**2)


def objective(totals: Totals, stats: InputStats, options: Options) -> float:
    """Return what the score raises, as a share of the graph's weight.

    That is the weight inside communities, less the resolution times the weight expected there or,
    under cpm, times their pairs of nodes: ordered pairs if the graph is directed.
    """
    if stats.weight == 0:
        return 0.0
    expected = Fraction(totals.squared_volumes, 4 * stats.weight)
    if options.score == "cpm":
        pairs = Fraction(totals.squared_sizes - stats.nodes, 1 if options.directed else 2)
        expected = pairs * Fraction(stats.scale)
    share = (totals.internal - Fraction(options.resolution) * expected) / stats.weight
    return float(max(share, -Fraction(sys.float_info.max)))


def best_level(levels: Sequence[Level]) -> int:
    """Return the number of the level with the highest objective or, without one, modularity.

    Of equals it is the finest.
    """
    return max(levels, key=quality_of).level


def quality_of(level: Level) -> float:
    """Return the figure by which levels are compared."""
    return level.modularity if level.objective is None else level.objective


def checked_level(level: object, top: int, lowest: int = 1) -> int:
    if (
        isinstance(level, bool)
        or not isinstance(level, Integral)
        or not lowest <= int(level) <= top
    ):
        raise InputError(f"There is no level {shown(level)}: the levels are {lowest} to {top}.")
    return int(level)


def concerns(stats: InputStats, levels: Sequence[Level], score: str) -> Iterator[str]:
    """Yield what a user should know before relying on these levels."""
    if stats.nodes == 0:
        yield "The graph has no edges and no nodes, so the result is empty."
    elif stats.edges == 0:
        yield "The graph has no edges between different nodes, so each node is its own community."
    elif stats.weight == 0:
        yield (
            "Every weight is 0: no edge votes unless the score is count, and modularity is "
            "reported as 0. Check that the right column is named."
        )
    elif score == "cpm" and levels[-1].communities == stats.nodes:
        yield (
            "No two nodes share a community. Under cpm, two nodes join only if their edge weighs "
            "more than the resolution, so lower that."
        )
    if stats.edges and score not in OBJECTIVES and _is_flooded(levels[0]):
        yield (
            f"One community holds {levels[0].largest_share:.0%} of the nodes at level 1. Label "
            "propagation floods dense graphs with one label, and the levels then say little about "
            'their structure. Run with --score modularity (score="modularity" in Python).'
        )
    # Under an objective a few nodes keep moving on large graphs, and the top level makes up for it.
    for level in levels[-1:] if score in OBJECTIVES else levels:
        if not level.converged:
            yield _unsettled(f"Level {level.level}", level.iterations)


def edge_concerns(found: EdgeCommunities | None) -> Iterator[str]:
    if found is not None and not found.converged:
        yield _unsettled("The edge communities", found.iterations)


def _unsettled(subject: str, iterations: int) -> str:
    return (
        f"{subject} did not converge: labels still changed after "
        f"{counted(iterations, 'iteration')}. Raise max_iterations to let them settle."
    )


def _is_flooded(level: Level) -> bool:
    """A good split in two also leaves over half on one side, but with a modularity to show."""
    return level.largest_share > (2 / 3 if level.modularity > 0.3 else 1 / 2)
