"""A graph's edges seen through labels of its nodes, and its connected parts, in memory."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.algorithm.graph import Graph
from hlp_spark.engines.kernel.indexing import column
from hlp_spark.engines.kernel.kernel import Array, compiled


def inside(graph: Graph[pa.Table], labels: pa.Table) -> Graph[pa.Table]:
    src, dst = (labels["label"].take(graph.edges[end]) for end in ("src", "dst"))
    edges = graph.edges.filter(pc.equal(src, dst))
    return replace(graph, edges=edges, edge_count=len(edges))


def components(graph: Graph[pa.Table]) -> pa.Table:
    src, dst = (column(graph.edges[end], np.uint32) for end in ("src", "dst"))
    return pa.table({"node": graph.nodes["node"], "label": _roots(graph.node_count, src, dst)})


@compiled
def _roots(nodes: int, src: Array, dst: Array) -> Array:
    """Union-find, with path halving."""
    above = np.arange(nodes)
    for edge in range(len(src)):
        one, other = _root(above, src[edge]), _root(above, dst[edge])
        above[max(one, other)] = min(one, other)
    for node in range(nodes):
        above[node] = above[above[node]]
    return above


@compiled
def _root(above: Array, start: Any) -> int:
    node = int(start)
    while above[node] != node:
        above[node] = above[above[node]]
        node = above[node]
    return node
