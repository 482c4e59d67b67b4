"""What it costs to describe and compare a result, beside the run that made it."""

import json
from collections.abc import Iterator
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import commands, graphs
from benchmarks.contestants import HEAP
from benchmarks.runner import Runner

_GRAPH, _TURNS = "LFR-10M", 3
# The first turn warms up. On Spark, each table is computed whole and thrown away.
_PROGRAM = """
import json, sys, time
import pyarrow.parquet as pq
import hlp_spark

back_end, heap, turns, edges, nodes, output = sys.argv[1:]
spark, read, use = None, pq.read_table, len
if back_end == "Spark":
    from pyspark.sql import SparkSession

    spark = SparkSession.builder.config("spark.driver.memory", heap).getOrCreate()
    read, use = spark.read.parquet, lambda rows: rows.write.mode("append").format("noop").save()

def run():
    with hlp_spark.detect(read(edges)) as found:
        found.write(output, overwrite=True)

steps = {
    "The run": run,
    "`node_stats`": lambda: use(hlp_spark.load(spark, output).node_stats()),
    "`describe`": lambda: use(hlp_spark.load(spark, output).describe(read(nodes))),
    "`compare`": lambda: use(hlp_spark.load(spark, output).compare(read(nodes))),
    "`matches`": lambda: use(hlp_spark.load(spark, output).matches(read(nodes))),
}
seconds = {name: [] for name in steps}
for _ in range(int(turns) + 1):
    for name, step in steps.items():
        started = time.perf_counter()
        step()
        seconds[name].append(time.perf_counter() - started)
print(json.dumps({name: times[1:] for name, times in seconds.items()}))
"""


def compare(runner: Runner) -> Iterator[str]:
    """The table of nodes has the planted community as a text, and a number."""
    truth = graphs.load(runner.graph(_GRAPH)).truth
    assert truth is not None
    ages = np.random.default_rng(0).integers(18, 90, len(truth))
    table = {"id": np.arange(len(truth)), "label": pa.array(truth).cast(pa.string()), "age": ages}
    pq.write_table(pa.table(table), nodes := runner.work / "nodes.parquet")
    inputs = HEAP, str(_TURNS), runner.graph(_GRAPH), nodes, runner.work / "output"
    for place, back_end in enumerate(("Without Spark", "Spark")):
        printed = commands.python(["-c", _PROGRAM, back_end, *inputs], commands.ROOT)
        seconds = json.loads(printed.splitlines()[-1])
        if place == 0:
            yield f"| Back end | {' | '.join(seconds)} |\n|---{'|---' * len(seconds)}|"
        yield f"| {back_end} | {' | '.join(f'{median(one):.1f}' for one in seconds.values())} |"
