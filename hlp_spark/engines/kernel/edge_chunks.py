"""A stored table of edges, taken file by file.

Sorting edges into blocks is most of the cost of loading a graph. Work that needs the rows of only a
few nodes does without it, and scans the parts as they are.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from hlp_spark.backends.units import array_in_units
from hlp_spark.compiled.decorators import compiled_without_refcounts
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, absent, column, narrowed
from hlp_spark.engines.kernel.csr import Block, Edges, built
from hlp_spark.engines.kernel.numbering import Numbering, dense
from hlp_spark.errors import STRAY_END, LostDataError

_HALF = np.uint64(32)


class EdgeChunks(Protocol):
    """A stored table of edges in chunks, in this process or on the executors. No edge is twice in
    it.
    """

    @property
    def engine(self) -> str: ...

    def map(
        self,
        work: Callable[[Edges], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> Iterable[Arrays]:
        """As `Adjacency.map`."""

    def sums(self, work: Callable[[Edges], Arrays], places: int, result_bytes: int) -> Arrays:
        """Return the `sums_by_place` of what `work` makes of each chunk."""

    def arcs(self, degrees: Array) -> Adjacency:
        """Build the blocks."""

    def capacity(self, degrees: Array) -> int:
        """Return how many arcs are worth fetching, before the blocks are built instead."""


@dataclass(frozen=True)
class EdgeDecoder:
    """Makes `Edges` of the `columns` of stored rows.

    `nodes` has the node for each of the numbering's keys, and is absent where that is its place.
    """

    columns: list[str]
    scale: float
    numbering: Numbering
    nodes: Array

    def edges(self, rows: pa.Table) -> Edges:
        weights = counts = absent()
        if "weight" in self.columns:
            weights = array_in_units(rows["weight"].to_numpy(), self.scale)
        if "edges" in self.columns:
            counts = column(rows["edges"])
        return Edges(self._numbers(rows["src"]), self._numbers(rows["dst"]), weights, counts)

    def _numbers(self, ends: pa.ChunkedArray) -> Array:
        if (places := self.numbering.known(ends)) is None:
            raise LostDataError(STRAY_END)
        return self.nodes[places] if len(self.nodes) else places


def degrees_of(chunks: EdgeChunks, count: int, edge_count: int) -> Arrays:
    """Return each node's arcs, their weight, and the weight of its out-arcs."""
    found = chunks.sums(partial(_half_degrees, count), 2 * count, 8 * edge_count)
    sums = [some for some in found if len(some)] or [np.zeros(2 * count, np.int64)]
    arcs, weights = sums[0], sums[-1]
    return (
        (arcs[::2] + arcs[1::2]).astype(np.uint32),
        weights[::2] + weights[1::2],
        weights[1::2].copy(),
    )


def _half_degrees(count: int, edges: Edges) -> Arrays:
    """Return a part for `sums_by_place`, with the number of arcs and any weights.

    A node's in-arcs have the place of twice its number, and its out-arcs the next.
    """
    (src, dst), nodes = edges[:2], absent()
    if count > 2 * len(src):  # most nodes are not in this part
        ends, nodes = dense(np.concatenate([src, dst], dtype=np.int64))
        (src, dst), count = np.split(ends, 2), len(nodes)
    arcs, weights = (
        np.zeros(2 * count, np.uint32),
        np.zeros(2 * count * bool(len(edges.weights)), np.int64),
    )
    _count(src, dst, edges.weights, arcs, weights)
    if not len(nodes):
        return absent(), narrowed(arcs), weights
    used = np.flatnonzero(arcs)
    places = 2 * nodes[used >> 1] + (used & 1)
    return narrowed(places), narrowed(arcs[used]), weights[used] if len(weights) else weights


def edges_at(wanted: Array, edges: Edges) -> Edges:
    """Return the edges with an end that `wanted` marks."""
    rows = np.empty(len(edges.src), np.uint32)
    rows = rows[: _touching(wanted, edges.src, edges.dst, rows)]
    return Edges(*(values[rows] if len(values) else values for values in edges))


def arcs_at(wanted: Array, rows: Numbering, edges: Edges) -> Arrays:
    """Return a share of the arcs for `block_of`. `rows` numbers the nodes that `wanted` marks."""
    src, dst, weights, _ = edges_at(wanted, edges)
    packed, kept = [], []
    for is_out, (own, other) in enumerate([(dst, src), (src, dst)]):
        some = np.flatnonzero(wanted[own])
        halves = 2 * rows.numbers(own[some]).astype(np.uint64) + np.uint64(is_out)
        packed.append(halves << _HALF | other[some])
        kept.append(weights[some] if len(weights) else weights)
    return np.concatenate(packed), narrowed(np.concatenate(kept)), absent()


def block_of(rows: Numbering, shares: Sequence[Arrays]) -> Block:
    """Return a block of some nodes, for propagation alone."""
    block = built(0, np.array([0, len(rows.keys)]), shares)
    return block._replace(nodes=rows.keys.astype(np.uint32))


@compiled_without_refcounts
def _count(src: Array, dst: Array, weights: Array, arcs: Array, sums: Array) -> None:
    for edge in range(len(src)):
        for half in (2 * np.int64(src[edge]) + 1, 2 * np.int64(dst[edge])):
            arcs[np.uint64(half)] += 1
            if len(weights):
                sums[np.uint64(half)] += weights[edge]


@compiled_without_refcounts
def _touching(wanted: Array, src: Array, dst: Array, rows: Array) -> Any:
    """Few rows pass, so a branch is far cheaper than a store for every row."""
    count = np.uint64(0)
    for row in range(len(src)):
        if wanted[src[row]] | wanted[dst[row]]:
            rows[count] = row
            count += np.uint64(1)
    return np.int64(count)
