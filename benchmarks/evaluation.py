"""The paper's evaluation, run again: print the tables of docs/scores.md."""

import argparse
import csv
import gzip
import json
import os
import random
import tempfile
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

import igraph
import numpy as np
import pyarrow.parquet as pq

from benchmarks import baselines, graphframes, leiden, levels, pins, quality
from benchmarks.graphs import Array
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli.job import Job

_SCORES = ("count", "modularity")
_TRUTHS = {
    "karate.edges": "karate.clusters",
    "dolphins.edges": "dolphins.clusters",
    "football.edges": "football.clusters",
    "email-Eu-core.txt": "email-Eu-core-department-labels.txt",
    "amazon-1.90.ungraph.txt": "amazon-1.90.cmty.txt",
    "dblp.csv.gz": "dblp.json.gz",
}
_CLASSES = {
    "paper/cora.edges": "paper/cora.node_labels",
    "truth/football.edges": "truth/football.clusters",
    "truth/email-Eu-core.txt": "truth/email-Eu-core-department-labels.txt",
}
_AS_PUBLISHED = {"ties": "redraw", "patience": 0, "max_iterations": 25}


class Evaluation:
    """Runs hlp-spark as users do; igraph then measures every method's communities alike."""

    def __init__(self, graphs: Path, work: Path, seeds: int) -> None:
        self._graphs, self._work, self._seeds = graphs, work, range(seeds)
        with (graphs / "INDEX.tsv").open() as file:
            rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
            self._names = [row["file"] for row in rows if row["leiden_modularity"] != "-"]
        self._run = cache(self._run_once)

    def paper(self) -> Iterator[str]:
        methods = {name: baselines.RANDOM[name] for name in ("LP", "Louvain")}
        yield from _heading("Graph", *baselines.FIXED, *methods)
        for name in (name for name in self._names if name.startswith("paper/")):
            graph, _ = self._graph(name)
            found = [[method(graph)] for method in baselines.FIXED.values()]
            found += self._peers(graph)[: len(methods)]
            yield _row(name, *(median(map(graph.modularity, labels)) for labels in found))

    def leiden(self) -> Iterator[str]:
        yield from _heading("Graph", *leiden.HEADINGS)
        for name in self._names:
            yield _row(name, *leiden.cells(*self._graph(name), self._seeds))

    def pins(self) -> Iterator[str]:
        def run(name: str, score: str, pinned: pins.Pins) -> Path:
            pq.write_table(pins.table(pinned), file := self._work / "pinned.parquet")
            return self._run_once(name, score=score, pinned=str(file))

        yield from _heading("Graph", "igraph", *map(_code, _SCORES))
        for name, truth in _CLASSES.items():
            runs: list[Any] = [partial(run, name, score) for score in _SCORES]
            yield _row(
                name, *pins.accuracies(*self._graph(name), _truth(self._graphs / truth), runs)
            )

    def truth(self) -> Iterator[str]:
        ours = [f"{_code(score)}, {level}" for score in _SCORES for level in ("level 1", "best")]
        ours.append("`auto`, closest")
        yield from _heading("Graph", *baselines.RANDOM, *ours)
        for name, truth_file in _TRUTHS.items():
            graph, ids = self._graph(f"truth/{name}")
            found = self._peers(graph) + [
                [quality.labels(run, level)[ids] for run in self._runs(f"truth/{name}", score)]
                for score in _SCORES
                for level in (1, None)
            ]
            truth = _truth(self._graphs / "truth" / truth_file)
            known = np.isin(ids, list(truth))
            planted = np.array([truth[node] for node in ids[known]])
            scores = ([quality.nmi(one[known], planted) for one in labels] for labels in found)
            swept = (
                self._run(f"truth/{name}", score="modularity", resolution="auto", seed=seed)
                for seed in self._seeds
            )
            closest = [
                max(quality.nmi(one[ids][known], planted) for one in levels.memberships(run))
                for run in swept
            ]
            yield _row(name, *map(median, scores), median(closest))

    def graphframes(self, jars: Path) -> Iterator[str]:
        """Each cell has the NMI with the known groups, and then the modularity."""
        yield from _heading("Graph", *graphframes.METHODS, *map(_code, _SCORES))
        names = [name for name in _TRUTHS if not name.startswith("dblp")]  # that takes them long
        graphs = [self._graph(f"truth/{name}") for name in names]
        ours = [
            [
                [quality.labels(run)[ids] for run in self._runs(f"truth/{name}", score)]
                for score in _SCORES
            ]
            for name, (_, ids) in zip(names, graphs, strict=True)
        ]
        theirs = graphframes.labels([graph for graph, _ in graphs], jars)
        for name, (graph, ids), found, peers in zip(names, graphs, ours, theirs, strict=True):
            truth = _truth(self._graphs / "truth" / _TRUTHS[name])
            known = np.isin(ids, list(truth))
            planted = np.array([truth[node] for node in ids[known]])
            cells = (
                f"{median(quality.nmi(one[known], planted) for one in runs):.3f}, "
                f"{median(map(graph.modularity, runs)):.3f}"
                for runs in [*([one] for one in peers), *found]
            )
            yield _row(name, *cells)

    def tiers(self) -> Iterator[str]:
        return levels.of_planted_tiers(self._run_once, self._graphs, self._work)

    def leaves(self) -> Iterator[str]:
        return levels.of_leaves(self._run_once, self._graphs)

    def counts(self) -> Iterator[str]:
        yield from _heading("Graph", "Level 1", "Level 2", "Level 3")
        for name in ("paper/ca-netscience.mtx", "paper/luxembourg.osm.graph"):
            runs = (self._run(name, seed=seed, **_AS_PUBLISHED) for seed in range(5))
            found = [json.loads((run / "manifest.json").read_text())["levels"] for run in runs]
            sizes = [[levels[:top][-1]["communities"] for levels in found] for top in (1, 2, 3)]
            yield _row(name, *(f"{median(counts):,}" for counts in sizes))

    def _run_once(self, name: str | Path, **options: Any) -> Path:
        output = Path(tempfile.mkdtemp(dir=self._work))
        Job(str(self._graphs / name), str(output), options).run(Workspace())
        return output

    def _runs(self, name: str, score: str) -> list[Path]:
        return [self._run(name, score=score, seed=seed) for seed in self._seeds]

    def _graph(self, name: str) -> tuple[igraph.Graph, Array]:
        """Return the graph, and the id of each of its vertices."""
        table = pq.read_table(self._run(name, score="count", seed=0) / "edges")
        ends = np.column_stack([table["src"].to_numpy(), table["dst"].to_numpy()])
        ids, edges = np.unique(ends, return_inverse=True)
        return igraph.Graph(len(ids), edges.reshape(-1, 2)), ids

    def _peers(self, graph: igraph.Graph) -> list[list[Array]]:
        random.seed(0)  # igraph draws from Python's generator
        return [[method(graph) for _ in self._seeds] for method in baselines.RANDOM.values()]


