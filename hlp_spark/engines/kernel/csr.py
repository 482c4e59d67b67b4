"""Blocks of arcs in compressed sparse rows (CSR), and the steps that build them from edges.

An edge is two arcs: an out-arc in the row of its `src`, and an in-arc in the row of its `dst`.
Nodes go by their numbers, from 0. A block has the rows of a range of nodes.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts, inlined, prefetch
from hlp_spark.engines.kernel.arrays import Array, Arrays, absent, column
from hlp_spark.engines.kernel.sorting import sort

Side = tuple[int, int]
IN_ARCS, OUT_ARCS, ALL_ARCS = (0, 1), (1, 2), (0, 2)
"""Which of a row's three offsets bound the arcs in question."""

_HALF, _ONE, _LOW = np.uint64(32), np.uint64(1), np.uint64(2**32 - 1)
_AHEAD = np.uint64(32)
_ARCS_PER_NODE = 4  # what a node costs to visit, besides its arcs


class Block(NamedTuple):
    """The arcs of some nodes, as CSR.

    Row `r` is node `nodes[r]`. Its in-arcs start at `offsets[2r]`, and its out-arcs follow.

    `weights` is empty where every arc weighs 1. `counts` has the input edges behind each arc, and
    is empty where they follow from the weights: see `KernelGraph`.
    """

    nodes: Array
    offsets: Array
    neighbours: Array
    weights: Array
    counts: Array


class Edges(NamedTuple):
    """Edges between numbered nodes, perhaps with repeats and self-loops. Values as in `Block`."""

    src: Array
    dst: Array
    weights: Array
    counts: Array


def boundaries_of(degrees: Array, count: int) -> Array:
    """Return the first node of `count` blocks of about equal work, and one past the last node."""
    total = int(degrees.sum(dtype=np.int64)) + _ARCS_PER_NODE * len(degrees)
    shares = np.linspace(0, total, count + 1).astype(np.int64)
    boundaries = np.full(count + 1, len(degrees))
    _cut(column(degrees), shares, boundaries)
    return boundaries


@compiled_without_refcounts
def _cut(degrees: Array, shares: Array, boundaries: Array) -> None:
    """Start each block at the first node that brings the work so far above the block's share."""
    work = block = 0
    for node in range(len(degrees)):
        work += degrees[node] + _ARCS_PER_NODE
        while block < len(shares) - 1 and work > shares[block]:
            boundaries[block] = node
            block += 1


def routed(edges: Edges, boundaries: Array) -> Iterator[tuple[int, Arrays]]:
    """Yield each block's number and its share of the arcs: (packed ends, weights, counts)."""
    columns = tuple(
        np.empty(2 * len(values), kind)
        for values, kind in [
            (edges.src, np.uint64),
            (edges.weights, np.int64),
            (edges.counts, np.int64),
        ]
    )
    bounds = _route(*edges, boundaries, *columns)
    for block in np.flatnonzero(np.diff(bounds)):
        yield int(block), tuple(values[bounds[block] : bounds[block + 1]] for values in columns)


def built(number: int, boundaries: Array, shares: Sequence[Arrays]) -> Block:
    """Make a block of what `routed` gave it. Repeats are one arc, with their values added up."""
    kinds = np.uint64, np.int64, np.int64
    packed, weights, counts = (
        np.concatenate([absent(kind), *(share[place] for share in shares)], dtype=kind)
        for place, kind in enumerate(kinds)
    )
    packed, weights, counts = merged(packed, weights, counts)
    nodes = np.arange(boundaries[number], boundaries[number + 1], dtype=np.uint32)
    offsets, neighbours = np.zeros(2 * len(nodes) + 1, np.int64), np.empty(len(packed), np.uint32)
    _unpack(packed, 2 * boundaries[number], offsets, neighbours)
    return Block(nodes, offsets, neighbours, weights, counts)


def merged(packed: Array, weights: Array, counts: Array, *, count_repeats: bool = False) -> Arrays:
    """Sort pairs that are packed into 64 bits, and add up the values of equal ones.

    Without weights, equal pairs are one of weight 1, unless `count_repeats`.
    """
    packed, weights, counts = sort(packed, weights, counts)
    if count_repeats and not len(weights):
        weights = np.ones(len(packed), np.int64)
    size = _merge_repeats(packed, weights, counts)
    return packed[:size], _first(weights, size), _first(counts, size)


def _first(values: Array, size: int) -> Array:
    """A view would keep the whole array alive."""
    return values[:size].copy() if size < 0.9 * len(values) else values[:size]


@compiled
def _merge_repeats(packed: Array, weights: Array, counts: Array) -> Any:
    if len(packed) == 0:
        return 0
    last = np.uint64(0)
    for place in range(_ONE, np.uint64(len(packed))):
        is_repeat = packed[place] == packed[last]
        previous, last = last, last + np.uint64(not is_repeat)
        packed[last] = packed[place]
        if len(weights):
            weights[last] = weights[place] + weights[previous] * is_repeat
        if len(counts):
            counts[last] = counts[place] + counts[previous] * is_repeat
    return np.int64(last + _ONE)


