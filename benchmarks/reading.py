"""Reading text, beside Spark's CSV reader with the schema given. Both end with typed Parquet."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

import pyarrow.csv
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from benchmarks.contestants import HEAP
from benchmarks.runner import Runner
from hlp_spark.backends.paths import locate
from hlp_spark.backends.spark.starting import spark_session
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.source import ReadOptions

_REPEATS = 3


def compare(runner: Runner) -> Iterator[str]:
    yield "| LFR-10M as CSV | Our seconds | Spark's seconds | Times as long |"
    yield "|---|---|---|---|"
    text = runner.work / "edges.csv"
    pyarrow.csv.write_csv(pq.read_table(runner.graph("LFR-10M")), text)
    with spark_session({"spark.driver.memory": HEAP}) as spark:
        turns = [(_ours(spark, text), _sparks(spark, text)) for _ in range(_REPEATS + 1)]
    ours, sparks = map(median, zip(*turns[1:], strict=True))
    yield f"| Integer ids | {ours:.1f} | {sparks:.1f} | {ours / sparks:.2f} |"


def _ours(spark: SparkSession, text: Path) -> float:
    with (workspace := Workspace(spark)).scratch_in(locate(text.with_name("scratch"), spark)):
        started = perf_counter()
        files = GraphFiles(str(text), None, ReadOptions(Columns()), spark)
        files.read(workspace.spark, InputReport(False))
        return perf_counter() - started


def _sparks(spark: SparkSession, text: Path) -> float:
    started = perf_counter()
    rows = spark.read.csv(str(text), schema="src long, dst long", header=True)
    rows.write.parquet(str(text.with_name("parquet")), mode="overwrite")
    return perf_counter() - started
