"""A graph on the kernel, as the loop over levels sees it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import Contraction, InputGraph, InputStats, Propagation, Step, Totals
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Rows, StoredRows, Streamed
from hlp_spark.engines.kernel import contract, csr
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, column, sum_by, sum_where
from hlp_spark.engines.kernel.components import components
from hlp_spark.engines.kernel.edges import EdgeRows
from hlp_spark.engines.kernel.nodes import Nodes
from hlp_spark.engines.kernel.numbering import in_order_of_use
from hlp_spark.engines.kernel.propagate import Waking, propagate
from hlp_spark.engines.kernel.state import State, voting_of
from hlp_spark.options import Options


@dataclass(frozen=True)
class RunContext:
    """What all graphs of a run share. `collect` brings another engine's rows into memory."""

    options: Options
    collect: Callable[[Rows], pa.Table]


@dataclass(frozen=True)
class KernelGraph:
    """A `Graph` whose nodes are arrays on the driver, and whose arcs are an `Adjacency`.

    `degrees` counts each node's arcs.

    Unless the graph is `weighted`, an arc's weight is also its count of input edges. If it is, an
    arc without a count stands for one. A `pinned` graph has `anchors`, its first labels.
    """

    arrays: Nodes
    arcs: Adjacency
    degrees: Array
    weighted: bool
    context: RunContext
    anchors: Array | None = None

    @property
    def engine(self) -> str:
        return self.arcs.engine

    @property
    def node_count(self) -> int:
        return len(self.arrays)

    @property
    def edge_count(self) -> int:
        return int(self.degrees.sum(dtype=np.int64)) // 2

    @property
    def nodes(self) -> pa.Table:
        return self.arrays.table()

    def edges(self, scale: float | None = None) -> Rows:
        return self.streamed(EdgeRows(pa.array(self.arrays.node), self.weighted, True, scale))

    def streamed(self, rows: EdgeRows) -> Rows:
        def write(folder: Folder) -> int:
            self.arcs.write(rows, rows.schema, StoredRows(folder, self.edge_count))
            return self.edge_count

        return Streamed(write)

    def voters(self, nodes: Rows) -> pa.Table:
        wanted, options = self._marks(nodes), self.context.options
        side = csr.ALL_ARCS if options.votes_both_ways else csr.OUT_ARCS
        work, votes = partial(csr.degrees_at, wanted, side), np.zeros(self.node_count, np.int64)
        for numbers, counts in self._arcs_at(wanted).map(work, result_bytes=12 * int(wanted.sum())):
            votes[numbers] = counts
        return pa.table({"node": self.arrays.node[wanted], "votes": votes[wanted]})

    def neighbours(self, nodes: Rows) -> pa.Table:
        wanted, found = self._marks(nodes), np.zeros(self.node_count, np.bool_)
        work, size = partial(csr.neighbours_of, wanted), 4 * sum_where(self.degrees, wanted)
        for (numbers,) in self._arcs_at(wanted).map(work, result_bytes=size):
            found[numbers] = True
        return pa.table({"node": self.arrays.node[found]})

    def _marks(self, nodes: Rows) -> Array:
        """Return a mask over all nodes, from a table of some."""
        marks = np.zeros(self.node_count, np.bool_)
        marks[np.searchsorted(self.arrays.node, column(self.context.collect(nodes)["node"]))] = True
        return marks

    def _arcs_at(self, wanted: Array) -> Adjacency:
        return self.arcs.row_fetcher(self.degrees)(wanted)

    def pinned(self, anchors: Rows) -> "KernelGraph":
        table, keys = self.context.collect(anchors), self.arrays.node
        nodes, held = (np.searchsorted(keys, column(table[name])) for name in ("node", "label"))
        pins, first = np.zeros(len(keys), np.int64), self._first_labels()
        pins[nodes], first[nodes] = 1, held
        return replace(self, arrays=replace(self.arrays, pins=pins), anchors=first)

    def alone(self) -> pa.Table:
        return pa.table({"node": self.arrays.node, "label": self.arrays.node[self._first_labels()]})

    def propagate(
        self, step: Step, start: Rows | None = None, within: Rows | None = None
    ) -> Propagation:
        keys, options = self.arrays.node, step.options
        if start is None:
            voting = voting_of(keys, self._first_labels(), keys, options)
        else:
            voting = voting_of(keys, *in_order_of_use(self.aligned(start)["label"]), options)
        idle = np.zeros(len(keys), np.int32)
        if self.arrays.pins is not None:  # they never move, so they need no turns
            idle[self.arrays.pins > 0] = options.rests_after or options.max_iterations
        state = State.of(self.arrays, voting, step, options, idle)
        with self._inside(within) as arcs:
            wakes: Waking = "outsiders" if options.has_objective else "nobody"
            return propagate(arcs, self.degrees, state, step, options, wakes=wakes)

    def _inside(self, labels: Rows | None) -> AbstractContextManager[Adjacency]:
        if labels is None:
            return nullcontext(self.arcs)
        return self.arcs.pruned(
            partial(csr.inside, in_order_of_use(self.aligned(labels)["label"])[0])
        )

    def propagate_frontier(
        self, step: Step, labels: Rows, within: Rows | None = None
    ) -> Propagation:
        table, options = self.aligned(labels), step.options.for_frontier
        inertia = column(table["inertia"], np.bool_)
        voting = voting_of(self.arrays.node, *in_order_of_use(table["label"]), options, inertia)
        idle = 1 - column(table["awake"], np.int32)
        state = State.of(self.arrays, voting, step, options, idle)
        with self._inside(within) as arcs:
            return propagate(arcs, self.degrees, state, step, options, wakes="followers")

    def components(self, labels: Rows | None = None) -> pa.Table:
        numbers = np.zeros(self.node_count, np.uint32)
        if labels is not None:
            given = self.aligned(labels)["label"]
            numbers, _ = in_order_of_use(given.fill_null(0))
            if given.null_count:
                alone = np.flatnonzero(given.is_null())
                numbers[alone] = self.node_count + alone
        parts = self._components(numbers).astype(np.int64)
        return pa.table({"node": self.arrays.node, "label": parts})

    def _components(self, labels: Array) -> Array:
        return components(self.arcs, labels, self._first_labels())

    def _first_labels(self) -> Array:
        if self.anchors is None:
            return np.arange(self.node_count, dtype=np.uint32)
        return self.anchors.copy()

    def overlaid(self, labels: Rows, others: Rows) -> pa.Table:
        one, other = (in_order_of_use(self.aligned(rows)["label"])[0] for rows in (labels, others))
        return pa.table({"node": self.arrays.node, "label": one.astype(np.int64) << 31 | other})

    def pairs_together(self, labels: Rows) -> int:
        numbers, label_keys = in_order_of_use(self.aligned(labels)["label"])
        sizes = sum_by(numbers, self.arrays.size, len(label_keys))
        return int(sizes @ (sizes - 1)) // 2

    def subgraphs(self, labels: Rows, above: int) -> "KernelGraph":
        numbers, label_keys = in_order_of_use(self.aligned(labels)["label"])
        nodes, own = self.arrays, np.arange(self.node_count, dtype=np.uint32)
        is_small = (sum_by(numbers, nodes.size, len(label_keys)) <= above)[numbers]
        apart = np.where(is_small, own + np.uint32(len(label_keys)), numbers)
        work = partial(contract.edges_inside, apart, self.weighted)
        arcs = self.arcs.regrouped(work, self.degrees.astype(np.int64) * ~is_small)
        degrees, volume, out_volume = degrees_of(arcs, self.node_count)
        least = np.full(len(label_keys), self.node_count, np.uint32)
        np.minimum.at(least, numbers, own)
        nodes = replace(
            nodes,
            volume=volume,
            out_volume=None if nodes.out_volume is None else out_volume,
            pins=(is_small if nodes.pins is None else is_small | (nodes.pins > 0)).astype(np.int64),
            part_weight=sum_by(numbers, out_volume, len(label_keys))[numbers],
        )
        anchors = np.where(is_small, least[numbers], self._first_labels())
        return KernelGraph(nodes, arcs, degrees, self.weighted, self.context, anchors)

    def grouped(self, labels: Rows, *, by_size: bool = True) -> "Grouping":
        numbers, label_keys = in_order_of_use(self.aligned(labels)["label"])
        return Grouping(self, *contract.communities(self.arrays, numbers, len(label_keys), by_size))

    def contract(self, labels: Rows, *, by_size: bool = True) -> Contraction:
        grouping = self.grouped(labels, by_size=by_size)
        parents, count = grouping.parents, len(grouping.tops)
        merging = contract.Merging(parents, self.context.options.directed, self.weighted)
        arcs = self.arcs.contracted(merging, sum_by(parents, self.degrees, count))
        degrees, cut_weights, _ = degrees_of(arcs, count)
        nodes = grouping.supernodes(cut_weights)
        return grouping.contraction(KernelGraph(nodes, arcs, degrees, self.weighted, self.context))

    def totals(self) -> Totals:
        return self.arrays.totals()

    def aligned(self, labels: Rows) -> pa.Table:
        """Return a table with a row for each node, in the order of their numbers."""
        return _in_order(self.context.collect(labels))


