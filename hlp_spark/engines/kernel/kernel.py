"""The compiled loops. They release the GIL, so plain threads run them in parallel.

Indexes are unsigned, which spares Numba's check for a negative one at every access.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Adjacency = tuple[Array, Array, Array]
"""(offsets, neighbours, votes) in compressed rows. Empty votes stand for one vote each."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PRIME_1 = np.uint64(0x9E3779B185EBCA87)
_PRIME_2 = np.uint64(0xC2B2AE3D27D4EB4F)
_PRIME_3 = np.uint64(0x165667B19E3779F9)
_PRIME_4 = np.uint64(0x85EBCA77C2B2AE63)
_PRIME_5 = np.uint64(0x27D4EB2F165667C5)
SPARK_SEED = 42
_FEWEST_SLOTS = 2048  # so sparse that a probe nearly always hits, and small enough for L1 cache


def compiled(function: _Function) -> _Function:
    try:
        return cast(_Function, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # no folder can be written for the cache
        return cast(_Function, numba.njit(nogil=True)(function))


@compiled
def _rotated(bits: np.uint64, by: int) -> np.uint64:
    return (bits << np.uint64(by)) | (bits >> np.uint64(64 - by))


@compiled
def xxhash64(value: Any, seed: Any) -> np.int64:
    """XXH64 of one long. Spark hashes several columns by seeding each with the hash before."""
    bits = np.uint64(seed) + _PRIME_5 + np.uint64(8)
    bits ^= _rotated(np.uint64(value) * _PRIME_2, 31) * _PRIME_1
    bits = _rotated(bits, 27) * _PRIME_1 + _PRIME_4
    bits = (bits ^ (bits >> np.uint64(33))) * _PRIME_2
    bits = (bits ^ (bits >> np.uint64(29))) * _PRIME_3
    return np.int64(bits ^ (bits >> np.uint64(32)))


@compiled
def deal(salt: int, keys: Array, active: Array, sub_rounds: int) -> tuple[Array, Array, Array]:
    """Return the active nodes by sub-round, hash(salt, node) of each, and where groups start."""
    start = xxhash64(salt, SPARK_SEED)
    groups = np.empty(len(active), np.uint8)
    bounds = np.zeros(sub_rounds + 1, np.int64)
    for place, node in enumerate(active):
        groups[place] = xxhash64(keys[node], start) % sub_rounds
        bounds[groups[place] + 1] += 1
    bounds = np.cumsum(bounds)
    free = bounds.copy()
    movers, draws = np.empty_like(active), np.empty(len(active), np.int64)
    for place, node in enumerate(active):
        seat = free[groups[place]]
        movers[seat], draws[seat] = node, xxhash64(keys[node], start)
        free[groups[place]] += 1
    return movers, draws, bounds


@compiled
def adjacency(nodes: int, src: Array, dst: Array, weights: Array, both_ways: bool) -> Adjacency:
    """Return the arcs from src to dst and, if `both_ways`, back."""
    offsets = np.zeros(nodes + 1, np.int64)
    directions = [(src, dst), (dst, src)] if both_ways else [(src, dst)]
    for listeners, _ in directions:
        for node in listeners:
            offsets[node + 1] += 1
    offsets = np.cumsum(offsets)
    free = offsets.copy()
    neighbours = np.empty(len(directions) * len(src), np.uint32)
    votes = np.empty(len(directions) * len(weights), np.int64)
    for listeners, speakers in directions:
        for edge, node in enumerate(listeners):
            neighbours[free[node]] = speakers[edge]
            if len(weights):
                votes[free[node]] = weights[edge]
            free[node] += 1
    return offsets, neighbours, votes


@compiled
def slot_count(degree: Any) -> int:
    slots = _FEWEST_SLOTS
    while slots < 2 * degree:
        slots *= 2
    return slots


@compiled
def first_slot(label: Any, mask: np.uint64) -> np.uint64:
    return (np.uint64(label) * _PRIME_1 >> np.uint64(32)) & mask


@compiled
def best_labels(
    movers: Array, draws: Array, arcs: Adjacency, labels: Array, label_keys: Array, keep: bool
) -> Array:
    """Return the label that each mover takes: the paper's Eq. 1.

    A label is an index into `label_keys`. Votes are tallied in a hash table sized by degree, so a
    thread's memory does not depend on the number of nodes. A slot is free while its score is 0.
    """
    offsets, neighbours, votes = arcs
    weighted = len(votes) > 0
    widest = 0
    for node in movers:
        widest = max(widest, offsets[node + 1] - offsets[node])
    candidates = np.zeros(slot_count(widest), np.uint32)
    scores = np.zeros(slot_count(widest), np.int64)
    heard = np.empty(widest, np.uint32)
    chosen = np.empty(len(movers), np.uint32)
    one = np.uint64(1)

    for place, node in enumerate(movers):
        first, degree = np.uint64(offsets[node]), np.uint64(offsets[node + 1] - offsets[node])
        chosen[place] = own = labels[node]
        own_score = total = 0
        for arc in range(degree):
            heard[arc] = label = labels[neighbours[first + arc]]
            vote = votes[first + arc] if weighted else 1
            own_score += vote * (label == own)
            total += vote
        if total == 0 or (keep and 2 * own_score >= total):  # no label can beat half the votes
            continue

        mask, top_score = np.uint64(slot_count(np.int64(degree)) - 1), 0
        for arc in range(degree):
            label = heard[arc]
            slot = first_slot(label, mask)
            while min(np.int64(candidates[slot] ^ label), scores[slot]) != 0:  # another's slot
                slot = (slot + one) & mask
            candidates[slot] = label
            scores[slot] += votes[first + arc] if weighted else 1
            top_score = max(top_score, scores[slot])
            heard[arc] = slot

        tied = np.uint64(0)
        for arc in range(degree):
            slot = np.uint64(heard[arc])
            heard[tied] = candidates[slot]
            tied += np.uint64(scores[slot] == top_score)
            scores[slot] = 0
        if not (keep and own_score == top_score):
            chosen[place] = luckiest(heard, tied, label_keys, draws[place])
    return chosen


@compiled
def luckiest(labels: Array, count: np.uint64, label_keys: Array, draw: int) -> Any:
    best = labels[0]
    if count > 1:
        best_lot = xxhash64(label_keys[best], draw)
        for place in range(np.uint64(1), count):
            lot = xxhash64(label_keys[labels[place]], draw)
            best = labels[place] if lot > best_lot else best
            best_lot = max(lot, best_lot)
    return best


@compiled
def move(movers: Array, chosen: Array, labels: Array, idle: Array) -> int:
    """Give the movers their chosen labels; return how many of them changed."""
    moved = 0
    for place, node in enumerate(movers):
        stays = chosen[place] == labels[node]
        idle[node] = (idle[node] + 1) * stays
        labels[node] = chosen[place]
        moved += 1 - stays
    return moved
