"""One sub-round on one block: who moves, and where to. The moves are those that the joins make.

A label is a number here, and `label_keys` has the long that the joins know it by. Votes are tallied
in a hash table sized by degree, so a thread's memory does not depend on the number of nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from hlp_spark.engines.kernel.block import Block, Side, span
from hlp_spark.engines.kernel.compiled import (
    GOLDEN_RATIO,
    SPARK_SEED,
    Array,
    Arrays,
    compiled,
    prefetch,
    xxhash64,
)

_FEWEST_SLOTS = 2048  # so sparse that a probe nearly always hits, and small enough for L1 cache
_ONE = np.uint64(1)


class Voting(NamedTuple):
    """Who votes, and for what. `loyal` is as in `Graph.propagate_frontier`, and may be absent."""

    keys: Array
    labels: Array
    label_keys: Array
    loyal: Array
    side: Side
    weighted: bool
    keep: bool


class Gains(NamedTuple):
    """What a move depends on besides the votes: see `algorithm.gain`.

    Each pair has a figure of the nodes, and its totals by label. `sizes` is absent without a
    `max_size`, and the volumes unless under modularity. No label leaves its part of `within`.
    """

    sizes: tuple[Array, Array]
    leaving: tuple[Array, Array]
    entering: tuple[Array, Array]
    within: Array
    reward: float
    resolution: float
    max_size: int


class Turn(NamedTuple):
    """The nodes that move in a sub-round: the `active` ones whose hash falls in its group."""

    active: Array
    salt: int
    group: int
    groups: int


def moves(voting: Voting, gains: Gains | None, turn: Turn, block: Block) -> Arrays:
    """Return the block's nodes that ask for another label, and those labels."""
    rows = _movers(block.nodes, voting.keys, turn)
    if gains is None:
        return best_labels(block, rows, turn.salt, voting)
    return best_gains(block, rows, turn.salt, voting, gains)


@compiled
def _movers(nodes: Array, keys: Array, turn: Turn) -> Array:
    active, salt, group, groups = turn
    rows, count = np.empty(len(nodes), np.uint32), np.uint64(0)
    for row in range(len(nodes)):
        rows[count] = row
        count += np.uint64(active[nodes[row]])
    start, kept = xxhash64(salt, SPARK_SEED), np.uint64(0)
    is_power_of_two = groups & (groups - 1) == 0
    for row in rows[:count]:
        drawn = xxhash64(keys[nodes[row]], start)
        rows[kept] = row
        kept += np.uint64((drawn & (groups - 1) if is_power_of_two else drawn % groups) == group)
    return rows[:kept]


@compiled
def best_labels(block: Block, rows: Array, salt: int, voting: Voting) -> Arrays:
    """Each node asks for the label with most votes: the paper's Eq. 1."""
    nodes, offsets, neighbours, weights, _ = block
    keys, labels, label_keys, loyal, side, weighted, keep = voting
    weighted = weighted and len(weights) > 0
    seen, candidates, tallies, askers, asked = _workspace(offsets, rows, side)
    start, count = xxhash64(salt, SPARK_SEED), 0

    for place, row in enumerate(rows):
        _look_ahead(offsets, neighbours, labels, rows, place, side)
        node = nodes[row]
        first, stop = span(offsets, row, side)
        own, own_votes, total, degree = labels[node], 0, 0, stop - first
        for arc in range(degree):
            seen[arc] = label = labels[neighbours[first + arc]]
            vote = weights[first + arc] if weighted else 1
            own_votes += vote * (label == own)
            total += vote
        others = total - own_votes
        if len(loyal) and loyal[node]:
            own_votes += total // 2
        if others == 0 or (keep and own_votes >= others):
            continue

        mask, top = _mask(degree), 0
        for arc in range(degree):
            label = seen[arc]
            seen[arc] = slot = _slot(candidates, tallies, label, mask)
            candidates[slot] = label
            tallies[slot] += weights[first + arc] if weighted else 1
            top = max(top, tallies[slot])

        tied = np.uint64(0)
        for arc in range(degree):
            slot = np.uint64(seen[arc])
            seen[tied] = candidates[slot]
            tied += np.uint64(tallies[slot] == top)
            tallies[slot] = 0
        if not (keep and own_votes >= top):
            askers[count] = node
            asked[count] = _break_tie(seen, tied, label_keys, xxhash64(keys[node], start))
            count += asked[count] != own
    return askers[:count], asked[:count]


