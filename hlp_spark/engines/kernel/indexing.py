"""From keys to row numbers."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.algorithm.graph import Graph
from hlp_spark.engines.kernel.kernel import Array


def indexed(graph: Graph[pa.Table]) -> Graph[pa.Table]:
    """Return a graph whose edges name nodes by key with row numbers in their place."""
    ends = {end: rows_of(graph.edges[end], graph.nodes["node"]) for end in ("src", "dst")}
    others = {name: graph.edges[name] for name in graph.edges.column_names if name not in ends}
    return replace(graph, edges=pa.table(ends | others))


def rows_of(values: pa.ChunkedArray, distinct: pa.Array | pa.ChunkedArray) -> Array:
    """Return where in `distinct` each of the values is."""
    return column(pc.index_in(values, value_set=distinct), np.uint32)


def column(values: pa.Array | pa.ChunkedArray, kind: type = np.int64) -> Array:
    """Return a writable array, for Numba compiles a function again for a read-only one."""
    return np.require(np.asarray(values), kind, requirements="W")
