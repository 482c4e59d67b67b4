"""The connected parts of each label, by Boruvka's method.

In a round, each node names one neighbour that has its label and is not yet in its part, and the
driver unites them. A round at least halves the parts that can still be united, its answer has at
most a row for each node, and a label that is down to one part takes no further work.
"""

from functools import partial
from typing import Any

import numpy as np

from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts
from hlp_spark.engines.kernel.adjacency import Adjacency
from hlp_spark.engines.kernel.arrays import Array, Arrays, Journal
from hlp_spark.engines.kernel.csr import ALL_ARCS, Block, Edges, span
from hlp_spark.engines.kernel.edge_chunks import EdgeChunks

FEWEST_LINKS = 1 << 16


def components(arcs: Adjacency, labels: Array, parts: Array) -> Array:
    """Return the lowest node of each node's part. Labels are numbers below twice the nodes.

    `parts` has the same for what is known to be connected, and is overwritten.
    """
    journal, is_open = Journal(parts), _of_split_labels(parts, labels)
    while nodes := int(np.count_nonzero(is_open)):
        work = partial(_links, labels, parts, is_open)
        found = list(arcs.map(work, changing=[journal], result_bytes=8 * nodes))
        if not any(len(ones) for ones, _ in found):
            break
        is_open = _united(journal, labels, found)
    return parts


def components_in_chunks(edges: EdgeChunks, labels: Array, parts: Array, edge_count: int) -> Array:
    """Return what `components` does, from edges that have not been sorted into blocks.

    A round takes an even sample of the edges that link two parts, about two for each node. Few are
    left after that (Karger, Klein and Tarjan, 1995). At first most edges of an open label link two
    parts, so that round need not look at them all.
    """
    journal, is_open = Journal(parts), _of_split_labels(parts, labels)
    is_done, is_first = False, True
    while is_open.any() and not is_done:
        most = max(2 * (nodes := int(is_open.sum())), FEWEST_LINKS)
        stride = max(edge_count * nodes // len(labels) // most, 1) if is_first else 1
        work = partial(_sampled_links, labels, parts, is_open, most / max(edge_count, 1), stride)
        found = list(edges.map(work, changing=[journal], result_bytes=8 * most))
        is_open = _united(journal, labels, found)
        is_done = stride == 1 and all(len(ones) == count[0] for ones, _, count in found)
        is_first = False
    return parts


def _united(parts: Journal, labels: Array, links: list[Arrays]) -> Array:
    """Unite the parts that are linked, and mark the nodes whose label still has several."""
    with parts.compared():
        for ones, others, *_ in links:
            _unite(parts.values, ones, others)
        return _of_split_labels(parts.values, labels)


def _sampled_links(
    labels: Array, parts: Array, is_open: Array, share: float, stride: int, edges: Edges
) -> Arrays:
    """Return links for about a `share` of the edges, and how many were seen in all."""
    src, dst = (np.ascontiguousarray(ends[::stride]) for ends in edges[:2])
    ones, others = np.empty_like(src), np.empty_like(src)
    count = _all_links(src, dst, labels, parts, is_open, ones, others)
    step = int(count / (share * len(edges.src) + 1)) + 1
    return ones[:count:step].copy(), others[:count:step].copy(), np.array([count])


@compiled_without_refcounts
def _all_links(
    src: Array, dst: Array, labels: Array, parts: Array, is_open: Array, ones: Array, others: Array
) -> int:
    count = 0
    for edge in range(len(src)):
        one, other = src[edge], dst[edge]
        if is_open[one] and labels[one] == labels[other] and parts[one] != parts[other]:
            ones[count], others[count] = parts[one], parts[other]
            count += 1
    return count


@compiled
def _of_split_labels(parts: Array, labels: Array) -> Array:
    """Point each node straight at its part's lowest; mark those whose label has several parts."""
    counts = np.zeros(2 * len(labels), np.uint8)
    for node in range(len(parts)):
        parts[node] = parts[parts[node]]
        if parts[node] == node:
            counts[labels[node]] = min(counts[labels[node]] + 1, 2)
    is_open = np.empty(len(labels), np.bool_)
    for node in range(len(labels)):
        is_open[node] = counts[labels[node]] == 2
    return is_open


def _links(labels: Array, parts: Array, is_open: Array, block: Block) -> Arrays:
    return _first_links(block, labels, parts, is_open)


@compiled
def _first_links(block: Block, labels: Array, parts: Array, is_open: Array) -> Arrays:
    nodes, offsets, neighbours, _, _ = block
    ones, others, count = np.empty_like(nodes), np.empty_like(nodes), 0
    for row, node in enumerate(nodes):
        if not is_open[node]:
            continue
        first, stop = span(offsets, row, ALL_ARCS)
        for arc in range(first, stop):
            other = neighbours[arc]
            if labels[other] == labels[node] and parts[other] != parts[node]:
                ones[count], others[count] = parts[node], parts[other]
                count += 1
                break
    return ones[:count], others[:count]


@compiled
def _unite(above: Array, ones: Array, others: Array) -> None:
    """Union-find, with path halving. A node's parent is never higher than the node."""
    for link in range(len(ones)):
        one, other = _root(above, ones[link]), _root(above, others[link])
        above[max(one, other)] = min(one, other)


@compiled
def _root(above: Array, node: Any) -> Any:
    while above[node] != node:
        above[node] = above[above[node]]
        node = above[node]
    return node
