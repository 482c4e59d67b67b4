"""Whole commands that view a local result, beside the same through Spark."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.runner import Runner

_REPEATS = 3
_MEASURED = """
import atexit
from benchmarks.peaks import of_process
from hlp_spark.cli.main import main
atexit.register(lambda: print(of_process("self")))
main()
"""


def compare(runner: Runner) -> Iterator[str]:
    work = runner.work
    subprocess.run([sys.executable, "examples/sample_graph.py", work / "sample.csv"], check=True)
    yield "| Command | Seconds | Peak, GB | Seconds through Spark |"
    yield "|---|---|---|---|"
    for name, edges in [("sample", work / "sample.csv"), ("dblp", runner.graph("dblp"))]:
        _command("run", edges, work / name)
        explore = "explore", work / name, work / "page.html"
        through_spark, _ = _command(*explore, "--master", "local[*]")
        yield f"| `explore`, {name} | {_medians(*explore)} | {through_spark:.1f} |"
    # A path has more communities for its nodes than most graphs, and more levels.
    for nodes in (10**6, 10**7):
        path = pa.table({"src": np.arange(nodes - 1), "dst": np.arange(1, nodes)})
        pq.write_table(path, work / "path.parquet")
        _command("run", work / "path.parquet", work / "path", "--overwrite", "--compact")
        figures = _medians("export", work / "path", work / "paths.csv")
        yield f"| `export` to CSV, a path of {nodes:,} nodes | {figures} | |"


def _medians(*arguments: str | Path) -> str:
    seconds, peak = map(median, zip(*(_command(*arguments) for _ in range(_REPEATS)), strict=True))
    return f"{seconds:.1f} | {peak / 1e9:.2f}"


def _command(*arguments: str | Path) -> tuple[float, float]:
    """Return the seconds from start to exit, and Python's peak in bytes."""
    command, started = [sys.executable, "-c", _MEASURED, *map(str, arguments)], perf_counter()
    ran = subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - started, float(ran.stdout.split()[-1])
