"""What decides how `blocks` scales over hosts: its jobs, the bytes that they move, and the seconds
in which only the driver works. Also its time over Spark Connect, and that of the joins."""

import json
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import pyspark

from benchmarks import commands
from benchmarks.contestants import HEAP
from benchmarks.runner import Runner
from hlp_spark.backends.spark.starting import local_settings

_REPEATS = 3
# These programs use only what release 0.2 has too. Each warms up, and prints when its run began
# and ended.
_SESSION = """
import json, sys, time
from pyspark.sql import SparkSession

settings, options, output, *graphs = sys.argv[1:]
spark = SparkSession.builder.config(map=json.loads(settings)).getOrCreate()
for number, edges in enumerate(graphs):
    started = time.time()
    run(spark, edges, f"{output}/{number}", json.loads(options))
print(started, time.time())
spark.stop()
"""
_COMMAND = """
from hlp_spark.cli.main import main

def run(spark, edges, output, flags):
    try:
        main(["run", edges, output, *flags])
    except SystemExit as ended:
        assert not ended.code
"""
_DETECT = """
import hlp_spark

def run(spark, edges, output, options):
    limit = 5_000 if edges.endswith("warm-up") else 5_000_000
    with hlp_spark.detect(spark.read.parquet(edges), driver_max_edges=limit, **options) as found:
        assert found.levels[0].engine == "blocks"
        found.write(options["scratch_dir"] + output.rpartition("/")[2], overwrite=True)
"""


def beside_release(runner: Runner, names: list[str]) -> Iterator[str]:
    moved = "Shuffled, GB | Read, written and returned by Spark, GB"
    yield f"| Graph | Run | Release | Seconds | Driver alone | Jobs | {moved} |"
    yield "|---|---|---|---|---|---|---|---|"
    codes = {"This": commands.ROOT, "0.2": commands.release_0_2(runner)}
    for code in codes.values():  # each compiles its kernel
        commands.timed_run(code, runner.graph("LFR-1M"), runner.work / "output", "--engine=blocks")
    for graph, flags, releases in [
        ("LFR-100M", ["--engine=blocks"], codes),
        ("LFR-100M", ["--engine=blocks", "--score=modularity"], ["This"]),
        ("LFR-1M", ["--engine=joins"], codes),
    ]:
        for release in releases if graph in names else ():
            with tempfile.TemporaryDirectory(dir=runner.work) as folder:
                (events := Path(folder, "events")).mkdir()
                settings = _settings(folder) | {
                    "spark.eventLog.enabled": "true",
                    "spark.eventLog.dir": str(events),
                    "spark.eventLog.compress": "false",
                    "spark.eventLog.rolling.enabled": "false",
                }
                span = _timed(_COMMAND, codes[release], settings, flags, folder, runner, graph)
                cells = _from_events(next(events.glob("local-*")), *span)
            yield f"| {graph} | `{' '.join(flags)}` | {release} | {' | '.join(cells)} |"


def over_connect(runner: Runner) -> Iterator[str]:
    """Hadoop's viewfs stands for an object store: Spark opens its paths, and Python cannot."""
    yield "| Scratch | Classic, seconds | Over Connect | Times |"
    yield "|---|---|---|---|"
    with tempfile.TemporaryDirectory(dir=runner.work) as folder:
        mount = {"spark.hadoop.fs.viewfs.mounttable.store.link./data": f"file://{folder}"}
        settings = _settings(folder) | mount
        for name, scratch in [("Mounted", folder), ("Only Spark opens it", "viewfs://store/data")]:
            turns = []
            for _ in range(_REPEATS):
                run = {"scratch_dir": f"{scratch}/scratch"}, folder, runner, "LFR-10M"
                spans = [_timed(_DETECT, commands.ROOT, settings, *run)]
                with _connect_server(settings) as address:
                    spans.append(_timed(_DETECT, commands.ROOT, {"spark.remote": address}, *run))
                turns.append([ended - started for started, ended in spans])
            classic, connect = map(median, zip(*turns, strict=True))
            yield f"| {name} | {classic:.1f} | {connect:.1f} | {connect / classic:.2f} |"


def _settings(folder: str) -> dict[str, str]:
    python = {"spark.pyspark.python": sys.executable, "spark.ui.showConsoleProgress": "false"}
    return local_settings(HEAP) | python | {"spark.local.dir": folder}


def _timed(
    program: str,
    code: Path,
    settings: dict[str, str],
    options: object,
    folder: str,
    runner: Runner,
    graph: str,
) -> tuple[float, float]:
    given = json.dumps(settings), json.dumps(options), folder
    inputs = runner.graph("warm-up"), runner.graph(graph)
    printed = commands.python(["-c", program + _SESSION, *given, *inputs], code).split()
    return float(printed[-2]), float(printed[-1])


def _from_events(log: Path, started: float, ended: float) -> list[str]:
    """Return the cells of a run, from Spark's event log. The driver is alone while no task runs."""
    events: list[dict[str, Any]] = list(map(json.loads, log.read_text().splitlines()))
    starts = (event for event in events if event["Event"] == "SparkListenerJobStart")
    jobs = sum(event["Submission Time"] >= 1000 * started for event in starts)
    ends = (event for event in events if event["Event"] == "SparkListenerTaskEnd")
    tasks = [event for event in ends if event["Task Info"]["Launch Time"] >= 1000 * started]
    busy = until = 0
    for info in sorted((task["Task Info"] for task in tasks), key=lambda one: one["Launch Time"]):
        busy += max(info["Finish Time"] - max(info["Launch Time"], until), 0)
        until = max(until, info["Finish Time"])
    metrics = [task["Task Metrics"] for task in tasks]
    shuffled = sum(one["Shuffle Write Metrics"]["Shuffle Bytes Written"] for one in metrics)
    through_jvm = sum(
        one["Input Metrics"]["Bytes Read"]
        + one["Output Metrics"]["Bytes Written"]
        + one["Result Size"]
        for one in metrics
    )
    seconds = ended - started
    return [
        f"{seconds:.1f}",
        f"{seconds - busy / 1000:.1f}",
        str(jobs),
        f"{shuffled / 1e9:.2f}",
        f"{through_jvm / 1e9:.2f}",
    ]


@contextmanager
def _connect_server(settings: dict[str, str]) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    binding = {"address": "127.0.0.1", "port": str(port)}
    settings = settings | {
        f"spark.connect.grpc.binding.{name}": one for name, one in binding.items()
    }
    command = [str(Path(pyspark.__file__).parent / "bin" / "spark-submit")]
    command += [f"--conf={name}={value}" for name, value in settings.items()]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer"]
    variables = commands.VARIABLES | {"SPARK_HOME": str(Path(pyspark.__file__).parent)}
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "spark-internal"], env=variables, **quiet) as server:
        try:
            yield f"sc://127.0.0.1:{port}"  # a client waits for it to start
        finally:
            server.terminate()
