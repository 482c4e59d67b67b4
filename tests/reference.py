"""hLP in plain serial Python. It shares no code with the package."""

import random
from collections import Counter
from hashlib import blake2b
from itertools import count

import networkx as nx
import xxhash


def spark_hash(*values):
    """Spark's xxhash64 of longs and bytes."""
    state = 42
    for value in values:
        data = value if isinstance(value, bytes) else value.to_bytes(8, "little", signed=True)
        state = xxhash.xxh64_intdigest(data, state)
    return state - 2**64 if state >= 2**63 else state


def salt_of(seed, step, iteration):
    return blake2b(f"{seed},{step},{iteration}".encode(), digest_size=8).digest()


def neighbours(graph, node, score):
    """Return (neighbour, vote) pairs. Under modularity, direction does not limit who votes."""
    edges = list(graph[node].items())
    if score == "modularity" and graph.is_directed():
        edges += graph.pred[node].items()
    pairs = [(other, 1 if score == "count" else edge["weight"]) for other, edge in edges]
    return [(other, vote) for other, vote in pairs if vote]


def total(graph, labels, label, figure):
    """Sum a figure over the nodes that hold a label."""
    return sum(graph.nodes[node].get(figure, 1) for node in graph if labels[node] == label)


def gain(graph, labels, node, label, votes, resolution):
    """The gain in modularity, times a constant, from the node standing alone to joining `label`."""
    me, others = graph.nodes[node], labels | {node: None}
    expected = me["out"] * total(graph, others, label, "in")
    expected += me["in"] * total(graph, others, label, "out")
    return votes * graph.graph["weight"] * (1 if graph.is_directed() else 4) - resolution * expected


def best_labels(graph, labels, node, score="count", resolution=1, max_size=None):
    scores = Counter({labels[node]: 0})
    for other, vote in neighbours(graph, node, score):
        scores[labels[other]] += vote
    if max_size:
        room = max_size - graph.nodes[node].get("size", 1)
        full = [one for one in scores if total(graph, labels, one, "size") > room]
        scores = {one: scores[one] for one in scores if one == labels[node] or one not in full}
    if score == "modularity":
        scores = {one: gain(graph, labels, node, one, scores[one], resolution) for one in scores}
    return [label for label in scores if scores[label] == max(scores.values())]


def propagate(
    graph,
    step,
    start=None,
    seed=0,
    sub_rounds=4,
    ties="keep",
    patience=3,
    max_iterations=20,
    **rule,
):
    """Return (labels, iterations, converged) by the rule that docs/algorithm.md states."""
    labels = start or {node: node for node in graph}
    idle = dict.fromkeys(graph, 0)
    for iteration in range(1, max_iterations + 1):
        salt = salt_of(seed, step, iteration)
        active = [node for node in graph if not patience or idle[node] < patience]
        active.sort(key=lambda node: spark_hash(salt, node))
        restless = []
        for group in range(sub_rounds):
            seen, labels, asked = labels, dict(labels), Counter()
            for node in (node for node in active if spark_hash(salt, node) % sub_rounds == group):
                best = best_labels(graph, seen, node, **rule)
                label = max((spark_hash(salt, node, one), one) for one in best)[1]
                if label == seen[node] or (ties == "keep" and seen[node] in best):
                    idle[node] += 1
                    continue
                restless.append(node)
                idle[node] = 0
                asked[label] += graph.nodes[node].get("size", 1)
                limit = rule.get("max_size")
                if not limit or total(graph, seen, label, "size") + asked[label] <= limit:
                    labels[node] = label
        if not restless:
            return labels, iteration, True
        if rule.get("score") == "modularity":
            for node in restless:
                idle.update((other, 0) for other, _ in neighbours(graph, node, "modularity"))
    return labels, max_iterations, False


def propagate_frontier(graph, labels, awake, score):
    """An update's level 1 with the default schedule: only woken nodes get a turn."""
    for iteration in range(1, 21):
        salt, moved = salt_of(0, "1update", iteration), set()
        for group in range(4):
            seen, labels = labels, dict(labels)
            for node in (node for node in awake if spark_hash(salt, node) % 4 == group):
                if seen[node] not in (best := best_labels(graph, seen, node, score)):
                    labels[node] = max((spark_hash(salt, node, one), one) for one in best)[1]
                    moved.add(node)
        voters = {node: {other for other, _ in neighbours(graph, node, score)} for node in graph}
        awake = moved | {node for node in graph if voters[node] & moved}
    return labels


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


def supergraph(graph, community):
    """The paper's Eq. 2, with the count and the weight of the edges behind each superedge."""
    coarse = type(graph)()
    coarse.add_nodes_from(community.values())
    for one, other, edge in graph.edges(data=True):
        ends = community[one], community[other]
        if ends[0] != ends[1]:
            sums = coarse.get_edge_data(*ends, {"edges": 0, "weight": 0})
            coarse.add_edge(*ends, edges=sums["edges"] + 1, weight=sums["weight"] + edge["weight"])
    return coarse


def parts(membership):
    members = {}
    for node, community in membership.items():
        members.setdefault(community, set()).add(node)
    return members


def top_member(graph, members):
    return min(members, key=lambda node: (-graph.degree(node, "weight"), node))


def contracted(graph, membership):
    """The supergraph, with the figures of the input graph that a move may need."""
    coarse = supergraph(graph, membership)
    coarse.graph["weight"] = sum(weight for *_, weight in graph.edges(data="weight"))
    degrees = (graph.out_degree, graph.in_degree) if graph.is_directed() else [graph.degree] * 2
    for community, members in parts(membership).items():
        out, into = (sum(value for _, value in degree(members, "weight")) for degree in degrees)
        coarse.nodes[community].update({"size": len(members), "out": out, "in": into})
    return coarse


def inside(graph, labels):
    copy = graph.copy()
    copy.remove_edges_from([edge for edge in graph.edges if labels[edge[0]] != labels[edge[1]]])
    return copy


def find_levels(graph, phase, partition, propagate, connected, **options):
    membership = {node: node for node in graph}
    for level in count(1):
        coarse = pruned = contracted(graph, membership)
        if partition:
            pruned = inside(coarse, {membership[node]: partition[node] for node in graph})
        labels, *outcome = propagate(pruned, f"{level}{phase}", **options)
        if connected:
            pieces = nx.connected_components(inside(pruned, labels).to_undirected())
            labels = {node: number for number, piece in enumerate(pieces) for node in piece}
        groups = parts({node: labels[membership[node]] for node in graph}).values()
        merged = len(groups) < len(coarse)
        if level > 1 and not merged:
            return
        ordered = sorted(groups, key=lambda group: (-len(group), top_member(graph, group)))
        membership = {node: number for number, group in enumerate(ordered) for node in group}
        yield membership, *outcome
        if not merged:
            return


def hierarchy(graph, propagate=propagate, max_levels=None, connected=False, **options):
    """Return a (membership, iterations, converged) for each level of a graph with integer ids."""
    partition = None
    if options.get("score") == "modularity":
        draft = [
            level[0] for level in find_levels(graph, "draft", None, propagate, True, **options)
        ]
        *finer, partition = [{node: node for node in graph}, *draft]
        for level, membership in reversed(list(enumerate(finer, 1))):
            start = {membership[node]: partition[node] for node in graph}
            labels, *_ = propagate(
                contracted(graph, membership), f"{level}polish", start, **options
            )
            partition = {node: labels[membership[node]] for node in graph}
    levels = find_levels(graph, "", partition, propagate, connected or bool(partition), **options)
    return list(levels)[:max_levels]
