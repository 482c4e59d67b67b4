"""What an update costs, and how far its communities stay put and stay good."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from benchmarks import graphs, quality
from benchmarks.contestants import HEAP, change_folder
from benchmarks.runner import Runner
from hlp_spark.cli.job import Job
from hlp_spark.cli.session import spark_session
from hlp_spark.cli.update import UpdateJob
from hlp_spark.engines.kernel import propagate, rule
from hlp_spark.engines.kernel.block import Block
from hlp_spark.engines.kernel.waking import woken

_STEPS = 20


def cost(runner: Runner) -> Iterator[str]:
    yield "| LFR-10M, 0.1% of it added | Fresh run | Update | Share |"
    yield "|---|---|---|---|"
    fresh, update = arcs_visited(runner)
    yield f"| Arcs visited | {fresh:,} | {update:,} | {update / fresh:.3f} |"
    for engine in ("driver", "blocks", "joins"):
        one, other = (runner.run(name, "LFR-10M").seconds for name in (engine, f"update, {engine}"))
        yield f"| Seconds on {engine} | {one:.1f} | {other:.1f} | {other / one:.2f} |"


def arcs_visited(runner: Runner) -> tuple[int, int]:
    """Count on the driver engine, which makes the same moves; leave the change for the timing."""
    with spark_session(None, {"spark.driver.memory": HEAP}, verbose=False) as spark:
        for graph in map(runner.graph, ("warm-up", "LFR-10M")):
            folder, edges = change_folder(graph), pq.read_table(graph)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            pq.write_table(edges[: len(edges) // 1000], folder / "add")
            _run(spark, edges[len(edges) // 1000 :], folder / "previous", engine="driver")
        with _counting() as fresh:
            _run(spark, edges, folder / "fresh", engine="driver")
        with _counting() as update:
            _update(spark, folder / "previous", edges[: len(edges) // 1000], folder / "updated")
    return sum(fresh), sum(update)


def stability(runner: Runner, seeds: int = 3) -> Iterator[str]:
    yield "| Score | Steps of 1% | Nodes that keep their level-1 id | Modularity | A fresh run's |"
    yield "|---|---|---|---|---|"
    edges, whole = pq.read_table(runner.graph("dblp")), graphs.load(runner.graph("dblp"))
    step, folder = len(edges) // 100, runner.work / "updated"

    def best(result: Path) -> float:
        return quality.modularity(whole, quality.labels(result))

    with spark_session(None, {"spark.driver.memory": HEAP}, verbose=False) as spark:
        for score in ("count", "modularity"):
            options = [{"score": score, "seed": seed} for seed in range(seeds)]
            fresh = median(best(_run(spark, edges, folder, **one)) for one in options)
            for steps in (1, _STEPS):
                kept, found = [], []
                for one in options:
                    result = _run(spark, edges[steps * step :], folder, **one)
                    for left in range(steps, 0, -1):
                        added, output = edges.slice((left - 1) * step, step), f"step-{left % 2}"
                        previous, result = (
                            result,
                            _update(spark, result, added, runner.work / output),
                        )
                    kept.append(_share_kept(previous, result))
                    found.append(best(result))
                figures = f"{median(kept):.1%} | {median(found):.3f} | {fresh:.3f}"
                yield f"| {score} | {steps} | {figures} |"


def _run(spark: SparkSession, edges: pa.Table, output: Path, **options: Any) -> Path:
    pq.write_table(edges, source := output.with_name("edges.parquet"))
    Job(str(source), str(output), options | {"overwrite": True}).run(spark)
    return output


def _update(spark: SparkSession, previous: Path, add: pa.Table, output: Path) -> Path:
    pq.write_table(add, source := output.with_name("add.parquet"))
    UpdateJob(str(previous), str(output), {"add": str(source), "overwrite": True}).run(spark)
    return output


def _share_kept(previous: Path, result: Path) -> float:
    one, other = (
        pq.read_table(run / "membership" / "level=1", partitioning=None)
        for run in (previous, result)
    )
    return len(one.join(other, ["id", "community"], join_type="left semi")) / len(one)


@contextmanager
def _counting() -> Iterator[list[int]]:
    """Collect the degrees of the nodes that take a turn, and of those that wake others."""
    counts: list[int] = []
    moves = rule.moves

    def moving(voting: rule.Voting, gains: Any, turn: rule.Turn, block: Block) -> Any:
        rows = rule.movers(block.nodes, voting.keys, turn)
        counts.append(int(np.diff(block.offsets[::2])[rows].sum()))
        return moves(voting, gains, turn, block)

    def waking(arcs: Any, has_all_rows: bool, degrees: Any, lately: Any, state: Any) -> Any:
        counts.append(int(degrees[lately].sum()))
        return woken(arcs, has_all_rows, degrees, lately, state)

    with patch.object(rule, "moves", moving), patch.object(propagate, "woken", waking):
        yield counts
