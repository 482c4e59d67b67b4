"""Levels beside Infomap's on graphs with planted tiers, and leaves beside graspologic's."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import changes, quality, tiers
from benchmarks.graphs import Array

Detect = Callable[..., Path]
"""Runs hlp-spark on a file with some options, and returns the result's folder."""

_SEEDS, _LEAF_SIZE = range(4), 10


def of_planted_tiers(detect: Detect, graphs: Path, work: Path) -> Iterator[str]:
    yield "| Graphs | Planted | `modularity` | `cpm` | Infomap |"
    yield "|---|---|---|---|---|"
    for name, planted in _planted(graphs.parent / "nested"):
        found: list[list[list[Array]]] = [[], [], []]
        for graph in planted:
            table = pa.table({"src": graph.edges[:, 0], "dst": graph.edges[:, 1]})
            pq.write_table(table, file := work / "tiers.parquet")
            for runs, score in zip(found, ("modularity", "cpm"), strict=False):
                runs.append(memberships(detect(file, score=score, resolution="auto")))
            found[2].append(_infomap(graph.edges))
        counts = ", ".join(str(len(np.unique(tier[planted[0].edges]))) for tier in planted[0].tiers)
        yield f"| {name} | {counts} | {' | '.join(_cell(planted, runs) for runs in found)} |"


def of_leaves(detect: Detect, graphs: Path) -> Iterator[str]:
    from graspologic_native import hierarchical_leiden

    yield "| Graph | Method | Levels | Leaves | Nodes in larger leaves | Nodes alone |"
    yield "|---|---|---|---|---|---|"
    for name in ("musae_facebook", "facebook_combined"):
        file = graphs / changes.LARGE_GRAPHS[name]
        ours = memberships(detect(file, score="modularity", leaf_size=_LEAF_SIZE))
        edges = sorted(changes.public(file))
        rows = [(str(src), str(dst), 1.0) for src, dst in edges]
        theirs = hierarchical_leiden(rows, max_cluster_size=_LEAF_SIZE, seed=1)
        leaves = np.array([row.cluster for row in theirs if row.is_final_cluster])
        for method, depth, labels in [
            ("`leaf_size`", len(ours), ours[0][np.unique(edges)]),
            ("graspologic", max(row.level for row in theirs) + 1, leaves),
        ]:
            sizes = np.unique(labels, return_counts=True)[1]
            figures = depth, len(sizes), sizes[sizes > _LEAF_SIZE].sum(), (sizes == 1).sum()
            yield f"| {name} | {method} | {' | '.join(f'{figure:,}' for figure in figures)} |"


def _planted(nested: Path) -> Iterator[tuple[str, list[tiers.Planted]]]:
    for name in ("clear", "noisy", "many"):
        edges = pq.read_table(nested / f"{name}_edges.parquet")
        groups = pq.read_table(nested / f"{name}_groups.parquet")
        truths = [np.zeros(max(groups["id"].to_pylist()) + 1, np.int64) for _ in range(2)]
        for truth, tier in zip(truths, ("micro", "macro"), strict=True):
            truth[groups["id"].to_numpy()] = groups[tier]
        yield name, [tiers.Planted(np.column_stack(edges.columns), truths)]
    for count in tiers.SHAPES:
        yield f"Tiers: {count}", [tiers.planted(count, seed) for seed in _SEEDS]


def memberships(result: Path) -> list[Array]:
    """Return each level's labels, by id."""
    count = len(json.loads((result / "manifest.json").read_text())["levels"])
    return [quality.labels(result, level) for level in range(1, count + 1)]


def _infomap(edges: Array) -> list[Array]:
    from infomap import Infomap

    search: Any = Infomap(silent=True, seed=1, num_trials=3)
    search.add_links(edges.tolist())
    search.run()
    levels = []
    for depth in range(1, search.num_levels):
        modules, labels = search.get_modules(depth), np.zeros(edges.max() + 1, np.int64)
        labels[list(modules)] = list(modules.values())
        levels.append(labels)
    return levels


def _cell(planted: list[tiers.Planted], runs: list[list[Array]]) -> str:
    """Give each tier's best adjusted Rand index in the worst graph, and the levels of no tier."""
    best, besides = [], 0
    for graph, levels in zip(planted, runs, strict=True):
        ids = np.unique(graph.edges)
        scores = np.array(
            [[_agreement(level[ids], tier[ids]) for level in levels] for tier in graph.tiers]
        )
        best.append(scores.max(axis=1))
        besides += len(levels) - len(set(scores.argmax(axis=1)))
    worst = ", ".join(f"{score:.2f}" for score in np.min(best, axis=0))
    return f"{worst}; {besides} besides" if besides else worst


def _agreement(one: Array, other: Array) -> float:
    dense = (np.unique(labels, return_inverse=True)[1].tolist() for labels in (one, other))
    return float(igraph.compare_communities(*dense, method="adjusted_rand"))
