"""Measuring a level, and choosing the best one.

Every metric follows from a few exact sums over the supergraph's nodes, so no edge is read again.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from typing import cast

from hlp_spark.algorithm.graph import InputStats, Totals
from hlp_spark.algorithm.levels import FoundLevel, Run
from hlp_spark.errors import InputError, shown
from hlp_spark.options import Options

LEVEL_NAMES = ("best", "top")

_NEAR_COPY = 0.9
CLEAR_PERSISTENCE, LEAST_PERSISTENCE = 0.9, 0.6
"""From the first, a scale is clear. Below the second, it is what a random graph has too."""


@dataclass(frozen=True)
class Level:
    """The metrics of one level; level 1 is the finest.

    Attributes:
        objective, resolution: What the score raises, and the resolution at which it does. They are
            None under votes, and in the levels that `leaf_size` adds.
        persistence: Under `resolution="auto"`, how little the communities change near that
            resolution, from 0 to 1. Otherwise None.
    """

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
    resolution: float | None = None
    persistence: float | None = None


@dataclass(frozen=True)
class EdgeCommunities:
    """The metrics of the edge variant. `memberships` counts pairs of a node and a community."""

    communities: int
    memberships: int
    iterations: int
    converged: bool


def measure(found: FoundLevel, number: int, run: Run, seconds: float) -> Level:
    supergraph, stats, reached = found.supergraph, run.stats, None
    totals = supergraph.totals()
    if found.resolution is not None:
        reached = objective(totals, stats, run.using(resolution=found.resolution).options)
    return Level(
        level=number,
        communities=supergraph.node_count,
        superedges=supergraph.edge_count,
        modularity=modularity(totals, stats),
        largest_share=totals.largest_size / max(stats.nodes, 1),
        iterations=found.propagation.iterations,
        converged=found.propagation.converged,
        engine=found.graph.engine,
        seconds=round(seconds, 3),
        objective=reached,
        resolution=found.resolution,
        persistence=found.persistence,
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
    expected = expected_weight(totals, stats, options)
    share = (totals.internal - Fraction(options.fixed_resolution) * expected) / stats.weight
    return float(max(share, -Fraction(sys.float_info.max)))


def expected_weight(totals: Totals, stats: InputStats, options: Options) -> Fraction:
    """Return the term of the objective that the resolution multiplies, in units."""
    if options.score == "cpm":
        pairs = Fraction(totals.squared_sizes - stats.nodes, 1 if options.directed else 2)
        return pairs * Fraction(stats.scale)
    return Fraction(totals.squared_volumes, 4 * stats.weight)


def pairs_in(totals: Totals, stats: InputStats) -> int:
    """Return how many pairs of input nodes share a node of the graph that has these totals."""
    return (totals.squared_sizes - stats.nodes) // 2


def adjusted_rand_index(one: int, other: int, both: int, pairs: int) -> float:
    """Return how far two partitions agree: 1 if wholly, and 0 if only as much as by chance.

    Of all `pairs` of nodes, `one` and `other` count those that share a community in either
    partition, and `both` those that do in both. The result is 0 if chance leaves no other way.
    """
    chance = 2 * one * other
    most = pairs * (one + other) - chance
    return (2 * pairs * both - chance) / most if most else 0.0


def is_near_copy(finer: int, coarser: int, stats: InputStats) -> bool:
    """Whether a level hardly differs from one that it nests in, given their `pairs_in`."""
    pairs = stats.nodes * (stats.nodes - 1) // 2
    return finer == coarser or adjusted_rand_index(finer, coarser, finer, pairs) >= _NEAR_COPY


def best_level(levels: Sequence[Level]) -> int:
    """Return the number of the most persistent level or, without persistences, of the one with the
    highest objective or modularity. Of equals it is the finest. `leaf_size` adds no candidates."""
    candidates = [level for level in levels if level.resolution is not None] or levels
    if candidates[0].persistence is not None:
        return max(candidates, key=lambda level: level.persistence or 0).level
    return max(candidates, key=quality_of).level


def quality_of(level: Level) -> float:
    """Return the objective or, without one, the modularity."""
    return level.modularity if level.objective is None else level.objective


def level_number(level: object, levels: Sequence[Level], lowest: int = 1, highest: int = 0) -> int:
    """Check a user's level: a number, "top", or "best", for which None also stands.

    The numbers run to the top level, or to `highest` if that is given.
    """
    if level is None or (isinstance(level, str) and level in LEVEL_NAMES):
        return len(levels) if level == "top" else best_level(levels)
    highest = highest or len(levels)
    is_number = isinstance(level, Integral) and not isinstance(level, bool)
    if not is_number or not lowest <= (number := cast(int, level)) <= highest:
        raise InputError(
            f"There is no level {shown(level)}: the levels are {lowest} to {highest}, or best or "
            "top."
        )
    return int(number)
