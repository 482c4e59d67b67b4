"""How good a run's communities are, worked out without the package."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq

from benchmarks.graphs import Array, Edges


def level_folder(output: Path, level: int | None = None) -> Path:
    """Return where our membership at `level` or the best is; or a peer's output itself."""
    if not (manifest := output / "manifest.json").exists():
        return output
    return (
        output / "membership" / f"level={level or json.loads(manifest.read_text())['best_level']}"
    )


def labels(output: Path, level: int | None = None) -> Array:
    """Return each node's community, by id: a peer's labels, or ours at `level` or the best."""
    table = pq.read_table(level_folder(output, level), partitioning=None)
    ids = table["id"].to_numpy()
    found = np.zeros(ids.max() + 1, np.int64)
    found[ids] = _dense(table["community"].to_numpy())
    return found


def modularity(edges: Edges, labels: Array) -> float:
    src, dst = labels[edges.src], labels[edges.dst]
    shares = np.bincount(np.concatenate([src, dst])) / (2 * len(src))
    return float(np.mean(src == dst) - shares @ shares)


def nmi(one: Array, other: Array) -> float:
    """Return the mutual information of two labellings over the mean of their entropies."""
    one, other = _dense(one), _dense(other)
    apart = _entropy(one) + _entropy(other)
    return 2 * (apart - _entropy(one * len(other) + other)) / apart


def have_same_first_level(one: Path, other: Path) -> bool:
    for table in ("edges", "membership/level=1", "superedges/level=1"):
        ours, theirs = (duckdb.read_parquet(f"{run}/{table}/*.parquet") for run in (one, other))
        if ours.order("ALL").to_arrow_table() != theirs.order("ALL").to_arrow_table():
            return False
    return True


def _dense(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def _entropy(labels: Array) -> float:
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    return float(-shares @ np.log(shares))
