"""Contraction without sorting, for a graph whose rows are all in one process.

Each supernode's row is added up from the rows of its members, in a hash table. On the executors
the members are in different blocks, so there `contract.superedges` and a shuffle do this work.
"""

from typing import Any, NamedTuple

import numpy as np

from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts, inlined, prefetch
from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.engines.kernel.contract import Merging
from hlp_spark.engines.kernel.csr import ALL_ARCS, Block, span
from hlp_spark.engines.kernel.tallies import mask_for, slot_of, slots_for

_ONE = np.uint64(1)


class Members(NamedTuple):
    """All nodes in the order of their supernodes, and the place at which each supernode's start."""

    nodes: Array
    starts: Array


@compiled
def members_of(parents: Array, count: int) -> Members:
    starts, nodes = np.zeros(count + 2, np.uint32), np.empty_like(parents)
    for parent in parents:
        starts[parent + 2] += 1
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for node, parent in enumerate(parents):
        nodes[starts[parent + 1]] = node
        starts[parent + 1] += 1
    return Members(nodes, starts[:-1])


def gathered(
    whole: Block, merging: Merging, members: Members, degrees: Array, part: range
) -> Block:
    """Return the rows of some supernodes, which have at most `degrees`. `whole` has every row."""
    most = degrees[part.start : part.stop]
    size = int(most.sum()) + 1
    block = Block(
        np.arange(part.start, part.stop, dtype=np.uint32),
        np.zeros(2 * len(part) + 1, np.int64),
        np.empty(size, np.uint32),
        np.empty(size, np.int64),
        np.empty(size * merging.weighted, np.int64),
    )
    table = _table(np.uint64(most.max(initial=0)), len(degrees), merging.weighted)
    _gather(whole, merging, members, degrees, table, block)
    return Block(block.nodes, block.offsets, *(some[: block.offsets[-1]] for some in block[2:]))


@compiled
def _table(widest: np.uint64, labels: int, weighted: bool) -> Arrays:
    """Return the slots in use; and each slot's neighbour, input edges and any weight."""
    slots = np.int64(slots_for(widest + _ONE, labels))
    used, held = np.empty(np.int64(widest) + 2, np.uint32), np.zeros(slots, np.uint32)
    return used, held, np.zeros(slots, np.int64), np.zeros(slots * weighted, np.int64)


@compiled_without_refcounts
def _gather(
    whole: Block, merging: Merging, members: Members, degrees: Array, table: Arrays, block: Block
) -> None:
    """Of an undirected supergraph's arcs, the out-arcs are those to higher numbers."""
    used, held, counts, weights = table
    size = np.uint64(0)
    for row, own in enumerate(block.nodes):
        mask, found = mask_for(np.uint64(degrees[own] + 1), len(degrees)), np.uint64(0)
        for half in range(2):
            if merging.directed or half == 0:
                side = (half, half + 1) if merging.directed else ALL_ARCS
                found = _added_up(whole, merging, members, own, side, mask, table)
            is_last = merging.directed or half == 1
            for slot in used[:found]:
                block.neighbours[size] = other = held[slot]
                block.weights[size] = weights[slot] if merging.weighted else counts[slot]
                if merging.weighted:
                    block.counts[size] = counts[slot]
                is_kept = other != own if merging.directed else other > own if half else other < own
                size += np.uint64(is_kept)
                if is_last:
                    counts[slot] = 0
                    if merging.weighted:
                        weights[slot] = 0
            block.offsets[2 * row + half + 1] = size


@inlined
def _added_up(
    whole: Block, merging: Merging, members: Members, own: Any, side: Any, mask: Any, table: Arrays
) -> np.uint64:
    """Put one side of a supernode's arcs in the table, and return how many slots that takes."""
    (used, held, counts, weights), parents, found = table, merging.parents, np.uint64(0)
    edges = whole.counts if merging.weighted else whole.weights
    for place in range(members.starts[own], members.starts[own + 1]):
        _look_ahead(whole, members.nodes, place)
        first, stop = span(whole.offsets, members.nodes[place], side)
        for arc in range(first, stop):
            other = parents[whole.neighbours[arc]]
            used[found] = slot = slot_of(held, counts, other, mask)
            found += np.uint64(counts[slot] == 0)
            held[slot] = other
            counts[slot] += edges[arc] if len(edges) else 1
            if merging.weighted:
                weights[slot] += whole.weights[arc]
    return found


@inlined
def _look_ahead(whole: Block, nodes: Array, place: int) -> None:
    """The members' rows lie anywhere in memory."""
    if place + 12 < len(nodes):
        prefetch(whole.offsets, 2 * np.int64(nodes[place + 12]))
        first, _ = span(whole.offsets, nodes[place + 4], ALL_ARCS)
        prefetch(whole.neighbours, first)
        prefetch(whole.weights, first)
