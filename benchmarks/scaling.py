"""How the cost of level 1 on joins follows a graph's size and shape."""

import json
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.runner import Runner

_GRAPHS = ("LFR-1M", "LFR-10M", "LFR-100M", "star", "hub")


def measure(runner: Runner, names: list[str], picture: Path) -> Iterator[str]:
    yield "| Graph | Edges | Seconds | Microseconds per edge | Python's peak memory |"
    yield "|---|---|---|---|---|"
    points = []
    for graph in (name for name in _GRAPHS if name in names):
        run = runner.run("joins, level 1", graph)
        edges = json.loads((run.output / "manifest.json").read_text())["edges"]
        cost, memory = run.seconds / edges * 1e6, run.python_bytes / 1e6
        yield f"| {graph} | {edges:,} | {run.seconds:.1f} | {cost:.1f} | {memory:.0f} MB |"
        if graph.startswith("LFR"):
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
