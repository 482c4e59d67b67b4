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
from hlp_spark.backends.locations import Location
from hlp_spark.compiled.decorators import Array, Arrays, absent, column, sum_where
from hlp_spark.engines.driver.frontier import Frontier
from hlp_spark.engines.kernel import edge_chunks as scans
from hlp_spark.engines.kernel.adjacency import Arcs
from hlp_spark.engines.kernel.components import components_in_parts
from hlp_spark.engines.kernel.csr import Block, Edges
from hlp_spark.engines.kernel.edge_chunks import Parts, Reader
from hlp_spark.engines.kernel.graph import Grouping, KernelGraph, Setting
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering
from hlp_spark.engines.stored import StoredEdges

Opener = Callable[[StoredEdges, Reader], Parts]


class LooseArcs:
    has_all_rows = True

    def __init__(self, parts: Parts, degrees: Array) -> None:
        self.parts, self._degrees = parts, degrees

    @property
    def engine(self) -> str:
        return self.parts.engine

    @property
    def is_built(self) -> bool:
        return "_built" in vars(self)

    def map(
        self, work: Callable[[Block], Arrays], *, changing: Sequence[Array] = (), size: int = 0
    ) -> Iterable[Arrays]:
        return self._built.map(work, changing=changing, size=size)

    def pruned(self, work: Callable[[Block], Block]) -> AbstractContextManager[Arcs]:
        return self._built.pruned(work)

    def regrouped(self, work: Callable[[Block], Edges], degrees: Array) -> Arcs:
        return self._built.regrouped(work, degrees)

    def write(
        self, work: Callable[[Block], Iterable[pa.Table]], schema: pa.Schema, folder: Location
    ) -> None:
        self._built.write(work, schema, folder)

    def frontier(self, degrees: Array) -> Callable[[Array], Arcs]:
        if self.is_built:
            return self._built.frontier(degrees)
        return Frontier(self._rows, lambda: self._built, degrees, self.parts.room(degrees)).arcs_of

    @cached_property
    def _built(self) -> Arcs:
        return self.parts.arcs(self._degrees)

    def _rows(self, wanted: Array, size: int) -> list[Block]:
        rows = Numbering.of(np.flatnonzero(wanted))
        shares = self.parts.map(partial(scans.arcs_at, wanted, rows), size=size) if size else []
        return [scans.block_of(rows, list(shares))]


@dataclass(frozen=True)
class ReopenedGraph(KernelGraph):
    arcs: LooseArcs

    @classmethod
    def of_input(
        cls, nodes: pa.Table, edges: StoredEdges, opener: Opener, setting: Setting
    ) -> "tuple[ReopenedGraph, InputStats]":
        """`nodes` has the columns id and key; the ends of `edges` are keys."""
        keys = column(nodes["key"])
        order = np.argsort(keys, kind="stable")  # a result's nodes mostly are in order
        keys, ids = keys[order], in_one_piece(nodes["id"]).take(order)
        reader = Reader(edges.read_columns, edges.scale, Numbering.of(keys), absent(np.uint32))
        parts = opener(edges, reader)
        degrees, volume, out_volume = scans.degrees_of(parts, len(keys), edges.rows)
        arrays = Nodes.of_input(keys, ids, volume, out_volume if setting.options.directed else None)
        stats = InputStats(len(keys), edges.rows, int(out_volume.sum()), edges.scale)
        return cls(arrays, LooseArcs(parts, degrees), degrees, edges.weighted, setting), stats

    def contracted_to(
        self, grouping: Grouping, names: pa.Table, edges: StoredEdges, opener: Opener
    ) -> Contraction:
        """Take the superedges from a table, whose ends `names` gives for each number."""
        names = names.sort_by("name")
        numbering, numbers = Numbering.of(column(names["name"])), column(names["number"], np.uint32)
        parts = opener(edges, Reader(edges.read_columns, edges.scale, numbering, numbers))
        degrees, cut_weights, _ = scans.degrees_of(parts, len(names), edges.rows)
        arrays, arcs = grouping.supernodes(cut_weights), LooseArcs(parts, degrees)
        supergraph = replace(self, arrays=arrays, arcs=arcs, degrees=degrees, anchors=None)
        return grouping.contraction(supergraph)

    def edges_at(self, nodes: pa.Table) -> pa.Table | None:
        """Return the rows of `Graph.edges` that have one of these ends, unless they are many."""
        keys, parts, wanted = self.arrays.node, self.arcs.parts, self._marks(nodes)
        if (arcs := sum_where(self.degrees, wanted)) > parts.room(self.degrees) // 2:
            return None
        found = parts.map(partial(scans.edges_at, wanted), size=24 * arcs) if arcs else []
        nothing = absent(np.uint32), absent(np.uint32), absent(), absent()
        src, dst, weights, counts = map(np.concatenate, zip(nothing, *found, strict=True))
        ones = np.ones(len(src), np.int64)
        weights = weights if len(weights) else ones
        counts = counts if len(counts) else ones if self.weighted else weights
        return pa.table({"src": keys[src], "dst": keys[dst], "edges": counts, "weight": weights})

    def _components(self, labels: Array) -> Array:
        if self.arcs.is_built:
            return super()._components(labels)
        return components_in_parts(self.arcs.parts, labels, self._first_labels(), self.edge_count)
