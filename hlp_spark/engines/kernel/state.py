"""The arrays that a propagation in memory starts from."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.algorithm.graph import Graph, Remainder
from hlp_spark.engines.kernel import kernel
from hlp_spark.engines.kernel.indexing import column, rows_of
from hlp_spark.engines.kernel.kernel import Adjacency, Array
from hlp_spark.options import Options


@dataclass(frozen=True)
class State:
    """Nodes that may move, by row. Rows of `labels` beyond theirs are neighbours that never do."""

    keys: Array
    arcs: Adjacency
    labels: Array
    label_keys: Array
    idle: Array
    iterations: int
    shares: Array | None = None
    """For the moves of `totals`."""
    audiences: Adjacency | None = None
    """If a move wakes resting nodes: the arcs from each node to those who hear it."""


def start(graph: Graph[pa.Table], options: Options, labels: pa.Table | None = None) -> State:
    """Return the state in which the nodes hold `labels`, or else each its own."""
    keys, count = column(graph.nodes["node"]), graph.node_count
    arcs = _arcs(graph, options, "src", "dst")
    label_keys, rows = keys, np.arange(count)
    if labels is not None:
        label_keys, rows = np.unique(labels["label"].to_numpy(), return_inverse=True)
    return State(
        keys=keys,
        arcs=arcs,
        labels=rows.astype(np.uint32),
        label_keys=label_keys,
        idle=np.zeros(count, np.int32),
        iterations=0,
        shares=_shares(graph) if options.needs_totals else None,
        audiences=arcs if options.score == "modularity" else None,
    )


def resting(graph: Graph[pa.Table], options: Options, labels: pa.Table) -> State:
    """Return the state in which only the nodes that `labels` marks as awake are active."""
    state = start(graph, options, labels)
    audiences = state.arcs if options.hears_both_ways else _arcs(graph, options, "dst", "src")
    loyal = column(labels["loyal"], np.bool_)
    arcs = _with_own_votes(state.arcs, loyal) if loyal.any() else state.arcs
    return replace(
        state, arcs=arcs, idle=1 - column(labels["awake"], np.int32), audiences=audiences
    )


def _with_own_votes(arcs: Adjacency, loyal: Array) -> Adjacency:
    """Give each node an arc to itself, which for a loyal one has half the votes that it hears."""
    offsets, neighbours, votes = arcs
    votes = votes if len(votes) else np.ones(len(neighbours), np.int64)
    own = loyal * (np.diff(np.concatenate([[0], np.cumsum(votes)])[offsets]) // 2)
    rows, starts = np.arange(len(offsets)), offsets[:-1]
    return offsets + rows, np.insert(neighbours, starts, rows[:-1]), np.insert(votes, starts, own)


def _arcs(graph: Graph[pa.Table], options: Options, *ends: str) -> Adjacency:
    src, dst = (column(graph.edges[end], np.uint32) for end in ends)
    votes = np.empty(0, np.int64)  # to the kernel: one vote each
    if options.score != "count" and (graph.edges["weight"].to_numpy() != 1).any():
        votes = column(graph.edges["weight"])
    return kernel.adjacency(graph.node_count, src, dst, votes, options.hears_both_ways)


def _shares(graph: Graph[pa.Table]) -> Array:
    leaving = entering = column(graph.nodes["volume"])
    if graph.directed:
        leaving = column(graph.nodes["out_volume"])
        entering = entering - leaving
    return np.column_stack([column(graph.nodes["size"]), leaving, entering])


def resume(remainder: Remainder[pa.Table]) -> State:
    """Return the state that the joins left. Each label gets a row, for final neighbours."""
    nodes, arcs = remainder.state, remainder.arcs
    final = column(arcs["final"], np.bool_)
    final_labels = arcs["dst"].filter(final)
    label_keys = pc.unique(pa.chunked_array(nodes["label"].chunks + final_labels.chunks))
    dst = np.empty(len(arcs), np.uint32)
    dst[final] = len(nodes) + rows_of(final_labels, label_keys)
    dst[~final] = rows_of(arcs["dst"].filter(~final), nodes["node"])
    src = rows_of(arcs["src"], nodes["node"])
    labels = rows_of(nodes["label"], label_keys), np.arange(len(label_keys), dtype=np.uint32)
    return State(
        keys=column(nodes["node"]),
        arcs=kernel.adjacency(len(nodes), src, dst, column(arcs["votes"]), False),
        labels=np.concatenate(labels),
        label_keys=column(label_keys),
        idle=column(nodes["idle"], np.int32),
        iterations=remainder.iterations,
    )
