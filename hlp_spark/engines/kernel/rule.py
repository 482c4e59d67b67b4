"""One sub-round on one block: who moves, and where to. The moves are those that the joins make.

A label is a number here, and `label_keys` has the long that the joins know it by. Votes are tallied
in a hash table sized by degree, so a thread's memory does not depend on the number of nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from hlp_spark.algorithm.gain import ALONE
from hlp_spark.compiled.decorators import compiled, compiled_without_refcounts, inlined, prefetch
from hlp_spark.compiled.xxhash import SPARK_SEED, xxhash64
from hlp_spark.engines.kernel.arrays import Array, Arrays
from hlp_spark.engines.kernel.csr import Block, Side, span
from hlp_spark.engines.kernel.tallies import mask_for, slot_of, slots_for

_LABELS_IN_CACHE = 1 << 18
_ROWS_AT_ONCE = 1024
_ONE, _TWO = np.uint64(1), np.uint64(2)


class Voting(NamedTuple):
    """Who votes, and for what. `inertia` is as in `Graph.propagate_frontier`, and may be absent."""

    keys: Array
    labels: Array
    label_keys: Array
    inertia: Array
    side: Side
    weighted: bool
    keep: bool


class ScoreInputs(NamedTuple):
    """What a move depends on besides the votes: see `algorithm.gain`.

    Each of the three tuples has a value for each node, and those values' sum for each label. Under
    `cpm` the volumes are the sizes. They are absent without an objective, and `sizes` is without a
    limit on them. `min_size` is 0 unless the step absorbs.
    Each node has an empty label of its own, from number `first_empty_label` on, unless that is 0.
    `part_weights` is absent but in `Graph.subgraphs`. For `queues`, see `Options.limits_density`.
    """

    sizes: tuple[Array, Array]
    out_volume: tuple[Array, Array]
    in_volume: tuple[Array, Array]
    reward: float
    resolution: float
    max_size: int
    min_size: int
    first_empty_label: int
    part_weights: Array
    queues: bool


class SubRound(NamedTuple):
    """The nodes that move in a sub-round: the `active` ones whose hash falls in its group."""

    active: Array
    salt: int
    group: int
    groups: int


def moves(voting: Voting, gains: ScoreInputs | None, sub_round: SubRound, block: Block) -> Arrays:
    """Return the block's nodes that ask for another label; those labels; and, only under
    `Options.limits_density`, by how much each beats its node's own label."""
    if gains is None:
        return _moves_by_votes(voting, sub_round, block)
    return _moves_by_gains(voting, gains, sub_round, block)


# Each of these two is a single compiled call, as threads queue for the GIL after every call.
@compiled
def _moves_by_votes(voting: Voting, sub_round: SubRound, block: Block) -> Arrays:
    rows = _rows_with_turn(block.nodes, voting.keys, sub_round)
    space = _workspace(block.offsets, rows, voting)
    count = best_labels(block, rows, sub_round.salt, voting, space)
    moving_nodes, target_labels, gain_margins = space[4:]
    return moving_nodes[:count], target_labels[:count], gain_margins[:0]


@compiled
def _moves_by_gains(
    voting: Voting, gains: ScoreInputs, sub_round: SubRound, block: Block
) -> Arrays:
    rows = _rows_with_turn(block.nodes, voting.keys, sub_round)
    space = _workspace(block.offsets, rows, voting)
    count = best_gains(block, rows, sub_round.salt, voting, gains, space)
    moving_nodes, target_labels, gain_margins = space[4:]
    return moving_nodes[:count], target_labels[:count], gain_margins[: count * gains.queues]


