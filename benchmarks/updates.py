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

from benchmarks import changes, graphs, quality
from benchmarks.contestants import change_folder
from benchmarks.runner import Runner
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli.job import Job
from hlp_spark.cli.update import UpdateJob

_STEPS = 50
_TIMED = [
    ("LFR-10M", "count", "auto", "update", 3),
    ("LFR-10M", "count", "auto", "snapshot", 3),
    ("LFR-10M", "count", "blocks", "update", 2),
    ("LFR-10M", "count", "joins", "update", 1),
    ("LFR-10M", "modularity", "auto", "update", 3),
    ("LFR-10M", "modularity", "blocks", "update", 1),
    ("LFR-100M", "count", "blocks", "update", 1),
]


def cost(runner: Runner, names: list[str]) -> Iterator[str]:
    yield "| Graph | Score | Engine | Given as | Fresh run | Update | Share |"
    yield "|---|---|---|---|---|---|---|"
    prepared = None
    for name, score, engine, kind, repeats in (one for one in _TIMED if one[0] in names):
        if prepared != (name, score):
            _prepare(runner, *(prepared := (name, score)))
        contestants = json.dumps({"score": score, "engine": engine}), f"{kind}, {engine}, {score}"
        turns = [
            [runner.run(one, name, turn=turn).seconds for one in contestants]
            for turn in range(repeats)
        ]
        fresh, update = map(median, zip(*turns, strict=True))
        figures = f"{fresh:.1f} | {update:.1f} | {update / fresh:.2f}"
        yield f"| {name} | `{score}` | `{engine}` | {kind} | {figures} |"


def _prepare(runner: Runner, name: str, score: str) -> None:
    """Store a result, and a change of 0.1%: half of it adds edges, and half removes others."""
    for graph in map(runner.graph, ("warm-up", name)):
        folder, edges = change_folder(graph), pq.read_table(graph)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        count = len(edges) // 2000
        pq.write_table(edges[:count], folder / "add")
        pq.write_table(edges[-count:], folder / "remove")
        pq.write_table(edges[:-count], folder / "snapshot")
        _run(edges[count:], folder / "previous", score=score)


def calm(runner: Runner) -> Iterator[str]:
    """How many nodes 20 random edges move, and what that costs in modularity, over five seeds."""
    yield "| Graph | Score | Nodes moved, median | At most | Modularity lost, at most |"
    yield "|---|---|---|---|---|"
    for name, file in changes.LARGE_GRAPHS.items():
        edges = changes.public(Path(os.environ["HLP_SPARK_GRAPHS"], file))
        table = _table(edges)
        for score in ("count", "modularity"):
            runs = [_disturbed(table, runner.work, score, seed) for seed in range(5)]
            shares, losses = zip(*runs, strict=True)
            figures = f"{median(shares):.3%} | {max(shares):.3%} | {max(*losses, 0):.4f}"
            yield f"| {name} | `{score}` | {figures} |"


def _disturbed(edges: pa.Table, work: Path, score: str, seed: int) -> tuple[float, float]:
    """Return the share of nodes that an update moves, and the modularity that it loses against
    moving none. Each is the worst of the levels up to the best."""
    previous, result = _run(edges, work / "before", score=score, seed=seed), work / "after"
    added = changes.random_edges(np.union1d(edges["src"], edges["dst"]).tolist(), 20, seed)
    pq.write_table(_table(added), file := work / "add.parquet")
    UpdateJob(str(previous), str(result), {"add": str(file), "overwrite": True}).run(Workspace())
    graph = graphs.load(result / "edges")
    shares, losses = [], []
    for level in range(1, json.loads((previous / "manifest.json").read_text())["best_level"] + 1):
        shares.append(1 - _share_kept(previous, result, level))
        before, after = (quality.labels(run, level) for run in (previous, result))
        losses.append(quality.modularity(graph, before) - quality.modularity(graph, after))
    return max(shares), max(losses)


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
    for name, score, line in lines:
        shares, kept = zip(*_followed(line, score, runner.work), strict=True)
        figures = f"{min(shares):.3f} | {median(shares):.3f}"
        ids = f"{min(kept):.1%} to {max(kept):.1%}"
        yield f"| {name} | `{score}` | {len(shares)} | {figures} | {ids} |"


def _followed(
    line: Iterator[changes.Edges], score: str, work: Path
) -> Iterator[tuple[float, float]]:
    """Yield each update's share of a fresh run's modularity, and of nodes that keep their ids."""
    before = next(line)
    previous = _run(_table(before), work / "step-0", score=score)
    for step, edges in enumerate(line, 1):
        result, settings = work / f"step-{step % 2}", dict[str, Any](overwrite=True)
        for name, rows in [("add", edges - before), ("remove", before - edges)]:
            pq.write_table(_table(rows), file := work / f"{name}.parquet")
            settings[name] = str(file)
        UpdateJob(str(previous), str(result), settings).run(Workspace())
        fresh = _run(table := _table(edges), work / "fresh", score=score)
        graph = graphs.Edges(table["src"].to_numpy(), table["dst"].to_numpy())
        ours, theirs = (quality.modularity(graph, quality.labels(run)) for run in (result, fresh))
        yield ours / theirs, _share_kept(previous, result)
        before, previous = edges, result


def _table(edges: changes.Edges) -> pa.Table:
    ends = np.array(sorted(edges), np.int64).reshape(-1, 2)
    return pa.table({"src": ends[:, 0], "dst": ends[:, 1]})


def _run(edges: pa.Table, output: Path, **options: Any) -> Path:
    pq.write_table(edges, source := output.with_name("edges.parquet"))
    Job(str(source), str(output), options | {"overwrite": True}).run(Workspace())
    return output


def _share_kept(previous: Path, result: Path, level: int = 1) -> float:
    folders = [run / "membership" / f"level={level}" for run in (previous, result)]
    one, other = (pq.read_table(folder, partitioning=None) for folder in folders)
    return len(one.join(other, ["id", "community"], join_type="left semi")) / len(one)
