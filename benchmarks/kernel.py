"""The kernel beside NetworKit's PLP: level 1, graph in memory, the same threads."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import networkit as nk
import numba
import numpy as np
import pyarrow as pa

from benchmarks import graphs, quality
from benchmarks.runner import Runner
from hlp_spark.algorithm.graph import Step
from hlp_spark.engines.kernel.merge import merge
from hlp_spark.engines.kernel.propagate import propagate
from hlp_spark.engines.kernel.state import start
from hlp_spark.options import Options

_REPEATS = 5


def compare(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Kernel seconds | PLP seconds | Times PLP's speed | Kernel NMI | PLP NMI |"
    yield "|---|---|---|---|---|---|"
    for name in (name for name in ("LFR-1M", "LFR-10M") if name in names):
        edges = graphs.load(runner.graph(name))
        cleaned = merge(pa.table({"src": edges.src, "dst": edges.dst}), 1.0, directed=False)
        assert cleaned is not None
        assert edges.truth is not None
        ends = edges.src.astype(np.uint64), edges.dst.astype(np.uint64)
        nk.setNumberOfThreads(numba.config.NUMBA_NUM_THREADS)
        ours = partial(
            propagate, start(cleaned.graph, Options()), Step(1, "", cleaned.whole), Options()
        )
        theirs = partial(_plp, nk.GraphFromCoo(ends, n=len(edges.truth)))

        found = ours().labels["label"].to_numpy(), np.array(theirs().getPartition().getVector())
        turns = [(_seconds(ours), _seconds(theirs)) for _ in range(_REPEATS)]
        kernel, plp = map(median, zip(*turns, strict=True))
        scores = " | ".join(f"{quality.nmi(labels, edges.truth):.3f}" for labels in found)
        yield f"| {name} | {kernel:.2f} | {plp:.2f} | {plp / kernel:.1f} | {scores} |"


def _plp(graph: nk.Graph) -> Any:
    return nk.community.PLP(graph).run()


def _seconds(work: partial[Any]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started
