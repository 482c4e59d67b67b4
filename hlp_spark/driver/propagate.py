"""Label propagation in memory, making exactly the moves that the joins make."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numba
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark import lots
from hlp_spark.driver import kernel
from hlp_spark.driver.indexing import column, rows_of
from hlp_spark.driver.kernel import Adjacency, Array
from hlp_spark.graph import Graph, Propagation, Remainder
from hlp_spark.options import Options

_NODES_PER_TASK = 16_384

_VOTES = {
    "count": lambda edges: np.empty(0, np.int64),  # to the kernel: one vote each
    "weight": lambda edges: column(edges["weight"]),
}


@dataclass(frozen=True)
class State:
    """Nodes that may move, by row. Rows of `labels` beyond theirs are neighbours that never do."""

    keys: Array
    arcs: Adjacency
    labels: Array
    label_keys: Array
    idle: Array
    iterations: int


def start(graph: Graph[pa.Table], options: Options) -> State:
    """Return the state in which each node has its own label."""
    keys, count = column(graph.nodes["node"]), graph.node_count
    src, dst = (column(graph.edges[end], np.uint32) for end in ("src", "dst"))
    arcs = kernel.adjacency(count, src, dst, _VOTES[options.score](graph.edges), True)
    return State(keys, arcs, np.arange(count, dtype=np.uint32), keys, np.zeros(count, np.int32), 0)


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


def propagate(state: State, level: int, options: Options) -> Propagation[pa.Table]:
    """Return labels in the order of `state.keys`. NUMBA_NUM_THREADS limits the threads."""
    labels, idle = state.labels.copy(), state.idle.copy()
    active = np.arange(len(state.keys), dtype=np.uint32)
    best_labels = partial(
        kernel.best_labels,
        arcs=state.arcs,
        labels=labels,
        label_keys=state.label_keys,
        keep=options.ties == "keep",
    )
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        for iteration in range(state.iterations + 1, options.max_iterations + 1):
            salt = int.from_bytes(lots.salt(options.seed, level, iteration), "little", signed=True)
            *dealt, bounds = kernel.deal(salt, state.keys, active, options.sub_rounds)
            moved = 0
            for movers, draws in zip(*(np.split(all, bounds[1:-1]) for all in dealt), strict=True):
                tasks = len(movers) // _NODES_PER_TASK + 1
                shares = np.array_split(movers, tasks), np.array_split(draws, tasks)
                chosen = np.concatenate(list(pool.map(best_labels, *shares)))
                moved += kernel.move(movers, chosen, labels, idle)
            if moved == 0:
                break
            if options.patience:
                active = np.flatnonzero(idle < options.patience).astype(np.uint32)
    found = state.label_keys[labels[: len(state.keys)]]
    return Propagation(pa.table({"node": state.keys, "label": found}), iteration, moved == 0)