@compiled
def _route(
    src: Array,
    dst: Array,
    weights: Array,
    counts: Array,
    boundaries: Array,
    packed: Array,
    arc_weights: Array,
    arc_counts: Array,
) -> Array:
    """Order the arcs by block, leaving out self-loops; return where each block's start."""
    shift = np.uint64(0)
    while boundaries[-1] >> shift > 16 * len(boundaries) + 1024:
        shift += _ONE
    # Looking up the block of a nearby node leaves little to search.
    nearby = np.searchsorted(boundaries, np.arange(0, boundaries[-1] + 1, 1 << shift), "right") - 1
    free = np.zeros(len(boundaries) + 1, np.int64)
    for is_counting in (True, False):
        for edge in range(len(src)):
            if src[edge] == dst[edge]:
                continue
            for is_out in range(2):
                node, other = (src[edge], dst[edge]) if is_out else (dst[edge], src[edge])
                block = np.uint64(nearby[np.uint64(node) >> shift] + 1)
                while node >= boundaries[block]:
                    block += _ONE
                if is_counting:
                    free[block + _ONE] += 1
                    continue
                place = np.uint64(free[block])
                free[block] += 1
                packed[place] = np.uint64(2 * np.int64(node) + is_out) << _HALF | np.uint64(other)
                if len(weights):
                    arc_weights[place] = weights[edge]
                if len(counts):
                    arc_counts[place] = counts[edge]
        if is_counting:
            free = np.cumsum(free)
    return free[:-1]


@compiled
def _unpack(packed: Array, first: int, offsets: Array, neighbours: Array) -> None:
    for arc in range(len(packed)):
        neighbours[arc] = packed[arc] & _LOW
        offsets[(packed[arc] >> _HALF) - np.uint64(first) + _ONE] = arc + 1
    for place in range(1, len(offsets)):
        offsets[place] = max(offsets[place], offsets[place - 1])


@inlined
def span(offsets: Array, row: Any, side: Side) -> tuple[np.uint64, np.uint64]:
    first = np.uint64(2) * np.uint64(row)
    start, stop = offsets[first + np.uint64(side[0])], offsets[first + np.uint64(side[1])]
    return np.uint64(start), np.uint64(stop)


def degrees(block: Block) -> Arrays:
    """Return the nodes; and each one's arcs, the weight of them all, and that of its out-arcs."""
    sums = block.offsets
    if len(block.weights):
        sums = np.concatenate([[0], np.cumsum(block.weights)])[block.offsets]
    arcs = np.diff(block.offsets[::2]).astype(np.uint32)
    return block.nodes, arcs, np.diff(sums[::2]), sums[2::2] - sums[1::2]


def rows_of(wanted: Array, block: Block) -> Arrays:
    """Return a block of the nodes that `wanted` marks, for propagation alone: it has no counts."""
    rows = np.flatnonzero(wanted[block.nodes])
    lengths = np.diff(block.offsets).reshape(-1, 2)[rows].ravel()
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    shifts = np.repeat(block.offsets[2 * rows] - offsets[:-1:2], np.diff(offsets[::2]))
    arcs = shifts + np.arange(len(shifts))
    weights = block.weights[arcs] if len(block.weights) else absent()
    return block.nodes[rows], offsets, block.neighbours[arcs], weights, absent()


def degrees_at(wanted: Array, side: Side, block: Block) -> Arrays:
    """Return the block's nodes that `wanted` marks, and how many arcs each has on one side."""
    rows = np.flatnonzero(wanted[block.nodes])
    return block.nodes[rows], block.offsets[2 * rows + side[1]] - block.offsets[2 * rows + side[0]]


def neighbours_of(wanted: Array, block: Block) -> Arrays:
    """Return the distinct neighbours of the block's nodes that `wanted` marks."""
    return (np.unique(Block(*rows_of(wanted, block)).neighbours),)


def inside(labels: Array, block: Block) -> Block:
    """Return the block with only the arcs inside a label, for propagation alone."""
    offsets, neighbours, weights = map(np.empty_like, block[1:4])
    size = _keep_inside(block, labels, offsets, neighbours, weights)
    return Block(block.nodes, offsets, _first(neighbours, size), _first(weights, size), absent())


@compiled_without_refcounts
def _keep_inside(
    block: Block, labels: Array, offsets: Array, neighbours: Array, weights: Array
) -> Any:
    size = np.uint64(0)
    for half in range(len(offsets) - 1):
        offsets[half], own = size, labels[block.nodes[half // 2]]
        for arc in range(np.uint64(block.offsets[half]), np.uint64(block.offsets[half + 1])):
            prefetch(labels, block.neighbours[min(arc + _AHEAD, np.uint64(len(neighbours) - 1))])
            neighbours[size] = block.neighbours[arc]
            if len(weights):
                weights[size] = block.weights[arc]
            size += np.uint64(labels[block.neighbours[arc]] == own)
    offsets[-1] = size
    return np.int64(size)