@dataclass(frozen=True)
class Grouping:
    """The nodes' side of a contraction: see `contract.communities`."""

    graph: KernelGraph
    parents: Array
    tops: Array
    keys: Array

    @property
    def children(self) -> pa.Table:
        return self.graph.nodes.append_column("parent", pa.array(self.keys.take(self.parents)))

    @property
    def largest_volume(self) -> int:
        return int(sum_by(self.parents, self.graph.arrays.volume, len(self.tops)).max(initial=0))

    def supernodes(self, cut_weights: Array) -> Nodes:
        return contract.supernodes(
            self.graph.arrays, self.parents, self.tops, self.keys, cut_weights
        )

    def contraction(self, supergraph: KernelGraph) -> Contraction:
        return _Contraction(self.children, supergraph, self.parents, self.keys, self.graph.context)


@dataclass(frozen=True)
class _Contraction(Contraction):
    """A `Contraction` that moves labels between its two graphs by indexing arrays."""

    children: pa.Table
    parents: Array
    keys: Array
    context: RunContext

    def lowered(self, labels: Rows | None) -> pa.Table:
        found = self.children["parent"]
        if labels is not None:
            found = self._values(labels).take(self.parents)
        return pa.table({"node": self.children["node"], "label": found})

    def raised(self, labels: Rows) -> pa.Table:
        found = np.empty(len(self.keys), np.int64)
        found[self.parents] = self._values(labels)
        return pa.table({"node": self.keys, "label": found})

    def _values(self, labels: Rows) -> Array:
        return np.asarray(_in_order(self.context.collect(labels))["label"])


