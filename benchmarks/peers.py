"""hlp-spark beside GraphFrames' label propagation, with the same cores and heap."""

import sys
from collections.abc import Iterator

from benchmarks import graphs, quality
from benchmarks.runner import Runner

_PEERS = ("GraphFrames, graphx", "GraphFrames, graphframes")
_OURS = {
    "LFR-1M": ["default"],
    "dblp": ["default"],
    "BioGrid": ["default"],
    "LFR-10M": ["default", "driver", "joins, level 1", "joins, level 1, no broadcast"],
}


def compare(runner: Runner, names: list[str], *, cold: bool) -> Iterator[str]:
    yield "| Graph | Run | Seconds | Times the peer's speed | Cold process | Modularity | NMI |"
    yield "|---|---|---|---|---|---|---|"
    for graph in (name for name in _OURS if name in names):
        runs = {name: runner.run(name, graph) for name in [*_OURS[graph], _PEERS[0]]}
        # Only the faster engine counts, so the second is stopped once it has lost.
        first = runs[_PEERS[0]].seconds
        if second := runner.run_within(first + 2, _PEERS[1], graph, warm=True):
            runs[_PEERS[1]] = second
        peer = min((name for name in _PEERS if name in runs), key=lambda name: runs[name].seconds)

        edges = graphs.load(runner.graph(graph))
        for name in [*_OURS[graph], peer]:
            run, labels = runs[name], quality.labels(runs[name].output)
            if name != peer and not quality.have_same_first_level(
                run.output, runs["default"].output
            ):
                sys.exit(f"On {graph}, {name} and the default wrote different rows.")
            cells = [
                f"{run.seconds:.1f}",
                f"{runs[peer].seconds / run.seconds:.1f}",
                f"{runner.run(name, graph, warm=False).process_seconds:.0f}" if cold else "",
                f"{quality.modularity(edges, labels):.3f}",
                "" if edges.truth is None else f"{quality.nmi(labels, edges.truth):.3f}",
            ]
            yield f"| {graph} | {name} | {' | '.join(cells)} |"