@compiled
def _rows_with_turn(nodes: Array, keys: Array, sub_round: SubRound) -> Array:
    """The hashes have a loop of their own, so that the processor works out several at once."""
    active, salt, group, groups = sub_round
    start, kept = xxhash64(salt, SPARK_SEED), np.uint64(0)
    found = np.empty(len(nodes) + 1, np.uint32)
    rows, drawn = np.empty(_ROWS_AT_ONCE, np.uint32), np.empty(_ROWS_AT_ONCE, np.int64)
    for first in range(0, len(nodes), _ROWS_AT_ONCE):
        count = np.uint64(0)
        for row in range(np.uint64(first), np.uint64(min(first + _ROWS_AT_ONCE, len(nodes)))):
            rows[count] = row
            count += np.uint64(active[nodes[row]])
        for place in range(count):
            drawn[place] = keys[nodes[rows[place]]]
        for place in range(count):
            drawn[place] = xxhash64(drawn[place], start)
        for place in range(count):
            found[kept] = rows[place]
            own = drawn[place] % groups if groups & (groups - 1) else drawn[place] & (groups - 1)
            kept += np.uint64(own == group)
    return found[:kept]


@compiled_without_refcounts
def best_labels(block: Block, rows: Array, salt: int, voting: Voting, space: Arrays) -> int:
    """Each node asks for the label with most votes: the paper's Eq. 1."""
    seen, _, candidates, tallies, moving_nodes, target_labels, _ = space
    count = 0
    for place, row in enumerate(rows):
        node = block.nodes[row]
        first, degree, own_votes, others = _neighbours_labels(block, rows, place, voting, seen)
        if others == 0 or (voting.keep and own_votes >= others):
            continue

        mask, top = mask_for(degree, len(voting.label_keys)), 0
        for arc in range(degree):
            label = seen[arc]
            seen[arc] = slot = slot_of(candidates, tallies, label, mask)
            candidates[slot] = label
            tallies[slot] += _vote(block, first + arc, voting)
            top = max(top, tallies[slot])

        tied = np.uint64(0)
        for arc in range(degree):
            slot = np.uint64(seen[arc])
            seen[tied] = candidates[slot]
            tied += np.uint64(tallies[slot] == top)
            tallies[slot] = 0
        if not (voting.keep and own_votes >= top):
            moving_nodes[count], target_labels[count] = (
                node,
                _break_tie(seen, tied, node, salt, voting),
            )
            count += target_labels[count] != voting.labels[node]
    return count


@compiled_without_refcounts
def best_gains(
    block: Block, rows: Array, salt: int, voting: Voting, gains: ScoreInputs, space: Arrays
) -> int:
    """Each node asks for the label of highest gain, among those that have room for it."""
    (sizes, label_sizes), (outs, label_outs), (ins, label_ins) = gains[:3]
    plain_reward, resolution, max_size, min_size, first_empty_label, part_weights, _ = gains[3:]
    seen, scores, candidates, tallies, moving_nodes, target_labels, gain_margins = space
    count = 0
    for place, row in enumerate(rows):
        node = block.nodes[row]
        first, degree, own_votes, others = _neighbours_labels(block, rows, place, voting, seen)
        reward = plain_reward * float(part_weights[node]) if len(part_weights) else plain_reward
        own, own_score, out_volume, in_volume = voting.labels[node], float(own_votes) * reward, 0, 0
        if len(outs):
            out_volume, in_volume = outs[node], ins[node]
            rest = label_outs[own] - out_volume, label_ins[own] - in_volume
            own_score -= penalty(out_volume, in_volume, *rest) * resolution
        if min_size:
            own_score = -np.inf if label_sizes[own] < min_size else np.inf
        may_leave = (
            first_empty_label > 0
            and own_score <= ALONE
            and label_outs[first_empty_label + node] + label_ins[first_empty_label + node] == 0
        )
        if (others == 0 and not may_leave) or float(others) * reward < own_score:
            continue  # no gain is above its votes

        mask, used = mask_for(degree, len(voting.label_keys)), np.uint64(0)
        for arc in range(degree):
            label = seen[arc]
            vote = _vote(block, first + arc, voting) * (label != own)
            seen[used] = slot = slot_of(candidates, tallies, label, mask)
            used += np.uint64((tallies[slot] == 0) & (vote > 0))
            candidates[slot] = label
            tallies[slot] += vote
            prefetch(label_outs, label)

        best, leader, ties = own_score, own, 0
        for number in range(used):
            label, score = candidates[seen[number]], float(tallies[seen[number]]) * reward
            tallies[seen[number]] = 0
            if len(outs):
                cost = penalty(out_volume, in_volume, label_outs[label], label_ins[label])
                score -= cost * resolution
            if len(sizes):
                score = score if label_sizes[label] + sizes[node] <= max_size else -np.inf
            leader, ties = (label, 0) if score > best else (leader, ties + (score == best))
            seen[number], scores[number], best = label, score, max(best, score)
        if may_leave:
            seen[used], scores[used], best = first_empty_label + node, ALONE, max(best, ALONE)
            used, ties = used + _ONE, 1
        if voting.keep and own_score == best:
            continue

        if ties:
            seen[used], scores[used], tied = own, own_score, np.uint64(0)
            for number in range(used + _ONE):
                seen[tied] = seen[number]
                tied += np.uint64(scores[number] == best)
            leader = _break_tie(seen, tied, node, salt, voting)
        moving_nodes[count], target_labels[count] = node, leader
        gain_margins[count] = best - own_score
        count += target_labels[count] != own
    return count


