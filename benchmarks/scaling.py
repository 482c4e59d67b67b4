"""How the cost on blocks and on joins follows a graph's size and shape."""

import json
import sys
from collections.abc import Iterator

from benchmarks.quality import have_same_first_level
from benchmarks.runner import Runner

_JOINS, _SHUFFLED = "joins, level 1", "joins, level 1, no broadcast"
_RUNS = [
    *((graph, "blocks") for graph in ("LFR-1M", "star", "LFR-10M", "LFR-100M")),
    *((graph, "blocks") for graph in ("dense-50M", "dense-1B")),
    *((graph, _JOINS) for graph in ("LFR-1M", "star", "hub", "LFR-10M", "LFR-100M")),
    ("LFR-10M", _SHUFFLED),
]


def measure(runner: Runner, names: list[str], engines: list[str]) -> Iterator[str]:
    peaks = "Driver's Python, GB | A worker, GB | JVM, GB | Disk, GB"
    yield f"| Graph | Run | Nodes | Edges | Seconds | Microseconds an edge | {peaks} |"
    yield "|---|---|---|---|---|---|---|---|---|---|"
    for graph, name in _RUNS:
        if graph not in names or name.partition(",")[0] not in engines:
            continue
        run = runner.run(name, graph)
        if name == _SHUFFLED and not have_same_first_level(
            run.output, runner.run(_JOINS, graph).output
        ):
            sys.exit(f"On {graph}, the rows differ with and without broadcast.")
        manifest = json.loads((run.output / "manifest.json").read_text())
        sizes = run.python_bytes, run.peaks.worker, run.peaks.jvm, run.peaks.disk
        cells = [
            *(f"{manifest[count]:,}" for count in ("nodes", "edges")),
            f"{run.seconds:.1f}",
            f"{run.seconds / manifest['edges'] * 1e6:.1f}",
            *(f"{size / 1e9:.2f}" for size in sizes),
        ]
        yield f"| {graph} | {name} | {' | '.join(cells)} |"
