"""Propagating the labels of links in memory, making exactly the moves of `on_joins`."""

from typing import Any

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm import tie_breaks
from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.compiled.decorators import compiled
from hlp_spark.compiled.xxhash import SPARK_SEED, hashes, xxhash64
from hlp_spark.engines.kernel.arrays import Array, column

Tallies = tuple[Array, Array, Array, Array]
"""(starts, stops, labels, votes): for each node a run of distinct labels, in order."""


def propagate(links: pa.Table, step: Step) -> Propagation:
    """Return labels with the columns hub, tip and label."""
    node_keys, ends = np.unique(np.concatenate([links["hub"], links["tip"]]), return_inverse=True)
    hubs, tips = np.split(ends, 2)
    keys, labels, votes, hub_keys, *rests = (
        column(links[name]) for name in ("key", "label", "vote", "hub", "hub_rest", "tip_rest")
    )
    offsets, members = np.append(0, np.cumsum(np.bincount(ends))), np.argsort(ends) % len(links)
    idle, active = np.zeros(len(links), np.int32), np.arange(len(links))
    options = step.options
    for iteration in range(1, options.max_iterations + 1):
        salt, moved = tie_breaks.salt_number(options.seed, step, iteration), 0
        groups = hashes(salt, keys[active]) % options.sub_rounds
        for movers in (active[groups == group] for group in range(options.sub_rounds)):
            tallies = _tallies(offsets, members, labels, votes)
            tops = _top_two(tallies, node_keys, salt)
            own = [values[movers] for values in (labels, votes, hub_keys, hubs, tips, *rests)]
            chosen = _best(tallies, tops, salt, options.ties == "keep", *own)
            stays = chosen == labels[movers]
            labels[movers], idle[movers] = chosen, (idle[movers] + 1) * stays
            moved += len(movers) - int(stays.sum())
        if moved == 0:
            break
        if options.patience:
            active = np.flatnonzero(idle < options.patience)
    found = links.select(["hub", "tip"]).append_column("label", pa.array(labels))
    return Propagation(found, iteration, moved == 0)


@compiled
def _tallies(offsets: Array, members: Array, labels: Array, votes: Array) -> Tallies:
    offered, stops = labels[members], offsets[:-1].copy()
    distinct, sums = np.empty_like(offered), np.zeros(len(offered), np.int64)
    for node in range(len(stops)):
        start = offsets[node]
        for place in start + np.argsort(offered[start : offsets[node + 1]]):
            if stops[node] == start or distinct[stops[node] - 1] != offered[place]:
                distinct[stops[node]] = offered[place]
                stops[node] += 1
            sums[stops[node] - 1] += votes[members[place]]
    return offsets, stops, distinct, sums


@compiled
def _tie_break(salt: int, node_key: int, label: int) -> Any:
    return xxhash64(label, xxhash64(node_key, xxhash64(salt, SPARK_SEED)))


@compiled
def _top_two(tallies: Tallies, node_keys: Array, salt: int) -> Array:
    """Return each node's two labels of most votes, then highest tie-break; a sole label twice."""
    starts, stops, labels, votes = tallies
    tops = np.empty((len(stops), 2), np.int64)
    for node in range(len(stops)):
        first = second = (-1, 0, labels[starts[node]])
        for place in range(starts[node], stops[node]):
            rank = (votes[place], _tie_break(salt, node_keys[node], labels[place]), labels[place])
            if rank > first:
                first, second = rank, first
            elif rank > second:
                second = rank
        tops[node, 0], tops[node, 1] = first[2], second[2]
    return tops


@compiled
def _votes_at(tallies: Tallies, node: int, label: int) -> Any:
    starts, stops, labels, votes = tallies
    place = starts[node] + np.searchsorted(labels[starts[node] : stops[node]], label)
    return votes[place] if place < stops[node] and labels[place] == label else 0


@compiled
def _best(
    tallies: Tallies,
    tops: Array,
    salt: int,
    keep: bool,
    held: Array,
    votes: Array,
    hub_keys: Array,
    hubs: Array,
    tips: Array,
    hub_rests: Array,
    tip_rests: Array,
) -> Array:
    starts, stops, labels, _ = tallies
    chosen = held.copy()
    for link in range(len(held)):
        hub, tip, best = hubs[link], tips[link], (-1.0, 0, 0)
        for place in range(starts[tip], stops[tip] + 2):
            offer = labels[place] if place < stops[tip] else tops[hub, place - stops[tip]]
            is_own = offer == held[link]
            own = votes[link] if is_own else 0
            score = (_votes_at(tallies, tip, offer) - own) / tip_rests[link]
            score += (_votes_at(tallies, hub, offer) - own) / hub_rests[link]
            rank = (score, int(is_own and keep), _tie_break(salt, hub_keys[link], offer))
            if (is_own or score > 0) and rank > best:
                best, chosen[link] = rank, offer
    return chosen
