"""What an update costs, and how far its communities stay put and stay good."""

import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from benchmarks import changes, graphs, quality
from benchmarks.contestants import HEAP, change_folder
from benchmarks.runner import Runner
from hlp_spark.cli.job import Job
from hlp_spark.cli.session import spark_session
from hlp_spark.cli.update import UpdateJob

_STEPS = 50
_TIMED = [
    ("LFR-10M", "count", "auto", 11),
    ("LFR-10M", "count", "blocks", 3),
    ("LFR-10M", "count", "joins", 1),
    ("LFR-10M", "modularity", "auto", 1),
    ("LFR-10M", "modularity", "blocks", 1),
    ("LFR-100M", "count", "blocks", 1),
]


def cost(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Score | Engine | Fresh run | Update | Share |"
    yield "|---|---|---|---|---|---|"
    for name, score, engine, repeats in (one for one in _TIMED if one[0] in names):
        _prepare(runner, name, score)
        settings = json.dumps({"score": score, "engine": engine})
        turns = [
            [
                runner.run(one, name, turn=turn).seconds
                for one in (settings, f"update, {engine}, {score}")
            ]
            for turn in range(repeats)
        ]
        fresh, update = map(median, zip(*turns, strict=True))
        figures = f"{fresh:.1f} | {update:.1f} | {update / fresh:.2f}"
        yield f"| {name} | `{score}` | `{engine}` | {figures} |"


def _prepare(runner: Runner, name: str, score: str) -> None:
    """Store a result, and a change of 0.1%: half of it adds edges, and half removes others."""
    with spark_session(None, {"spark.driver.memory": HEAP}, verbose=False) as spark:
        for graph in map(runner.graph, ("warm-up", name)):
            folder, edges = change_folder(graph), pq.read_table(graph)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            count = len(edges) // 2000
            pq.write_table(edges[:count], folder / "add")
            pq.write_table(edges[-count:], folder / "remove")
            _run(spark, edges[count:], folder / "previous", score=score)


def stability(runner: Runner) -> Iterator[str]:
    yield "| Graph | Score | Steps | Lowest share | Median | Keep their level-1 id |"
    yield "|---|---|---|---|---|---|"
    ratings = Path(os.environ["HLP_SPARK_GRAPHS"], "large", "soc-sign-bitcoinotc.csv.gz")
    dblp = list(zip(*pq.read_table(runner.graph("dblp")).to_pydict().values(), strict=True))
    lines: list[tuple[str, str, Iterator[changes.Edges]]] = [
        ("Planted", "modularity", changes.planted(_STEPS, seed=0)),
        ("bitcoinotc", "modularity", changes.window(ratings, _STEPS)),
        ("dblp", "modularity", changes.turnover(dblp, 10)),
        ("dblp", "count", changes.turnover(dblp, 10)),
    ]
    with spark_session(None, {"spark.driver.memory": HEAP}, verbose=False) as spark:
        for name, score, line in lines:
            shares, kept = zip(*_followed(spark, line, score, runner.work), strict=True)
            figures = f"{min(shares):.3f} | {median(shares):.3f}"
            ids = f"{min(kept):.1%} to {max(kept):.1%}"
            yield f"| {name} | `{score}` | {len(shares)} | {figures} | {ids} |"


def _followed(
    spark: SparkSession, line: Iterator[changes.Edges], score: str, work: Path
) -> Iterator[tuple[float, float]]:
    """Yield each update's share of a fresh run's modularity, and of nodes that keep their ids."""
    before = next(line)
    previous = _run(spark, _table(before), work / "step-0", score=score)
    for step, edges in enumerate(line, 1):
        result, settings = work / f"step-{step % 2}", dict[str, Any](overwrite=True)
        for name, rows in [("add", edges - before), ("remove", before - edges)]:
            pq.write_table(_table(rows), file := work / f"{name}.parquet")
            settings[name] = str(file)
        UpdateJob(str(previous), str(result), settings).run(spark)
        fresh = _run(spark, table := _table(edges), work / "fresh", score=score)
        graph = graphs.Edges(table["src"].to_numpy(), table["dst"].to_numpy())
        ours, theirs = (quality.modularity(graph, quality.labels(run)) for run in (result, fresh))
        yield ours / theirs, _share_kept(previous, result)
        before, previous = edges, result


def _table(edges: changes.Edges) -> pa.Table:
    ends = np.array(sorted(edges), np.int64).reshape(-1, 2)
    return pa.table({"src": ends[:, 0], "dst": ends[:, 1]})


def _run(spark: SparkSession, edges: pa.Table, output: Path, **options: Any) -> Path:
    pq.write_table(edges, source := output.with_name("edges.parquet"))
    Job(str(source), str(output), options | {"overwrite": True}).run(spark)
    return output


def _share_kept(previous: Path, result: Path) -> float:
    folders = [run / "membership" / "level=1" for run in (previous, result)]
    one, other = (pq.read_table(folder, partitioning=None) for folder in folders)
    return len(one.join(other, ["id", "community"], join_type="left semi")) / len(one)
