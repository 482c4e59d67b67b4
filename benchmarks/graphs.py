"""The benchmark's graphs, made once as Parquet and kept in a folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import networkit as nk
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[Any]

_ROWS_PER_GROUP = 250_000
_FILES = 4


@dataclass(frozen=True)
class Edges:
    """Distinct undirected edges without self-loops; `truth[node]` is its planted community."""

    src: Array
    dst: Array
    truth: Array | None = None


def lfr(edges: int) -> Edges:
    """Mixing 0.3, mean degree 20, highest degree 200, communities of 50 to 1,000."""
    generator = nk.generators.LFRGenerator(edges // 10)
    generator.generatePowerlawDegreeSequence(20, 200, -2)
    generator.generatePowerlawCommunitySizeSequence(50, 1000, -1)
    generator.setMu(0.3)
    ends = _ends(generator.generate())
    return Edges(*ends, truth=np.array(generator.getPartition().getVector()))


def lifted(edges: int, copies: int) -> Edges:
    """Copies of an LFR graph, with each edge between communities led to a random other copy.

    Degrees, community sizes and mixing stay as they are, and it is made ten times as fast.
    """
    base = lfr(edges)
    assert base.truth is not None
    shifts = np.random.default_rng(1).integers(copies, size=len(base.src))
    shifts *= base.truth[base.src] != base.truth[base.dst]
    truth = (base.truth[:, None] * copies + np.arange(copies)).ravel()
    return Edges(*_lifted_ends(base, shifts, copies), truth)


def linked(name: str, copies: int) -> Edges:
    """Copies of a public graph, with one edge in twenty led to another copy. Degrees stay."""
    base, draw = public(name), np.random.default_rng(1)
    shifts = draw.integers(1, copies, size=len(base.src)) * (draw.random(len(base.src)) < 0.05)
    return Edges(*_lifted_ends(base, shifts, copies))


def _lifted_ends(base: Edges, shifts: Array, copies: int) -> tuple[Array, Array]:
    copy = np.arange(copies)
    return (
        (base.src[:, None] * copies + copy).ravel(),
        (base.dst[:, None] * copies + (copy + shifts[:, None]) % copies).ravel(),
    )


def star(leaves: int) -> Edges:
    return Edges(np.zeros(leaves, np.int64), np.arange(1, leaves + 1))


def hub(edges: int) -> Edges:
    """An LFR graph, and one more node that holds a third of all edges: half as many again."""
    rest = lfr(edges * 2 // 3)
    spokes = len(rest.src) // 2
    return Edges(
        np.concatenate([rest.src, np.full(spokes, spokes)]),
        np.concatenate([rest.dst, np.arange(spokes)]),
    )


def public(name: str) -> Edges:
    pairs = np.loadtxt(Path(os.environ["HLP_SPARK_GRAPHS"], name), np.int64, usecols=(0, 1))
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)
    return Edges(pairs[:, 0], pairs[:, 1])


GENERATED: dict[str, Callable[[], Edges]] = {
    "warm-up": partial(lfr, 10_000),
    "LFR-1M": partial(lfr, 1_000_000),
    "LFR-10M": partial(lfr, 10_000_000),
    "LFR-100M": partial(lifted, 10_000_000, 10),
    "star": partial(star, 1_000_000),
    "hub": partial(hub, 1_000_000),
}
PUBLIC: dict[str, Callable[[], Edges]] = {
    "dblp": partial(public, "truth/dblp.csv.gz"),
    "BioGrid": partial(public, "large/BioGrid-All.txt.gz"),
    "Epinions-10M": partial(linked, "large/soc-Epinions1.txt.gz", 25),
}


def stored(name: str, folder: Path) -> Path:
    """Return the folder of a graph's edges, which are in random order."""
    path = folder / name
    if not path.exists():
        nk.setNumberOfThreads(1)  # with more, the seed does not fix the graph
        nk.setSeed(1, useThreadId=False)
        edges = (GENERATED | PUBLIC)[name]()
        unfinished = folder / f"{name}.unfinished"
        unfinished.mkdir(parents=True, exist_ok=True)
        order = np.random.default_rng(1).permutation(len(edges.src))
        for part, rows in enumerate(np.array_split(order, _FILES)):
            table = pa.table({"src": edges.src[rows], "dst": edges.dst[rows]})
            pq.write_table(table, unfinished / f"{part}.parquet", row_group_size=_ROWS_PER_GROUP)
        if edges.truth is not None:
            np.save(unfinished / "_truth.npy", edges.truth)
        unfinished.rename(path)
    return path


def load(path: Path) -> Edges:
    table, truth = pq.read_table(path), path / "_truth.npy"
    ends = (table[end].to_numpy() for end in ("src", "dst"))
    return Edges(next(ends), next(ends), np.load(truth) if truth.exists() else None)


def _ends(graph: nk.Graph) -> tuple[Array, Array]:
    pairs = np.fromiter(graph.iterEdges(), np.dtype((np.int64, 2)), graph.numberOfEdges())
    return pairs[:, 0], pairs[:, 1]
