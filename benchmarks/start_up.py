"""The whole command on a tiny graph, beside the least that a PySpark process can do with it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.runner import Runner

_REPEATS = 3
_BARE = """
import sys
from pyspark.sql import SparkSession
spark = SparkSession.builder.config("spark.ui.enabled", "false").getOrCreate()
spark.read.csv(sys.argv[1], sep=" ", comment="%", schema="src long, dst long") \\
    .dropDuplicates().write.parquet(sys.argv[2])
spark.stop()
"""


def compare(runner: Runner) -> Iterator[str]:
    graph = Path(os.environ["HLP_SPARK_GRAPHS"], "paper", "ca-netscience.mtx")

    def seconds(name: str, *arguments: str) -> float:
        command = [sys.executable, *arguments, str(graph), str(runner.work / name)]
        environment = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
        started = perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=environment)
        return perf_counter() - started

    turns = [
        (seconds(f"whole-{turn}", "-m", "hlp_spark", "run"), seconds(f"bare-{turn}", "-c", _BARE))
        for turn in range(_REPEATS)
    ]
    whole, bare = map(median, zip(*turns, strict=True))
    yield "| Graph | `hlp-spark run` seconds | Bare PySpark seconds | Times as long |"
    yield "|---|---|---|---|"
    yield f"| ca-netscience | {whole:.1f} | {bare:.1f} | {whole / bare:.2f} |"
