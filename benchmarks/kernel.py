"""Our levels on a graph that is in memory already, with nothing read or written."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.graphs import Array, Edges
from hlp_spark.algorithm import metrics
from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import Run
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.graph import RunContext, input_graph
from hlp_spark.engines.kernel.numbering import Numbering, key_counts
from hlp_spark.options import Options


def in_memory(edges: Edges, options: Options) -> InputGraph:
    pairs = pa.table(
        {"src": np.minimum(edges.src, edges.dst), "dst": np.maximum(edges.src, edges.dst)}
    )
    keys, degrees = key_counts(pairs)
    arcs = InMemoryAdjacency.of(pairs.to_batches(1 << 20), Numbering.of(keys).edges, degrees)
    return input_graph(
        keys, pa.array(keys), arcs, False, 1.0, RunContext(options, lambda rows: rows)
    )


def best_level(input: InputGraph, options: Options) -> Callable[[], Array]:
    """Find all levels; return a function that gives the best one's labels, by id."""
    run = Run(input.stats, options, place=lambda graph: graph)
    find = levels_by_objective if options.has_objective else levels_by_votes
    levels = list(find(input.graph, run))
    figures = [metrics.measure(found, number, run, 0) for number, found in enumerate(levels, 1)]
    best = metrics.best_level(figures)

    def labels() -> Array:
        tables: list[Any] = [found.contraction.children for found in levels[:best]]
        ids = tables[0]["node"].to_numpy()
        found = np.zeros(ids.max() + 1, np.int64)
        found[ids] = np.arange(len(ids))
        for children in tables:
            found = children["parent"].to_numpy()[found]
        return found

    return labels
