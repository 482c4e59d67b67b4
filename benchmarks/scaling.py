"""How the cost of level 1 on joins follows a graph's size and shape."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.quality import have_same_first_level
from benchmarks.runner import Runner

_JOINS, _SHUFFLED = "joins, level 1", "joins, level 1, no broadcast"
_RUNS = [
    ("LFR-1M", _JOINS),
    ("star", _JOINS),
    ("hub", _JOINS),
    ("LFR-10M", _JOINS),
    ("LFR-10M", _SHUFFLED),
    ("LFR-100M", _JOINS),
]


def measure(runner: Runner, names: list[str], picture: Path) -> Iterator[str]:
    yield "| Graph | Run | Edges | Seconds | Microseconds per edge | Python's peak | Peak on disk |"
    yield "|---|---|---|---|---|---|---|"
    points = []
    for graph, name in (pair for pair in _RUNS if pair[0] in names):
        run = runner.run(name, graph)
        if name == _SHUFFLED and not have_same_first_level(
            run.output, runner.run(_JOINS, graph).output
        ):
            sys.exit(f"On {graph}, the rows differ with and without broadcast.")
        edges = json.loads((run.output / "manifest.json").read_text())["edges"]
        cost = f"{run.seconds:.1f} | {run.seconds / edges * 1e6:.1f}"
        peaks = f"{run.python_bytes / 1e6:.0f} MB | {run.disk_bytes / 1e9:.2f} GB"
        yield f"| {graph} | {name} | {edges:,} | {cost} | {peaks} |"
        if graph.startswith("LFR") and name == _JOINS:
            points.append((edges, run.seconds))
    if len(points) > 1:
        _plot(points, picture)


def _plot(points: list[tuple[int, float]], picture: Path) -> None:
    edges, seconds = zip(*points, strict=True)
    figure = Figure(figsize=(5.5, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.loglog(edges, seconds, "o-", label="measured")
    linear = [seconds[0] * count / edges[0] for count in edges]
    axes.loglog(edges, linear, "--", color="grey", label="in proportion to the edges")
    axes.set(title="Level 1 on joins, LFR graphs", xlabel="Edges", ylabel="Seconds")
    axes.legend()
    figure.savefig(picture, dpi=110)
