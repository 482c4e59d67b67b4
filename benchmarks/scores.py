"""What modularity and cpm cost, beside the default score, and what their levels cost."""

import json
import sys
from collections.abc import Iterator
from statistics import median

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


def of_levels(runner: Runner, names: list[str]) -> Iterator[str]:
    """Time `auto` and `leaf_size` in three turns with a plain run under modularity."""
    yield "| Graph | `modularity`, seconds | With `auto` | Times | With `leaf_size=10` | Times |"
    yield "|---|---|---|---|---|---|"
    more: list[dict[str, object]] = [{}, {"resolution": "auto"}, {"leaf_size": 10}]
    settings = [json.dumps({"score": "modularity"} | one) for one in more]
    for name in (name for name in ("LFR-10M", "dblp") if name in names):
        turns = [
            [runner.run(one, name, turn=turn).seconds for one in settings] for turn in range(3)
        ]
        plain, *others = map(median, zip(*turns, strict=True))
        figures = " | ".join(f"{seconds:.1f} | {seconds / plain:.1f}" for seconds in others)
        yield f"| {name} | {plain:.1f} | {figures} |"