@compiled
def best_gains(block: Block, rows: Array, salt: int, voting: Voting, gains: Gains) -> Arrays:
    """Each node asks for the label of highest gain, among those that have room for it."""
    nodes, offsets, neighbours, weights, _ = block
    keys, labels, label_keys, loyal, side, weighted, keep = voting
    (sizes, label_sizes), (outs, label_outs), (ins, label_ins) = gains[:3]
    within, reward, resolution, max_size = gains[3:]
    weighted = weighted and len(weights) > 0
    seen, candidates, tallies, askers, asked = _workspace(offsets, rows, side)
    start, count = xxhash64(salt, SPARK_SEED), 0

    for place, row in enumerate(rows):
        _look_ahead(offsets, neighbours, labels, rows, place, side)
        node = nodes[row]
        first, stop = span(offsets, row, side)
        own, own_votes, total, degree = labels[node], 0, 0, stop - first
        for arc in range(degree):
            seen[arc] = label = labels[neighbours[first + arc]]
            vote = weights[first + arc] if weighted else 1
            own_votes += vote * (label == own)
            total += vote
        others = total - own_votes
        if len(loyal) and loyal[node]:
            own_votes += total // 2
        best, leaving, entering = float(own_votes) * reward, 0, 0
        if len(outs):
            leaving, entering = outs[node], ins[node]
            rest = label_outs[own] - leaving, label_ins[own] - entering
            best -= _penalty(leaving, entering, *rest) * resolution
        if others == 0 or float(others) * reward < best:  # no other label gains more than its votes
            continue

        mask, used = _mask(degree), np.uint64(0)
        for arc in range(degree):
            label = seen[arc]
            vote = (weights[first + arc] if weighted else 1) * (label != own)
            seen[used] = slot = _slot(candidates, tallies, label, mask)
            used += np.uint64((tallies[slot] == 0) & (vote > 0))
            candidates[slot] = label
            tallies[slot] += vote
            prefetch(label_outs, label)

        tied, is_own_tied = np.uint64(0), True
        for number in range(used):
            label, score = candidates[seen[number]], float(tallies[seen[number]]) * reward
            tallies[seen[number]] = 0
            if score < best:
                continue
            if len(outs):
                score -= (
                    _penalty(leaving, entering, label_outs[label], label_ins[label]) * resolution
                )
            if score < best or (len(within) and within[label] != within[node]):
                continue
            if len(sizes) and label_sizes[label] + sizes[node] > max_size:
                continue
            if score > best:
                best, tied, is_own_tied = score, np.uint64(0), False
            seen[tied] = label
            tied += _ONE
        if tied > 0 and not (keep and is_own_tied):
            seen[tied] = own
            tied += np.uint64(is_own_tied)
            askers[count] = node
            asked[count] = _break_tie(seen, tied, label_keys, xxhash64(keys[node], start))
            count += asked[count] != own
    return askers[:count], asked[:count]


@compiled
def _penalty(leaving: int, entering: int, label_leaving: int, label_entering: int) -> float:
    return float(leaving) * float(label_entering) + float(entering) * float(label_leaving)


@compiled
def _workspace(offsets: Array, rows: Array, side: Side) -> Any:
    """Return room for a row's labels; a hash table's labels and tallies; and room for the moves."""
    widest = np.uint64(0)
    for row in rows:
        first, stop = span(offsets, row, side)
        widest = max(widest, stop - first)
    slots = _mask(widest) + _ONE
    seen, candidates = np.empty(widest + _ONE, np.uint32), np.zeros(slots, np.uint32)
    return seen, candidates, np.zeros(slots, np.int64), np.empty_like(rows), np.empty_like(rows)


@compiled
def _look_ahead(
    offsets: Array, neighbours: Array, labels: Array, rows: Array, place: int, side: Side
) -> None:
    """Fetch what later rows need. Waiting for memory is most of the cost of a large graph."""
    if place + 8 < len(rows):
        first, _ = span(offsets, rows[place + 8], side)
        prefetch(neighbours, first)
        prefetch(neighbours, first + np.uint64(16))
        if len(labels) > 1 << 18:
            first, stop = span(offsets, rows[place + 2], side)
            for arc in range(first, min(stop, first + np.uint64(64))):
                prefetch(labels, neighbours[arc])


@compiled
def _mask(degree: np.uint64) -> np.uint64:
    slots = np.uint64(_FEWEST_SLOTS)
    while slots < degree + degree:
        slots += slots
    return slots - _ONE


@compiled
def _slot(candidates: Array, tallies: Array, label: Any, mask: np.uint64) -> np.uint64:
    """Return the label's slot. A slot is free while its tally is 0."""
    slot = (np.uint64(label) * GOLDEN_RATIO >> np.uint64(32)) & mask
    while min(np.int64(candidates[slot] ^ label), tallies[slot]) != 0:
        slot = (slot + _ONE) & mask
    return slot


@compiled
def _break_tie(labels: Array, count: np.uint64, label_keys: Array, node_hash: int) -> Any:
    best = labels[0]
    if count > 1:
        highest = xxhash64(label_keys[best], node_hash)
        for place in range(_ONE, count):
            drawn = xxhash64(label_keys[labels[place]], node_hash)
            best = labels[place] if drawn > highest else best
            highest = max(drawn, highest)
    return best
