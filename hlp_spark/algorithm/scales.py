"""`resolution="auto"`: finding the resolutions at which a graph's communities persist.

A sweep finds a partition at every power of two, from where nodes are nearly alone to where nearly
all are together. Each search starts from nothing and has its own random order, so two neighbouring
partitions agree only as far as the graph makes them. That agreement is the persistence of a
resolution between them, and its peaks are the graph's scales.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass

from hlp_spark.algorithm.graph import Graph, InputStats
from hlp_spark.algorithm.levels import FoundLevel, Run
from hlp_spark.algorithm.metrics import (
    CLEAR_PERSISTENCE,
    LEAST_PERSISTENCE,
    adjusted_rand_index,
    expected_weight,
)
from hlp_spark.algorithm.search import refined_partition
from hlp_spark.backends.rows import Rows
from hlp_spark.logs import log

_MOST_ITERATIONS = 8
_PROBE, _LOWEST = 2.0**6, 2.0**-10  # times the neutral resolution

_BETWEEN = 1.25
"""A scale's resolution is this many times the lower of its two powers of two. That is below the
middle, as a community sheds its weakest members long before it falls apart."""

_MOST_PAIRS_TOGETHER = 0.85
"""Beyond this share of the connected pairs, a partition is little more than the components."""

_LEAST_DIP = 0.05
"""Two peaks are two scales only if the persistence falls by more than this between them."""

_SHARE_OF_BEST = 0.75
"""A peak is a scale only if it has this share of the highest persistence."""

_PLATEAU = 0.02
"""The resolutions around a peak whose persistence is within this of it count as equally good."""

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Scale:
    """A resolution, and how little the communities change near it, from 0 to 1."""

    resolution: float
    persistence: float


def persistent_scales(graph: Graph, run: Run) -> list[Scale]:
    """Return the graph's scales, finest first. If it has none, return one near the neutral
    resolution, at which a community need only be denser than chance."""
    stats, options = run.stats, run.options
    if stats.weight == 0:
        return [Scale(1.0, 0.0)]
    pairs = stats.nodes * (stats.nodes - 1) / (1 if options.directed else 2)
    neutral = stats.weight / stats.scale / pairs if options.score == "cpm" else 1.0
    iterations = min(options.max_iterations, _MOST_ITERATIONS)
    quick = run.using(passes=1, min_size=None, max_size=None, max_iterations=iterations)
    highest = _highest(graph, quick, neutral * pairs / stats.edges, neutral * _PROBE)
    swept = list(_sweep(graph, quick, _powers_of_two(highest, neutral * _LOWEST)))
    near_neutral = [scale for scale in swept if neutral <= scale.resolution < 2 * neutral]
    return _peaks(swept) or near_neutral or [Scale(neutral / 2, 0.0)]


def is_beyond_chance(level: FoundLevel, stats: InputStats) -> bool:
    """Whether a level keeps more of the edges between the communities below it than luck would.

    A few stray edges between a few communities give a grouping that persists, and means nothing.
    So the odds against one grouping doing so well by chance, from the Chernoff bound, must exceed
    the number of groupings that there are to choose from.
    """
    lower, upper = level.graph.totals(), level.supergraph.totals()
    between = stats.weight - lower.internal
    if upper.internal == lower.internal:
        return False
    kept = (upper.internal - lower.internal) / between
    expected = (upper.squared_volumes - lower.squared_volumes) / (
        4 * stats.weight**2 - lower.squared_volumes
    )
    shares = [(kept, expected), (1 - kept, 1 - expected)]
    if kept <= expected:
        return False
    divergence = sum(share * math.log(share / chance) for share, chance in shares if share)
    edges = max(between * stats.edges / stats.weight, level.graph.edge_count)
    groups = level.supergraph.node_count
    groupings = level.graph.node_count * math.log(groups) - math.lgamma(groups + 1)
    return edges * divergence > groupings - math.log(_SIGNIFICANCE)


def _highest(graph: Graph, run: Run, of_cliques: float, probe: float) -> float:
    """Return the resolution to start from. Above `of_cliques`, an average edge does not pay.

    The steps at the top are the slowest, and a large graph has many. So one propagation at the
    resolution `probe` finds the smallest groups, and the sweep starts where those stop paying.
    """
    if of_cliques <= 2 * probe:
        return of_cliques
    labels = graph.propagate(run.using(resolution=probe).step(1, "probe")).labels
    totals = graph.contract(labels, by_size=False).supergraph.totals()
    expected = expected_weight(totals, run.stats, run.options)
    return min(of_cliques, max(probe, float(totals.internal / expected) if expected else 0.0))


def _powers_of_two(highest: float, lowest: float) -> list[float]:
    """Return them in falling order, from the last below each of these two."""
    first, last = (math.frexp(one)[1] - 1 for one in (highest, lowest))
    return [math.ldexp(1.0, exponent) for exponent in range(first, last - 1, -1)]


def _sweep(graph: Graph, run: Run, resolutions: Sequence[float]) -> Iterator[Scale]:
    """Yield the persistence between each two resolutions.

    Chance is reckoned within the connected components, whose own persistence says nothing.
    Two partitions that agree clearly leave little to find inside the groups that they share, so
    the sweep goes on with the supergraph of those.
    """
    connected = graph.pairs_together(graph.components())
    finer: tuple[Rows, int] | None = None
    for number, resolution in enumerate(resolutions):
        at_this, tag = run.using(resolution=resolution), f" sweep {number}"
        labels = refined_partition(graph, at_this, tag=tag)
        pairs = graph.pairs_together(labels)
        if pairs > _MOST_PAIRS_TOGETHER * connected:
            return
        if finer is not None:
            shared = graph.overlaid(finer[0], labels)
            agreement = adjusted_rand_index(
                finer[1], pairs, graph.pairs_together(shared), connected
            )
            scale = Scale(_BETWEEN * resolution, max(agreement, 0.0))
            log.info("Resolution %.3g has a persistence of %.2f", *astuple(scale))
            # Pairs and triples persist in any sparse graph, as many nodes have no other choice.
            if pairs >= min(run.stats.nodes, run.stats.edges) or agreement >= CLEAR_PERSISTENCE:
                yield scale
            if agreement >= CLEAR_PERSISTENCE:
                contraction = graph.contract(shared)
                graph, labels = run.place(contraction.supergraph), contraction.raised(labels)
        finer = labels, pairs


def _peaks(swept: Sequence[Scale]) -> list[Scale]:
    """Return the middle of each stretch in which the persistence is highest."""
    values = [scale.persistence for scale in swept]
    least = max(LEAST_PERSISTENCE, _SHARE_OF_BEST * max(values, default=0))
    found = []
    for place, value in enumerate(values):
        hill = _stretch(values, place, value - _LEAST_DIP)
        if value >= least and place == max(hill, key=values.__getitem__):
            plateau = _stretch(values, place, value - _PLATEAU)
            found.append(swept[plateau[(len(plateau) - 1) // 2]])
    return found


def _stretch(values: Sequence[float], place: int, least: float) -> range:
    """Return the places around one, as far as their values are at least `least`."""
    first, stop = place, place + 1
    while first > 0 and values[first - 1] >= least:
        first -= 1
    while stop < len(values) and values[stop] >= least:
        stop += 1
    return range(first, stop)
