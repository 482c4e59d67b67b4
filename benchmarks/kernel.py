"""The kernel beside NetworKit: each side's graph already in memory, and the same threads."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import networkit as nk
import numpy as np
import pyarrow as pa

from benchmarks import graphs, quality
from benchmarks.graphs import Array, Edges
from benchmarks.runner import Runner
from hlp_spark.algorithm import metrics
from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import Run
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.graph import RunContext, input_graph
from hlp_spark.engines.kernel.numbering import Numbering, key_counts
from hlp_spark.options import Options
from hlp_spark.system import threads

_REPEATS = 5
_PEERS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "count": ("PLP, one level", nk.community.PLP),
    "modularity": ("PLM with refinement", partial(nk.community.PLM, refine=True)),
}


def compare(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Score | Seconds | Modularity | Peer | Seconds | Modularity | Times as fast |"
    yield "|---|---|---|---|---|---|---|---|"
    for name in (name for name in ("LFR-10M", "Epinions-10M") if name in names):
        edges = graphs.load(runner.graph(name))
        nk.setNumberOfThreads(threads.count())
        ends = edges.src.astype(np.uint64), edges.dst.astype(np.uint64)
        their_graph = nk.GraphFromCoo(ends, n=int(max(edges.src.max(), edges.dst.max())) + 1)
        for score, (peer, method) in _PEERS.items():
            options = Options(score=score)
            ours = partial(best_level, in_memory(edges, options), options)
            theirs = partial(_peer, method, their_graph)
            ours()  # loads the compiled code
            turns = [(*_timed(ours, edges), *_timed(theirs, edges)) for _ in range(_REPEATS)]
            mine, my_quality, its, its_quality = map(median, zip(*turns, strict=True))
            figures = f"{mine:.2f} | {my_quality:.5f} | {peer} | {its:.2f} | {its_quality:.5f}"
            yield f"| {name} | `{score}` | {figures} | {its / mine:.1f} |"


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


def _peer(method: Callable[[Any], Any], graph: Any) -> Callable[[], Array]:
    found = method(graph).run()
    return lambda: np.array(found.getPartition().getVector())


def _timed(work: Callable[[], Callable[[], Array]], edges: Edges) -> tuple[float, float]:
    started = perf_counter()
    labels = work()
    return perf_counter() - started, quality.modularity(edges, labels())
