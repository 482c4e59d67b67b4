"""Moves that depend on a label's totals: under modularity, or with `max_size`.

`shares` has a row (size, out-volume, in-volume) for each node, and `totals` its sums by label.
"""

import numpy as np

from hlp_spark.engines.kernel.kernel import (
    Adjacency,
    Array,
    compiled,
    first_slot,
    luckiest,
    slot_count,
)

_SIZE, _OUT, _IN = range(3)


@compiled
def best_gains(
    movers: Array,
    draws: Array,
    arcs: Adjacency,
    labels: Array,
    label_keys: Array,
    keep: bool,
    shares: Array,
    totals: Array,
    reward: float,
    resolution: float,
    max_size: int,
) -> Array:
    """Return the label that each mover asks for, by the score of `gain`."""
    offsets, neighbours, votes = arcs
    widest = 0
    for node in movers:
        widest = max(widest, offsets[node + 1] - offsets[node])
    candidates = np.zeros(slot_count(widest), np.uint32)
    tallies = np.zeros(slot_count(widest), np.int64)
    used = np.empty(widest, np.uint64)
    tied = np.empty(widest + 1, np.uint32)
    chosen = np.empty(len(movers), np.uint32)

    for place, node in enumerate(movers):
        own, own_votes, heard = labels[node], 0, 0
        mask = np.uint64(slot_count(offsets[node + 1] - offsets[node]) - 1)
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            label, vote = labels[neighbours[arc]], votes[arc] if len(votes) else 1
            if label == own or vote == 0:
                own_votes += vote
                continue
            slot = first_slot(label, mask)
            while tallies[slot] != 0 and candidates[slot] != label:
                slot = (slot + np.uint64(1)) & mask
            used[heard] = slot
            heard += tallies[slot] == 0
            candidates[slot] = label
            tallies[slot] += vote

        size, leaving, entering = shares[node, _SIZE], shares[node, _OUT], shares[node, _IN]
        penalty = _penalty(
            leaving, entering, totals[own, _OUT] - leaving, totals[own, _IN] - entering
        )
        best = float(own_votes) * reward - penalty * resolution
        tied[0], ties = own, 1
        for slot in used[:heard]:
            label, tally = candidates[slot], tallies[slot]
            tallies[slot] = 0
            if float(tally) * reward < best or totals[label, _SIZE] + size > max_size:
                continue
            penalty = _penalty(leaving, entering, totals[label, _OUT], totals[label, _IN])
            score = float(tally) * reward - penalty * resolution
            if score > best:
                best, ties = score, 0
            if score == best:
                tied[ties] = label
                ties += 1
        if keep and tied[0] == own:
            ties = 1
        chosen[place] = luckiest(tied, np.uint64(ties), label_keys, draws[place])
    return chosen


@compiled
def _penalty(leaving: int, entering: int, label_leaving: int, label_entering: int) -> float:
    return float(leaving) * float(label_entering) + float(entering) * float(label_leaving)


def refused(
    movers: Array, draws: Array, chosen: Array, held: Array, sizes: Array, room: Array
) -> Array:
    """Return the places of the newcomers for whom a label, filled by lot, has no `room` left."""
    places = np.flatnonzero(chosen != held)
    places = places[np.lexsort((draws[places], chosen[places]))]
    labels, entering = chosen[places], sizes[movers[places]]
    running = np.cumsum(entering)
    before = (running - entering)[np.searchsorted(labels, labels)]
    return np.compress(running - before > room[places], places)


@compiled
def transfer(movers: Array, chosen: Array, labels: Array, shares: Array, totals: Array) -> None:
    """Change the totals to what they are once the movers hold their chosen labels."""
    for place, node in enumerate(movers):
        if chosen[place] != labels[node]:
            for column in range(3):
                totals[labels[node], column] -= shares[node, column]
                totals[chosen[place], column] += shares[node, column]


@compiled
def wake(arcs: Adjacency, idle: Array, patience: int) -> None:
    """Give one more turn to each resting node at the end of an arc from one that moved lately."""
    offsets, neighbours, votes = arcs
    for node in np.flatnonzero(idle < patience):
        for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node + 1])):
            if len(votes) == 0 or votes[arc] > 0:
                idle[neighbours[arc]] = min(idle[neighbours[arc]], patience - 1)
