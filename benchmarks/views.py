"""Whole commands that view a local result, beside the same through Spark."""

import shutil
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
_EXPLORED = ("dblp", "Epinions-11M")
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
    yield "| Command | Seconds | Peak, GB | Through Spark | Page, MB | Seconds to open it |"
    yield "|---|---|---|---|---|---|"
    graphs = {"sample": work / "sample.csv"} | {name: runner.graph(name) for name in _EXPLORED}
    for name, edges in graphs.items():
        _command("run", edges, work / name, "--score", "modularity")
        explore = "explore", work / name, (page := work / "page.html")
        through_spark, _ = _command(*explore, "--master", "local[*]")
        figures = f"{_medians(*explore)} | {through_spark:.1f} | {page.stat().st_size / 1e6:.1f}"
        yield f"| `explore`, {name} | {figures} | {_seconds_to_open(page):.1f} |"
    # A path has more communities for its nodes than most graphs, and more levels.
    for nodes in (10**6, 10**7):
        path = pa.table({"src": np.arange(nodes - 1), "dst": np.arange(1, nodes)})
        pq.write_table(path, work / "path.parquet")
        _command("run", work / "path.parquet", work / "path", "--overwrite", "--compact")
        figures = _medians("export", work / "path", work / "paths.csv")
        yield f"| `export` to CSV, a path of {nodes:,} nodes | {figures} | | | |"


def _seconds_to_open(file: Path) -> float:
    """Return how long a new tab of headless Chromium takes to show the first circles."""
    from playwright.sync_api import sync_playwright

    seconds = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(_REPEATS):
            tab, started = browser.new_page(), perf_counter()
            tab.goto(file.as_uri())
            tab.wait_for_selector(".item")
            seconds.append(perf_counter() - started)
            tab.close()
    return median(seconds)


def _medians(*arguments: str | Path) -> str:
    seconds, peak = map(median, zip(*(_command(*arguments) for _ in range(_REPEATS)), strict=True))
    return f"{seconds:.1f} | {peak / 1e9:.2f}"


def _command(*arguments: str | Path) -> tuple[float, float]:
    """Return the seconds from start to exit, and Python's peak in bytes."""
    command, started = [sys.executable, "-c", _MEASURED, *map(str, arguments)], perf_counter()
    ran = subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - started, float(ran.stdout.split()[-1])
