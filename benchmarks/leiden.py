"""The scores beside igraph's Leiden, which also measures both sides' communities."""

import random
from collections.abc import Iterator
from statistics import median
from typing import Any

import igraph
import numpy as np

from benchmarks import kernel
from benchmarks.graphs import Array, Edges
from hlp_spark.options import Options

_SEEDS_OF_COUNT = 20
_PASSES = (1, 8)
_RESOLUTIONS = (0.001, 0.01, 0.1)
HEADINGS = (
    *("`count`", "Its range", "Leiden"),
    *(f"`modularity`, passes={passes}" for passes in _PASSES),
    *(f"`cpm` at {resolution}" for resolution in _RESOLUTIONS),
)


def cells(graph: igraph.Graph, ids: Array, seeds: range) -> Iterator[float | str]:
    """Yield modularities, and then our shares of Leiden's objective."""
    edges = Edges(*ids[np.array(graph.get_edgelist())].astype(np.int64).T)

    def ours(seeds: range, **given: Any) -> Iterator[Array]:
        for seed in seeds:
            options = Options.parse(given | {"seed": seed}, weighted=False)
            yield kernel.best_level(kernel.in_memory(edges, options), options)()[ids]

    def theirs(objective: str, **settings: float) -> Iterator[Array]:
        for seed in seeds:
            random.seed(seed)  # igraph draws from Python's generator
            yield np.array(graph.community_leiden(objective, **settings).membership)

    counts = [graph.modularity(labels) for labels in ours(range(_SEEDS_OF_COUNT))]
    leiden = median(map(graph.modularity, theirs("modularity", n_iterations=-1)))
    yield from (median(counts), f"{min(counts):.2f}-{max(counts):.2f}", leiden)
    for passes in _PASSES:
        yield median(map(graph.modularity, ours(seeds, score="modularity", passes=passes))) / leiden
    for resolution in _RESOLUTIONS:
        sides = (
            ours(seeds, score="cpm", resolution=resolution),
            theirs("CPM", resolution=resolution),
        )
        mine, its = (median(_potts(graph, one, resolution) for one in side) for side in sides)
        yield mine / its


def _potts(graph: igraph.Graph, labels: Array, resolution: float) -> float:
    found = igraph.VertexClustering(graph, labels.tolist())
    pairs = sum(size * (size - 1) // 2 for size in found.sizes())
    return float(graph.ecount() - sum(found.crossing()) - resolution * pairs)