def input_graph(
    keys: Array, ids: pa.Array, arcs: Adjacency, weighted: bool, scale: float, context: RunContext
) -> InputGraph:
    degrees, volume, out_volume = degrees_of(arcs, len(keys))
    nodes = Nodes.of_input(keys, ids, volume, out_volume if context.options.directed else None)
    graph = KernelGraph(nodes, arcs, degrees, weighted, context)
    stats = InputStats(len(keys), graph.edge_count, int(out_volume.sum()), scale)
    return InputGraph(graph, stats, graph.streamed(EdgeRows(ids, weighted, False, scale)))


def degrees_of(arcs: Adjacency, count: int) -> Arrays:
    """Return each node's arcs, their weight, and the weight of its out-arcs."""
    columns: Arrays = tuple(np.empty(count, kind) for kind in (np.uint32, np.int64, np.int64))
    for nodes, *values in arcs.map(csr.degrees, result_bytes=24 * count):
        first = int(nodes[0]) if len(nodes) else 0  # a whole block has a range of nodes
        for whole, part in zip(columns, values, strict=True):
            whole[first : first + len(nodes)] = part
    return columns


def _in_order(table: pa.Table) -> pa.Table:
    keys = table["node"].to_numpy()
    return table if (keys[:-1] < keys[1:]).all() else table.take(np.argsort(keys))
