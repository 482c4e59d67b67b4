"""What modularity and cpm cost, beside the default score."""

import sys
from collections.abc import Iterator

from benchmarks import graphs, quality
from benchmarks.runner import Runner

_SLOWER = ('{"score": "modularity", "passes": 8}', '{"score": "cpm", "resolution": 0.01}')


def compare(runner: Runner) -> Iterator[str]:
    yield "| Run on dblp | Seconds | Times as long as the default | Modularity |"
    yield "|---|---|---|---|"
    edges, runs = graphs.load(runner.graph("dblp")), {}
    for name in ("default", "modularity", *_SLOWER, "modularity, joins"):
        run = runs[name] = runner.run(name, "dblp")
        ratio = run.seconds / runs["default"].seconds
        modularity = quality.modularity(edges, quality.labels(run.output))
        yield f"| {name} | {run.seconds:.1f} | {ratio:.1f} | {modularity:.3f} |"
    if not quality.have_same_first_level(runs["modularity"].output, run.output):
        sys.exit("Under modularity, the engines wrote different rows.")
