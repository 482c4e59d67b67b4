"""Label propagation within one level."""

import random
from collections import Counter, defaultdict
from hashlib import blake2b
from math import inf

import xxhash

from tests.reference.partitions import by_least_holder


def spark_hash(*values):
    """Spark's xxhash64 of longs and bytes."""
    state = 42
    for value in values:
        data = value if isinstance(value, bytes) else value.to_bytes(8, "little", signed=True)
        state = xxhash.xxh64_intdigest(data, state)
    return state - 2**64 if state >= 2**63 else state


def salt_of(seed, step, iteration):
    return blake2b(f"{seed},{step},{iteration}".encode(), digest_size=8).digest()


OBJECTIVES = ("modularity", "cpm")


def neighbours(graph, node, score, both_ways=False):
    """Return (neighbour, vote) pairs. Under an objective, direction does not limit who votes."""
    edges = list(graph[node].items())
    if (score in OBJECTIVES or both_ways) and graph.is_directed():
        edges += graph.pred[node].items()
    pairs = [(other, 1 if score == "count" else edge["weight"]) for other, edge in edges]
    return [(other, vote) for other, vote in pairs if vote]


def total(graph, labels, label, figure):
    """Sum a figure over the nodes that hold a label."""
    return sum(graph.nodes[node].get(figure, 1) for node in graph if labels[node] == label)


def gain(graph, labels, node, label, votes, score, resolution):
    """The gain, times a constant, from the node standing alone to joining `label`."""
    me, others = graph.nodes[node], labels | {node: None}
    if score == "cpm":
        pairs = 2 * me["size"] * total(graph, others, label, "size")
        return votes * (1 if graph.is_directed() else 2) - resolution * pairs
    expected = me["out"] * total(graph, others, label, "in")
    expected += me["in"] * total(graph, others, label, "out")
    return votes * me["whole"] * (1 if graph.is_directed() else 4) - resolution * expected


def scores_of(
    graph, labels, node, score="count", resolution=1, max_size=None, min_size=None, both_ways=False
):
    """Given a `min_size`, a node must leave a smaller label if it can, and stays in any other."""
    scores, own = Counter({labels[node]: 0}), labels[node]
    for other, vote in neighbours(graph, node, score, both_ways=both_ways or bool(min_size)):
        scores[labels[other]] += vote
    if max_size:
        room = max_size - graph.nodes[node].get("size", 1)
        full = [one for one in scores if total(graph, labels, one, "size") > room]
        scores = {one: scores[one] for one in scores if one == own or one not in full}
    if score in OBJECTIVES:
        scores = {
            one: gain(graph, labels, node, one, scores[one], score, resolution) for one in scores
        }
    if min_size:
        scores[own] = -inf if total(graph, labels, own, "size") < min_size else inf
    return {own: 0} if graph.nodes[node].get("pin") is not None else dict(scores)


def best_of(scores):
    return [label for label in scores if scores[label] == max(scores.values())]


def best_labels(graph, labels, node, score="count"):
    return best_of(scores_of(graph, labels, node, score))


def propagate(
    graph,
    step,
    start=None,
    seed=0,
    sub_rounds=4,
    ties="keep",
    patience=3,
    max_iterations=20,
    tolerance=0,
    strict=None,
    splits=False,
    **rule,
):
    """Return (labels, iterations, converged) by the rule that docs/algorithm.md states.

    A draft may score at a `strict` resolution. If it `splits`, a node may always leave to be alone.
    """
    labels = start or by_least_holder(graph, dict(graph.nodes(data="pin")))
    idle, score, limit = dict.fromkeys(graph, 0), rule.get("score"), rule.get("max_size")
    by_density = (score == "cpm" or rule.get("resolution", 1) > 1) and not rule.get("min_size")
    resolution = rule["resolution"] = strict or rule.get("resolution", 1)
    patience = min(patience, 1) if score in OBJECTIVES else patience
    for iteration in range(1, max_iterations + 1):
        salt = salt_of(seed, step, iteration)
        active = [node for node in graph if not patience or idle[node] < patience]
        active.sort(key=lambda node: spark_hash(salt, node))
        restless = []
        for group in range(sub_rounds):
            seen, labels, asked = labels, dict(labels), defaultdict(list)
            for node in (node for node in active if spark_hash(salt, node) % sub_rounds == group):
                scores, own = scores_of(graph, seen, node, **rule), seen[node]
                alone = spark_hash(salt_of(seed, step, 0), node)
                if (by_density or splits) and scores[own] < 0 and alone not in seen.values():
                    scores[alone] = -1e-300
                best = best_of(scores)
                label = max((spark_hash(salt, node, one), one) for one in best)[1]
                if label == own or (ties == "keep" and own in best):
                    idle[node] += 1
                    continue
                restless.append(node)
                idle[node], ahead = 0, list(asked[label])
                asked[label].append(node)
                coming = sum(graph.nodes[one].get("size", 1) for one in asked[label])
                has_room = not limit or total(graph, seen, label, "size") + coming <= limit
                if by_density and ahead:
                    queue = dict.fromkeys(graph) | dict.fromkeys(ahead, label)
                    cost = -gain(graph, queue, node, label, 0, score, resolution)
                    has_room &= scores[label] - scores[own] > cost
                if has_room:
                    labels[node] = label
        if iteration == 1:
            few = tolerance * len(restless)
        if len(restless) <= few:
            return labels, iteration, True
        if score in OBJECTIVES:
            for node in restless:
                near = (other for other, _ in neighbours(graph, node, score))
                idle.update((other, 0) for other in near if labels[other] != labels[node])
    return labels, max_iterations, False


def propagate_as_published(graph, level, seed):
    """The paper's own order: one node at a time, in a fresh random permutation."""
    draw = random.Random(f"{seed},{level}")
    labels = {node: node for node in graph}
    for iteration in range(1, 101):
        before = dict(labels)
        for node in draw.sample(sorted(graph), len(graph)):
            if labels[node] not in (best := best_labels(graph, labels, node)):
                labels[node] = draw.choice(best)
        if labels == before:
            return labels, iteration, True
    return labels, 100, False
