"""What is timed, from reading Parquet to Parquet written, each in a process of its own.

Usage: python -m benchmarks.contestants NAME JARS OUTPUT EDGES [WARM_UP_EDGES]

NAME is one of `CONTESTANTS`; the settings of `hlp-spark run` as JSON; or starts "update, ENGINE"
or "snapshot, ENGINE".
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any
from unittest.mock import patch

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from benchmarks import peaks
from hlp_spark.backends.spark import sizing
from hlp_spark.backends.spark.starting import local_settings, spark_session
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli.job import Job
from hlp_spark.cli.update import UpdateJob

HEAP = "8g"
_JAVA_FLAGS = "spark.driver.defaultJavaOptions"


def hlp(spark: SparkSession, edges: Path, output: Path, **options: Any) -> None:
    Job(str(edges), str(output), options).run(Workspace(spark))


def _with_settings(settings: str, spark: SparkSession, edges: Path, output: Path) -> None:
    hlp(spark, edges, output, **json.loads(settings))


def with_limit(spark: SparkSession, edges: Path, output: Path, **options: Any) -> None:
    """The limit is half of the graph's edges in the warm-up too, so that it warms the same code."""
    limit = 5_000 if edges.name == "warm-up" else 5_000_000
    hlp(spark, edges, output, driver_max_edges=limit, **options)


def without_broadcast(spark: SparkSession, edges: Path, output: Path) -> None:
    spark.conf.set("spark.sql.autoBroadcastJoinThreshold", "-1")
    with patch.object(sizing, "BROADCAST_MAX_ROWS", -1):
        hlp(spark, edges, output, engine="joins", max_levels=1)


def change_folder(edges: Path) -> Path:
    """Where `updates` leaves a graph's held-back edges, and the result without them."""
    return edges.with_name(f"{edges.name}.change")


def update(kind: str, engine: str, spark: SparkSession, edges: Path, output: Path) -> None:
    tables = ["snapshot"] if kind == "snapshot" else ["add", "remove"]
    settings = {name: str(change_folder(edges) / name) for name in tables}
    settings["engine"] = engine
    UpdateJob(str(change_folder(edges) / "previous"), str(output), settings).run(Workspace(spark))


def graphframes(algorithm: str, spark: SparkSession, edges: Path, output: Path) -> None:
    from graphframes import GraphFrame

    rows = spark.read.parquet(str(edges))
    vertices = rows.select(F.explode(F.array("src", "dst")).alias("id")).distinct()
    if algorithm == "graphframes":  # it sends labels one way only; graphx sends them both ways
        rows = rows.union(rows.select("dst", "src"))
    labels = GraphFrame(vertices, rows).labelPropagation(
        maxIter=10, algorithm=algorithm, use_local_checkpoints=True
    )
    labels.select("id", F.col("label").alias("community")).write.parquet(str(output))


CONTESTANTS: dict[str, Callable[[SparkSession, Path, Path], None]] = {
    "default": hlp,
    "limit": with_limit,
    "limit, modularity": partial(with_limit, score="modularity"),
    "driver": partial(hlp, engine="driver"),
    "blocks": partial(hlp, engine="blocks"),
    "modularity": partial(hlp, score="modularity"),
    "modularity, joins": partial(hlp, score="modularity", engine="joins"),
    "joins": partial(hlp, engine="joins"),
    "joins, level 1": partial(hlp, engine="joins", max_levels=1),
    "joins, level 1, no broadcast": without_broadcast,
    "GraphFrames, graphx": partial(graphframes, "graphx"),
    "GraphFrames, graphframes": partial(graphframes, "graphframes"),
}


def main(name: str, jars: Path, output: Path, edges: Path, warm_up: Path | None = None) -> None:
    """Print a line when the clock starts; then the seconds, and Python's memory in bytes: what
    it held at the start, and its peak."""
    run = CONTESTANTS[name] if name in CONTESTANTS else partial(_with_settings, name)
    if name.startswith(("update, ", "snapshot, ")):
        kind, engine, *_ = name.split(", ")
        run = partial(update, kind, engine)
    settings = {"spark.driver.memory": HEAP, "spark.local.dir": str(output.parent)}
    if name.startswith("GraphFrames"):
        settings["spark.jars"] = ",".join(str(jar.resolve()) for jar in jars.glob("*.jar"))
        # It keeps its graph in the heap, which our limit on the young generation would slow.
        flags = local_settings(HEAP)[_JAVA_FLAGS].split()
        settings[_JAVA_FLAGS] = " ".join(flag for flag in flags if "MaxNewSize" not in flag)
    with spark_session(settings) as spark:
        if warm_up is not None:
            run(spark, warm_up, output.with_name("warm-up"))
            spark.catalog.clearCache()
        print("started", flush=True)
        held, started = peaks.of_process("self", "VmRSS"), perf_counter()
        run(spark, edges, output)
        seconds = perf_counter() - started
    print(seconds, held, peaks.of_process("self"))


if __name__ == "__main__":
    main(sys.argv[1], *map(Path, sys.argv[2:]))
