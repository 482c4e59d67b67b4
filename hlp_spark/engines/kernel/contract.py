"""The parts of the paper's Algorithm 2: numbering the communities, and adding up their edges."""

from typing import NamedTuple

import numpy as np

from hlp_spark.compiled.decorators import compiled, prefetch
from hlp_spark.engines.kernel.arrays import Array, Arrays, absent, sum_by
from hlp_spark.engines.kernel.csr import OUT_ARCS, Block, Edges, inside, merged, span
from hlp_spark.engines.kernel.nodes import Nodes
from hlp_spark.engines.kernel.sorting import sort

_HALF = np.uint64(32)


class Merging(NamedTuple):
    """Which nodes a contraction merges, and what kind of graph it is: see `KernelGraph`."""

    parents: Array
    directed: bool
    weighted: bool


def communities(nodes: Nodes, groups: Array, count: int, by_size: bool) -> Arrays:
    """Return each node's community, by number; and each community's top node, and its key.

    `groups` are from `numbering.in_order_of_use`. For `by_size`, see `Graph.contract`. The keys
    rise with the numbers either way.
    """
    firsts, tops = _firsts_and_tops(groups, count, nodes.top_volume, nodes.top_key)
    if not by_size:
        return groups, tops, nodes.node[firsts]
    _, order = sort(nodes.top_key[tops], np.arange(count))
    sizes = sum_by(groups, nodes.size, count)
    _, order = sort((sizes.max(initial=0) - sizes)[order], order)  # equals keep their order
    numbers = np.empty(count, np.uint32)
    numbers[order] = np.arange(count)
    return numbers.take(groups), tops[order], np.arange(count, dtype=np.int64)


def supernodes(nodes: Nodes, parents: Array, tops: Array, keys: Array, cut_weights: Array) -> Nodes:
    """`cut_weights` has the weight of each community's edges to the others."""
    count = len(tops)
    volume = sum_by(parents, nodes.volume, count)
    return Nodes(
        node=keys,
        size=sum_by(parents, nodes.size, count),
        internal=(volume - cut_weights) // 2,
        volume=volume,
        out_volume=None if nodes.out_volume is None else sum_by(parents, nodes.out_volume, count),
        top_member=nodes.top_member.take(tops),
        top_key=nodes.top_key[tops],
        top_volume=nodes.top_volume[tops],
        pins=None if nodes.pins is None else sum_by(parents, nodes.pins, count),
        part_weight=None if nodes.part_weight is None else nodes.part_weight[tops],
    )


def superedges(merging: Merging, block: Block) -> Edges:
    """Return a block's edges between communities, added up by pair of them: the paper's Eq. 2."""
    parents, directed, weighted = merging
    most = int((block.offsets[2::2] - block.offsets[1::2]).sum())
    packed = np.empty(most + 1, np.uint64)
    arcs = np.empty(most + 1, np.int64) if len(block.weights) else absent()
    count = _between(block, parents, directed, packed, arcs)
    weights, counts = block.weights[arcs[:count]], absent()
    if weighted:
        counts = block.counts[arcs[:count]] if len(block.counts) else np.ones(count, np.int64)
    packed, weights, counts = merged(packed[:count], weights, counts, count_repeats=True)
    return Edges((packed >> _HALF).astype(np.uint32), packed.astype(np.uint32), weights, counts)


def edges_inside(labels: Array, weighted: bool, block: Block) -> Edges:
    """Return the edges of an input graph's block whose ends share a label."""
    inner = inside(labels, block)
    lengths = np.diff(inner.offsets)
    is_out = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
    weights = inner.weights[is_out] if weighted else absent()
    return Edges(np.repeat(inner.nodes, lengths[1::2]), inner.neighbours[is_out], weights, absent())


@compiled
def _firsts_and_tops(labels: Array, count: int, volumes: Array, keys: Array) -> Arrays:
    """Return each label's first node, and the one of highest volume and then least key."""
    firsts, tops, seen = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for node, label in enumerate(labels):
        if label == seen:
            firsts[label] = tops[label] = node
            seen += 1
        elif (volumes[node], keys[tops[label]]) > (volumes[tops[label]], keys[node]):
            tops[label] = node
    return firsts, tops


@compiled
def _between(block: Block, parents: Array, directed: bool, packed: Array, arcs: Array) -> int:
    nodes, offsets, neighbours, _, _ = block
    count = np.uint64(0)
    for row, node in enumerate(nodes):
        if row + 2 < len(nodes):
            first, stop = span(offsets, row + 2, OUT_ARCS)
            for arc in range(first, min(stop, first + np.uint64(32))):
                prefetch(parents, neighbours[arc])
        first, stop = span(offsets, row, OUT_ARCS)
        for arc in range(first, stop):
            src, dst = np.uint64(parents[node]), np.uint64(parents[neighbours[arc]])
            if not directed:
                src, dst = min(src, dst), max(src, dst)
            packed[count] = src << _HALF | dst
            if len(arcs):
                arcs[count] = arc
            count += np.uint64(src != dst)
    return int(count)
