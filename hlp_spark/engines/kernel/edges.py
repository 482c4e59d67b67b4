"""Turning blocks back into rows of edges, to be written as the tables edges and superedges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hlp_spark.compiled.decorators import compiled
from hlp_spark.engines.kernel.arrays import Array
from hlp_spark.engines.kernel.csr import OUT_ARCS, Block, span
from hlp_spark.engines.kernel.nodes import usual_type

_BYTES_AT_ONCE = 16 << 20


@dataclass(frozen=True)
class EdgeRows:
    """Makes a block's rows. `node_ids` has what stands for each node in src and dst.

    The column edges is there if `with_counts`. Weights are in units unless there is a `scale`.
    """

    node_ids: pa.Array
    weighted: bool
    with_counts: bool
    scale: float | None

    @property
    def schema(self) -> pa.Schema:
        ends = [(end, usual_type(self.node_ids.type)) for end in ("src", "dst")]
        counts = [("edges", pa.int64())] if self.with_counts else []
        weight = pa.int64() if self.scale is None else pa.float64()
        return pa.schema([*ends, *counts, ("weight", weight)])

    def __call__(self, block: Block) -> Iterator[pa.Table]:
        schema, (sources, arcs) = self.schema, _out_arcs(block)
        step = max(
            _BYTES_AT_ONCE // (2 * self.node_ids.nbytes // max(len(self.node_ids), 1) + 16), 1
        )
        for first in range(0, len(arcs), step):
            some = arcs[first : first + step]
            ones = np.ones(len(some), np.int64)
            weights = block.weights[some] if len(block.weights) else ones
            columns = [
                self.node_ids.take(sources[first : first + step]),
                self.node_ids.take(block.neighbours[some]),
            ]
            if self.with_counts:
                columns.append(
                    block.counts[some] if len(block.counts) else ones if self.weighted else weights
                )
            columns.append(weights if self.scale is None else weights / self.scale)
            yield pa.table(columns, schema.names).cast(schema)


@compiled
def _out_arcs(block: Block) -> tuple[Array, Array]:
    nodes, offsets, _, _, _ = block
    count = (offsets[2::2] - offsets[1::2]).sum()
    sources, arcs, place = np.empty(count, np.uint32), np.empty(count, np.int64), 0
    for row, node in enumerate(nodes):
        first, stop = span(offsets, row, OUT_ARCS)
        for arc in range(first, stop):
            sources[place], arcs[place] = node, arc
            place += 1
    return sources, arcs
