"""A graph on the kernel whose edges are a stored table, as an update takes it up.

Its blocks are built only for work that needs most of them.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import Contraction, InputStats
from hlp_spark.backends.rows import StoredRows
from hlp_spark.engines.driver.frontier import Frontier
from hlp_spark.engines.kernel import edge_chunks as scans
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal, absent, column, sum_where
from hlp_spark.engines.kernel.components import components_in_chunks
from hlp_spark.engines.kernel.contract import Merging
from hlp_spark.engines.kernel.csr import Block, Edges
from hlp_spark.engines.kernel.edge_chunks import EdgeChunks, EdgeDecoder
from hlp_spark.engines.kernel.graph import Grouping, KernelGraph, RunContext
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering
from hlp_spark.engines.stored import StoredEdges

Opener = Callable[[StoredEdges, EdgeDecoder], EdgeChunks]


class LazyAdjacency:
    """An `Adjacency` over `EdgeChunks`, which sorts them into blocks only when it must.

    A small change needs the rows of a few nodes, and a scan of the chunks finds those sooner.
    """

    has_all_rows = True

    def __init__(self, chunks: EdgeChunks, degrees: Array) -> None:
        self.chunks, self._degrees = chunks, degrees

    @property
    def engine(self) -> str:
        return self.chunks.engine

    @property
    def is_built(self) -> bool:
        return "_built" in vars(self)

    def map(
        self,
        work: Callable[[Block], Arrays],
        *,
        changing: Sequence[Journal] = (),
        result_bytes: int = 0,
    ) -> Iterable[Arrays]:
        return self._built.map(work, changing=changing, result_bytes=result_bytes)

    def pruned(self, work: Callable[[Block], Block]) -> AbstractContextManager[Adjacency]:
        return self._built.pruned(work)

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Adjacency:
        return self._built.regrouped(work, degrees)

    def contracted(self, merging: Merging, degrees: Array) -> Adjacency:
        return self._built.contracted(merging, degrees)

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, target: StoredRows
    ) -> None:
        self._built.write(work, schema, target)

    def row_fetcher(self, degrees: Array) -> Callable[[Array], Adjacency]:
        if self.is_built:
            return self._built.row_fetcher(degrees)
        return Frontier(
            self._rows, lambda: self._built, degrees, self.chunks.capacity(degrees)
        ).arcs_of

    @cached_property
    def _built(self) -> Adjacency:
        return self.chunks.arcs(self._degrees)

    def _rows(self, wanted: Array, size: int) -> list[Block]:
        rows = Numbering.of(np.flatnonzero(wanted))
        shares = (
            self.chunks.map(partial(scans.arcs_at, wanted, rows), result_bytes=size) if size else []
        )
        return [scans.block_of(rows, list(shares))]


@dataclass(frozen=True)
class ReopenedGraph(KernelGraph):
    """A `KernelGraph` over a result's stored edges, with the short cuts that an update takes."""

    arcs: LazyAdjacency

    @classmethod
    def of_input(
        cls, nodes: pa.Table, edges: StoredEdges, opener: Opener, context: RunContext
    ) -> "tuple[ReopenedGraph, InputStats]":
        """`nodes` has the columns id and key; the ends of `edges` are keys."""
        keys = column(nodes["key"])
        order = np.argsort(keys, kind="stable")  # a result's nodes mostly are in order
        keys, ids = keys[order], in_one_piece(nodes["id"]).take(order)
        decoder = EdgeDecoder(
            edges.read_columns, edges.scale, Numbering.of(keys), absent(np.uint32)
        )
        chunks = opener(edges, decoder)
        degrees, volume, out_volume = scans.degrees_of(chunks, len(keys), edges.rows)
        arrays = Nodes.of_input(keys, ids, volume, out_volume if context.options.directed else None)
        stats = InputStats(len(keys), edges.rows, int(out_volume.sum()), edges.scale)
        return cls(arrays, LazyAdjacency(chunks, degrees), degrees, edges.weighted, context), stats

    def contracted_to(
        self, grouping: Grouping, names: pa.Table, edges: StoredEdges, opener: Opener
    ) -> Contraction:
        """Take the superedges from a table, whose ends `names` gives for each number."""
        names = names.sort_by("name")
        numbering, numbers = Numbering.of(column(names["name"])), column(names["number"], np.uint32)
        chunks = opener(edges, EdgeDecoder(edges.read_columns, edges.scale, numbering, numbers))
        degrees, cut_weights, _ = scans.degrees_of(chunks, len(names), edges.rows)
        arrays, arcs = grouping.supernodes(cut_weights), LazyAdjacency(chunks, degrees)
        supergraph = replace(self, arrays=arrays, arcs=arcs, degrees=degrees, anchors=None)
        return grouping.contraction(supergraph)

    def edges_at(self, nodes: pa.Table) -> pa.Table | None:
        """Return the rows of `Graph.edges` that have one of these ends, unless they are many."""
        keys, chunks, wanted = self.arrays.node, self.arcs.chunks, self._marks(nodes)
        if (arcs := sum_where(self.degrees, wanted)) > chunks.capacity(self.degrees) // 2:
            return None
        found = chunks.map(partial(scans.edges_at, wanted), result_bytes=24 * arcs) if arcs else []
        nothing = absent(np.uint32), absent(np.uint32), absent(), absent()
        src, dst, weights, counts = map(np.concatenate, zip(nothing, *found, strict=True))
        ones = np.ones(len(src), np.int64)
        weights = weights if len(weights) else ones
        counts = counts if len(counts) else ones if self.weighted else weights
        return pa.table({"src": keys[src], "dst": keys[dst], "edges": counts, "weight": weights})

    def _components(self, labels: Array) -> Array:
        if self.arcs.is_built:
            return super()._components(labels)
        return components_in_chunks(self.arcs.chunks, labels, self._first_labels(), self.edge_count)
