"""Contraction in memory: the paper's Algorithm 2."""

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import Contraction, Graph
from hlp_spark.engines.kernel import sums
from hlp_spark.engines.kernel.kernel import Array


def contract(graph: Graph[pa.Table], labels: pa.Table) -> Contraction[pa.Table]:
    """Make a supernode of each label's nodes; `labels` is in the order of `graph.nodes`."""
    nodes = graph.nodes
    parents, tops = _numbered(nodes, labels["label"].to_numpy())
    count = len(tops)

    src, dst = (parents[graph.edges[end].to_numpy()] for end in ("src", "dst"))
    weights = graph.edges["weight"].to_numpy()
    inside = src == dst
    summed = {name: sums.by_group(parents, nodes[name].to_numpy(), count) for name in graph.summed}
    summed["internal"] += sums.by_group(src[inside], weights[inside], count)
    supernodes = pa.table(
        {
            "node": np.arange(count, dtype=np.int64),
            **summed,
            **{name: nodes[name].take(tops) for name in ("top_member", "top_key", "top_volume")},
        }
    )

    between = ~inside
    counts = graph.edges["edges"].to_numpy()
    columns = sums.by_pair(
        src[between], dst[between], counts[between], weights[between], directed=graph.directed
    )
    superedges = pa.table(list(columns), ["src", "dst", "edges", "weight"])
    children = nodes.append_column("parent", pa.array(parents, pa.int64()))
    supergraph = Graph(supernodes, superedges, count, len(superedges), graph.directed)
    return Contraction(children, supergraph)


def _numbered(nodes: pa.Table, labels: Array) -> tuple[Array, Array]:
    """Return each node's community, numbered largest first, and each community's top node."""
    top_keys = nodes["top_key"].to_numpy()
    ranking = np.lexsort((top_keys, -nodes["top_volume"].to_numpy()))
    distinct, firsts = np.unique(labels[ranking], return_index=True)
    tops = ranking[firsts]
    groups = np.searchsorted(distinct, labels)
    order = np.lexsort(
        (top_keys[tops], -sums.by_group(groups, nodes["size"].to_numpy(), len(tops)))
    )
    return np.argsort(order).astype(np.int32)[groups], tops[order]
