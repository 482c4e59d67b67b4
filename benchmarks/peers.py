"""hlp-spark beside GraphFrames' label propagation, with the same cores and heap."""

import sys
from collections.abc import Iterator

from benchmarks import graphs, quality
from benchmarks.runner import Runner

ENGINES = ("graphx", "graphframes")
_OURS = {
    "LFR-1M": ["default"],
    "dblp": ["default"],
    "BioGrid": ["default"],
    "LFR-10M": ["default", "limit", "modularity", "limit, modularity", "joins"],
    "Epinions-10M": ["default", "limit", "modularity", "limit, modularity"],
}


def compare(runner: Runner, names: list[str], engines: list[str], *, cold: bool) -> Iterator[str]:
    yield "| Graph | Run | Seconds | Times the peer's speed | Cold process | Modularity | NMI |"
    yield "|---|---|---|---|---|---|---|"
    for graph in (name for name in _OURS if name in names):
        peer, *others = (f"GraphFrames, {engine}" for engine in engines)
        runs = {name: runner.run(name, graph) for name in [*_OURS[graph], peer]}
        for other in others:  # only the faster engine counts, so one that has lost is stopped
            run = runner.run_within(runs[peer].seconds + 2, other, graph, warm=True)
            if run is not None and run.seconds < runs[peer].seconds:
                peer, runs[other] = other, run

        edges = graphs.load(runner.graph(graph))
        for name in [*_OURS[graph], peer]:
            run, labels = runs[name], quality.labels(runs[name].output)
            like = "modularity" if "modularity" in name else "default"
            if name != peer and not quality.have_same_first_level(run.output, runs[like].output):
                sys.exit(f"On {graph}, the runs {name} and {like} wrote different rows.")
            is_cold = cold and name in ("default", "limit", peer)
            cells = [
                f"{run.seconds:.1f}",
                f"{runs[peer].seconds / run.seconds:.1f}",
                f"{runner.run(name, graph, warm=False).process_seconds:.0f}" if is_cold else "",
                f"{quality.modularity(edges, labels):.3f}",
                "" if edges.truth is None else f"{quality.nmi(labels, edges.truth):.3f}",
            ]
            yield f"| {graph} | {name} | {' | '.join(cells)} |"
