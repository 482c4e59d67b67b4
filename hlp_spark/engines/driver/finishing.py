"""Finishing a level that the joins began, once its active nodes' arcs fit the driver."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.arrays import absent, column
from hlp_spark.engines.kernel.csr import OUT_ARCS, Edges
from hlp_spark.engines.kernel.numbering import Numbering
from hlp_spark.engines.kernel.propagate import propagate
from hlp_spark.engines.kernel.state import State, voting_of

_ROWS_PER_BATCH = 1 << 19


def finish(nodes: pa.Table, arcs: pa.Table, done: int, step: Step) -> Propagation:
    """The tables are those of `joins.propagate.Remainder`.

    Each label gets a node that never moves, to stand for the final neighbours who hold it.
    """
    nodes, options = nodes.sort_by("node"), step.options
    keys, count = column(nodes["node"]), len(nodes)
    label_keys = np.unique(np.concatenate([nodes["label"], arcs["dst"].filter(arcs["final"])]))
    of_nodes, of_labels = Numbering.of(keys), Numbering.of(label_keys)

    def edges_of(batch: pa.RecordBatch) -> Edges:
        final, ends = column(batch["final"], np.bool_), column(batch["dst"])
        dst = np.empty(len(batch), np.uint32)
        dst[final], dst[~final] = (
            count + of_labels.numbers(ends[final]),
            of_nodes.numbers(ends[~final]),
        )
        return Edges(of_nodes.numbers(batch["src"]), dst, column(batch["votes"]), absent())

    total = count + len(label_keys)
    degrees = np.full(total, 2 * len(arcs) // max(total, 1))
    blocks = InMemoryAdjacency.of(arcs.to_batches(_ROWS_PER_BATCH), edges_of, degrees)
    labels = np.append(
        of_labels.numbers(nodes["label"]), np.arange(len(label_keys), dtype=np.uint32)
    )
    voting = voting_of(np.append(keys, label_keys), labels, label_keys, options)
    idle = np.append(column(nodes["idle"], np.int32), np.full(len(label_keys), 2**31 - 1, np.int32))
    state = State(voting._replace(side=OUT_ARCS, weighted=True), None, idle)
    found = propagate(blocks, degrees, state, step, options, wakes="nobody", done=done)
    labels_found: pa.Table = found.labels
    return replace(found, labels=labels_found.slice(0, count))