def _truth(path: Path) -> dict[int, int]:
    """Return the known community of each node that has just one."""
    if path.name.endswith(".json.gz"):
        groups = json.loads(gzip.decompress(path.read_bytes()))["communities"]
    else:
        lines = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
        groups = [list(map(int, line)) for line in lines if line and line[0].isdecimal()]
        if "cmty" not in path.name:
            return dict(groups)
    homes: dict[int, list[int]] = {}
    for number, group in enumerate(groups):
        for node in group:
            homes.setdefault(node, []).append(number)
    return {node: numbers[0] for node, numbers in homes.items() if len(numbers) == 1}


def _code(name: str) -> str:
    return f"`{name}`"


def _heading(*names: str) -> Iterator[str]:
    yield f"| {' | '.join(names)} |"
    yield "|---" * len(names) + "|"


def _row(name: str, *cells: float | str) -> str:
    shown = (cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells)
    return f"| {Path(name).name.split('.')[0].removesuffix('-1')} | {' | '.join(shown)} |"


def main() -> None:
    parts = ("paper", "leiden", "pins", "truth", "graphframes", "tiers", "leaves", "counts")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seeds", type=int, default=3, help="runs to take the median of")
    parser.add_argument("--jars", type=Path, required=True, help="folder of the GraphFrames jars")
    arguments = parser.parse_args()
    if "HLP_SPARK_GRAPHS" not in os.environ:
        parser.error("Set HLP_SPARK_GRAPHS to the folder of public graphs.")
    graphs = Path(os.environ["HLP_SPARK_GRAPHS"])
    with tempfile.TemporaryDirectory() as work:
        evaluation = Evaluation(graphs, Path(work), arguments.seeds)
        for part in arguments.parts:
            print()
            jars = [arguments.jars] if part == "graphframes" else []
            for line in getattr(evaluation, part)(*jars):
                print(line, flush=True)


if __name__ == "__main__":
    main()
