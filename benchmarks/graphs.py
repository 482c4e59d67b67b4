"""The benchmark's graphs, made once as Parquet and kept in a folder."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import networkit as nk
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[Any]

TEXT = ", text"
_ROWS_PER_GROUP = 250_000
_FILES = 4


@dataclass(frozen=True)
class Edges:
    """Distinct undirected edges without self-loops; `truth[node]` is its planted community."""

    src: Array
    dst: Array
    truth: Array | None = None


def lfr(edges: int, degree: int = 20) -> Edges:
    """Mixing 0.3. At a mean degree of 20, the highest is 200, and communities have 50 to 1,000
    nodes; all three grow with it."""
    generator = nk.generators.LFRGenerator(2 * edges // degree)
    generator.generatePowerlawDegreeSequence(degree, 10 * degree, -2)
    generator.generatePowerlawCommunitySizeSequence(5 * degree // 2, 50 * degree, -1)
    generator.setMu(0.3)
    ends = _ends(generator.generate())
    return Edges(*ends, truth=np.array(generator.getPartition().getVector()))


def lifted(base: Callable[[], Edges], copies: int) -> Iterator[Edges]:
    """Copies of an LFR graph, with each edge between communities led to a random other copy.

    Degrees, community sizes and mixing stay as they are. It comes in parts, to fit in memory.
    """
    edges, draw = base(), np.random.default_rng(1)
    assert edges.truth is not None
    shifts = draw.integers(copies, size=len(edges.src))
    shifts *= edges.truth[edges.src] != edges.truth[edges.dst]
    for rows in np.array_split(draw.permutation(len(shifts)), copies):
        yield Edges(*_lifted_ends(Edges(edges.src[rows], edges.dst[rows]), shifts[rows], copies))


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


def uniform(edges: int, nodes: int) -> Edges:
    """Ends drawn at random. Without communities, the supergraphs stay large."""
    pairs = np.sort(np.random.default_rng(1).integers(nodes, size=(edges, 2)))
    return Edges(*np.divmod(np.unique(pairs[pairs[:, 0] != pairs[:, 1]] @ [nodes, 1]), nodes))


def isolated(nodes: int) -> Edges:
    """A few random edges, which take many levels to merge, and a self-loop to list each node."""
    edges, loops = uniform(nodes // 20, nodes // 10), np.arange(nodes)
    return Edges(np.append(edges.src, loops), np.append(edges.dst, loops))


def public(name: str) -> Edges:
    pairs = np.loadtxt(Path(os.environ["HLP_SPARK_GRAPHS"], name), np.int64, usecols=(0, 1))
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0)
    return Edges(pairs[:, 0], pairs[:, 1])


GENERATED: dict[str, Callable[[], Edges | Iterator[Edges]]] = {
    "warm-up": partial(lfr, 10_000),
    "LFR-1M": partial(lfr, 1_000_000),
    "LFR-10M": partial(lfr, 10_000_000),
    "LFR-100M": partial(lifted, partial(lfr, 10_000_000), 10),
    "dense-50M": partial(lifted, partial(lfr, 10_000_000, 100), 5),
    "dense-1B": partial(lifted, partial(lfr, 10_000_000, 100), 102),
    **{
        f"random, degree {degree}": partial(uniform, edges, 2 * edges // degree)
        for degree, edges in [(1, 4_000_000), (20, 10_000_000), (400, 10_000_000)]
    },
    "random-40M": partial(uniform, 40_000_000, 4_000_000),
    "isolated": partial(isolated, 3_000_000),
    "star": partial(star, 1_000_000),
    "hub": partial(hub, 1_000_000),
}
PUBLIC: dict[str, Callable[[], Edges | Iterator[Edges]]] = {
    "dblp": partial(public, "truth/dblp.csv.gz"),
    "BioGrid": partial(public, "large/BioGrid-All.txt.gz"),
    "Enron": partial(public, "large/Email-Enron.txt"),
    "Epinions": partial(public, "large/soc-Epinions1.txt.gz"),
    "Epinions-10M": partial(linked, "large/soc-Epinions1.txt.gz", 25),
    "Epinions-11M": partial(linked, "large/soc-Epinions1.txt.gz", 27),  # just over 2M nodes
}


def stored(name: str, folder: Path) -> Path:
    """Return the folder of a graph's edges, which are in random order.

    A name that ends in `TEXT` gives ids of 36 characters. The random graphs have weights.
    """
    path = folder / name
    if not path.exists():
        nk.setNumberOfThreads(1)  # with more, the seed does not fix the graph
        nk.setSeed(1, useThreadId=False)
        made = (GENERATED | PUBLIC)[name.removesuffix(TEXT)]()
        unfinished = folder / f"{name}.unfinished"
        unfinished.mkdir(parents=True, exist_ok=True)
        for number, part in enumerate(_shuffled(made)):
            table = pa.table({"src": part.src, "dst": part.dst})
            if name.endswith(TEXT):
                ends = [pc.utf8_lpad(end.cast(pa.string()), 36, "x") for end in table.columns]
                table = pa.table(ends, table.column_names)
            if name.startswith("random"):
                table = table.append_column("weight", pa.array(1 + (part.src + part.dst) % 7 / 4))
            pq.write_table(table, unfinished / f"{number}.parquet", row_group_size=_ROWS_PER_GROUP)
        if isinstance(made, Edges) and made.truth is not None:
            np.save(unfinished / "_truth.npy", made.truth)
        unfinished.rename(path)
    return path


def _shuffled(made: Edges | Iterator[Edges]) -> Iterator[Edges]:
    parts, files = ([made], _FILES) if isinstance(made, Edges) else (made, 1)
    for part in parts:
        for rows in np.array_split(np.random.default_rng(1).permutation(len(part.src)), files):
            yield Edges(part.src[rows], part.dst[rows])


def load(path: Path) -> Edges:
    table, truth = pq.read_table(path), path / "_truth.npy"
    ends = (table[end].to_numpy() for end in ("src", "dst"))
    return Edges(next(ends), next(ends), np.load(truth) if truth.exists() else None)


def _ends(graph: nk.Graph) -> tuple[Array, Array]:
    pairs = np.fromiter(graph.iterEdges(), np.dtype((np.int64, 2)), graph.numberOfEdges())
    return pairs[:, 0], pairs[:, 1]
