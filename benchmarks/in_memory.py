"""The kernel beside the fastest tools for one machine. Each side has its graph in memory, and the
same threads. They take turns, with a new seed for each turn."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from time import perf_counter
from typing import Any

import networkit as nk
import numpy as np
from scipy import sparse

from benchmarks import chart, commands, graphs, kernel, quality
from benchmarks.chart import Point
from benchmarks.graphs import Array, Edges
from benchmarks.runner import Runner
from hlp_spark.options import Options
from hlp_spark.system import threads

Contestant = Callable[[int], Point]
"""Takes a seed, and runs once."""

_GRAPHS = ("Enron", "Epinions", "dblp", "BioGrid", "LFR-10M", "Epinions-10M")
_PASSES, _ITERATIONS = (1, 2, 3, 5, 8), (2, 10)
_COUNT, _PLP, _OURS, _RELEASE = ("count", 1), ("PLP", 1), ("hlp-spark", 1), ("Release 0.2", 1)
_LEIDENS = ("PIASO", "libreville")
_TURNS, _TURNS_IF_LARGE, _LARGE = 5, 3, 5_000_000
_IN_RELEASE = """
import sys, time
from pathlib import Path
from benchmarks import graphs, kernel, quality
from hlp_spark.options import Options

options = Options(score="modularity", seed=int(sys.argv[1]))
for path in sys.argv[2:]:
    graph = kernel.in_memory(edges := graphs.load(Path(path)), options)
    started = time.perf_counter()
    labels = kernel.best_level(graph, options)
    seconds = time.perf_counter() - started
print(seconds, quality.modularity(edges, labels()))
"""


def compare(runner: Runner, names: list[str], picture: Path) -> Iterator[str]:
    """Yield two tables, whose cells have seconds and modularity, and draw the first one."""
    found = {name: _medians(runner, name) for name in _GRAPHS if name in names}
    rivals = [(peer, 2) for peer in _LEIDENS]
    others = "Release 0.2 | PIASO, 10 iterations | `passes` that reach it"
    yield f"| Graph | Default | PIASO | libreville | Times as fast | {others} |"
    yield "|---|---|---|---|---|---|---|---|"
    ratios = []
    for name, points in found.items():
        ratios.append(min(points[peer].seconds for peer in rivals) / points[_OURS].seconds)
        cells = [str(points[one]) for one in (_OURS, *rivals)] + [f"{ratios[-1]:.1f}"]
        cells += [str(points[_RELEASE]), str(points["PIASO", 10]), _fewest_passes(points)]
        yield f"| {name} | {' | '.join(cells)} |"
    yield f"| Geometric mean | | | | {geometric_mean(ratios):.1f} | | | |"
    yield "\n| Graph | `count` | PLP | Times as fast |\n|---|---|---|---|"
    for name, points in found.items():
        ours, theirs = points.pop(_COUNT), points.pop(_PLP)
        yield f"| {name} | {ours} | {theirs} | {theirs.seconds / ours.seconds:.1f} |"
    chart.draw(found, picture)
    yield f"\nThe chart is {picture}."


def _fewest_passes(points: dict[tuple[str, int], Point]) -> str:
    """Return the first run that reaches PIASO's ten iterations to four digits, or the last."""
    goal = round(points["PIASO", 10].modularity, 4)
    enough = (one for one in _PASSES if round(points["hlp-spark", one].modularity, 4) >= goal)
    passes = next(enough, _PASSES[-1])
    return f"{passes}: {points['hlp-spark', passes]}"


def _medians(runner: Runner, name: str) -> dict[tuple[str, int], Point]:
    edges = graphs.load(runner.graph(name))
    contestants, is_large = _contestants(edges), len(edges.src) > _LARGE
    contestants[_RELEASE] = partial(_in_release, runner, commands.release_0_2(runner), name)
    for warm_up in _contestants(graphs.load(runner.graph("warm-up"))).values():
        warm_up(0)
    turns: dict[tuple[str, int], list[Point]] = {key: [] for key in contestants}
    for seed in range(_TURNS_IF_LARGE if is_large else _TURNS):
        for key, run in contestants.items():
            if not (is_large and seed and key[1] > 2):  # the longest runs get one turn
                turns[key].append(run(seed))
    return {key: Point(*map(median, zip(*runs, strict=True))) for key, runs in turns.items()}


def _contestants(edges: Edges) -> dict[tuple[str, int], Contestant]:
    """A key has the method, and its passes or iterations."""
    import cluster_libreville
    from piaso import _piaso  # its public function would also make a string of each label

    graph, cores = kernel.in_memory(edges, Options()), threads.count()
    ids, ends = np.unique([edges.src, edges.dst], return_inverse=True)
    ends, nodes = ends.reshape(2, -1), len(ids)
    matrix = sparse.csr_matrix((np.ones(len(edges.src), np.float32), tuple(ends)), (nodes, nodes))
    matrix = matrix + matrix.T
    rows = matrix.indptr.astype(np.int64), matrix.indices, matrix.data, nodes
    nk.setNumberOfThreads(cores)
    their_graph = nk.GraphFromCoo(tuple(ends.astype(np.uint64)), n=nodes)

    def timed(work: Callable[[], Any], labels_by_id: Callable[[Any], Array]) -> Point:
        started = perf_counter()
        found = work()
        return Point(perf_counter() - started, quality.modularity(edges, labels_by_id(found)))

    def by_id(labels: Any) -> Array:
        (found := np.zeros(ids[-1] + 1, np.int64))[ids] = labels
        return found

    def ours(score: str, passes: int, seed: int) -> Point:
        options = Options(score=score, passes=passes, seed=seed)
        return timed(partial(kernel.best_level, graph, options), lambda labels: labels())

    def piaso(iterations: int, seed: int) -> Point:
        work = partial(_piaso.leiden_csr, *rows, 1.0, iterations, seed=seed, n_threads=cores)
        return timed(work, lambda found: by_id(found[0]))

    def libreville(iterations: int, seed: int) -> Point:
        settings = {"n_iterations": iterations, "threads": cores, "check_symmetry": False}
        return timed(partial(cluster_libreville.leiden, matrix, seed=seed, **settings), by_id)

    def plp(seed: int) -> Point:
        nk.setSeed(seed, useThreadId=True)
        method = nk.community.PLP(their_graph)
        return timed(method.run, lambda _: by_id(method.getPartition().getVector()))

    contestants: dict[tuple[str, int], Contestant] = {_COUNT: partial(ours, "count", 1), _PLP: plp}
    for effort in sorted({*_PASSES, *_ITERATIONS}):
        if effort in _PASSES:
            contestants["hlp-spark", effort] = partial(ours, "modularity", effort)
        if effort in _ITERATIONS:
            contestants["PIASO", effort] = partial(piaso, effort)
            contestants["libreville", effort] = partial(libreville, effort)
    return contestants


def _in_release(runner: Runner, release: Path, name: str, seed: int) -> Point:
    inputs = runner.graph("warm-up"), runner.graph(name)
    printed = commands.python(["-c", _IN_RELEASE, str(seed), *inputs], release)
    return Point(*map(float, printed.split()))