@inlined
def _neighbours_labels(block: Block, rows: Array, place: int, voting: Voting, seen: Array) -> Any:
    """Put a mover's neighbours' labels in `seen`. Return its first arc, its number of arcs, the
    votes for its own label, and those for all others."""
    _look_ahead(block, rows, place, voting)
    node = block.nodes[rows[place]]
    first, stop = span(block.offsets, rows[place], voting.side)
    own, own_votes, degree = voting.labels[node], 0, stop - first
    total: Any = 0
    for arc in range(degree):
        seen[arc] = label = voting.labels[block.neighbours[first + arc]]
        vote = _vote(block, first + arc, voting)
        own_votes += vote * (label == own)
        total += vote
    bonus = total // 2 if len(voting.inertia) and voting.inertia[node] else 0
    return first, degree, own_votes + bonus, total - own_votes


@inlined
def _vote(block: Block, arc: np.uint64, voting: Voting) -> Any:
    return block.weights[arc] if voting.weighted and len(block.weights) else 1


@inlined
def penalty(out_volume: int, in_volume: int, label_out: int, label_in: int) -> float:
    return float(out_volume) * float(label_in) + float(in_volume) * float(label_out)


@compiled
def _workspace(offsets: Array, rows: Array, voting: Voting) -> Any:
    """Return room for a row's labels and their scores; for a hash table; and for the moves."""
    widest = np.uint64(0)
    for row in rows:
        first, stop = span(offsets, row, voting.side)
        widest = max(widest, stop - first)
    slots = slots_for(widest, len(voting.label_keys))
    seen, scores = np.empty(widest + _TWO, np.uint32), np.empty(widest + _TWO)
    candidates, tallies = np.zeros(slots, np.uint32), np.zeros(slots, np.int64)
    moving_nodes, target_labels, gain_margins = (
        np.empty_like(rows),
        np.empty_like(rows),
        np.empty(len(rows)),
    )
    return seen, scores, candidates, tallies, moving_nodes, target_labels, gain_margins


@inlined
def _look_ahead(block: Block, rows: Array, place: int, voting: Voting) -> None:
    """Fetch what later rows need. Waiting for memory is most of the cost of a large graph."""
    if place + 12 < len(rows):
        first, _ = span(block.offsets, rows[place + 12], voting.side)
        prefetch(block.neighbours, first)
        prefetch(block.neighbours, first + np.uint64(16))
        if len(voting.labels) > _LABELS_IN_CACHE:
            first, stop = span(block.offsets, rows[place + 3], voting.side)
            for arc in range(first, min(stop, first + np.uint64(64))):
                prefetch(voting.labels, block.neighbours[arc])


@inlined
def _break_tie(labels: Array, count: np.uint64, node: Any, salt: int, voting: Voting) -> Any:
    best = labels[0]
    if count > 1:
        node_hash = xxhash64(voting.keys[node], xxhash64(salt, SPARK_SEED))
        highest = xxhash64(voting.label_keys[best], node_hash)
        for place in range(_ONE, count):
            drawn = xxhash64(voting.label_keys[labels[place]], node_hash)
            best = labels[place] if drawn > highest else best
            highest = max(drawn, highest)
    return best
