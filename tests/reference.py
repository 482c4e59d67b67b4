"""hLP in plain serial Python. It shares no code with the package."""

import random
from collections import Counter
from fractions import Fraction
from hashlib import blake2b
from itertools import count
from math import inf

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
    return votes * graph.graph["weight"] * (1 if graph.is_directed() else 4) - resolution * expected


def scores_of(graph, labels, node, score="count", resolution=1, max_size=None, min_size=None):
    """Given a `min_size`, a node must leave a smaller label if it can, and stays in any other."""
    scores, own = Counter({labels[node]: 0}), labels[node]
    for other, vote in neighbours(graph, node, score, both_ways=bool(min_size)):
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


def by_least_holder(graph, given):
    """Label each group by its least node. A node in none is alone."""
    groups = parts({node: label for node, label in given.items() if label is not None})
    return {node: node for node in graph} | {
        node: min(one) for one in groups.values() for node in one
    }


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
    labels = start or by_least_holder(graph, dict(graph.nodes(data="pin")))
    idle, score, limit = dict.fromkeys(graph, 0), rule.get("score"), rule.get("max_size")
    by_density = score == "cpm" and not rule.get("min_size")
    for iteration in range(1, max_iterations + 1):
        salt = salt_of(seed, step, iteration)
        active = [node for node in graph if not patience or idle[node] < patience]
        active.sort(key=lambda node: spark_hash(salt, node))
        restless = []
        for group in range(sub_rounds):
            seen, labels, asked = labels, dict(labels), Counter()
            for node in (node for node in active if spark_hash(salt, node) % sub_rounds == group):
                scores, own = scores_of(graph, seen, node, **rule), seen[node]
                alone = spark_hash(salt_of(seed, step, 0), node)
                if by_density and scores[own] < 0 and alone not in seen.values():
                    scores[alone] = -1e-300
                best = best_of(scores)
                label = max((spark_hash(salt, node, one), one) for one in best)[1]
                if label == own or (ties == "keep" and own in best):
                    idle[node] += 1
                    continue
                restless.append(node)
                idle[node], size, ahead = 0, graph.nodes[node].get("size", 1), asked[label]
                asked[label] += size
                has_room = not limit or total(graph, seen, label, "size") + asked[label] <= limit
                cost = 2 * size * ahead * rule.get("resolution", 1)
                if has_room and not (by_density and ahead and scores[label] - scores[own] <= cost):
                    labels[node] = label
        if not restless:
            return labels, iteration, True
        if score in OBJECTIVES:
            for node in restless:
                idle.update((other, 0) for other, _ in neighbours(graph, node, score))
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
        pins = {graph.nodes[node].get("pin") for node in members} - {None}
        [coarse.nodes[community]["pin"]] = pins or [None]
    return coarse


def inside(graph, labels):
    copy = graph.copy()
    copy.remove_edges_from([edge for edge in graph.edges if labels[edge[0]] != labels[edge[1]]])
    return copy


def objective(graph, membership, score, resolution):
    """Return the weight inside communities, less what the score expects there."""
    coarse, ways = contracted(graph, membership), 1 if graph.is_directed() else 2
    weight, figures = coarse.graph["weight"], coarse.nodes.values()
    expected = Fraction(sum(one["size"] * (one["size"] - 1) for one in figures), ways)
    if score == "modularity":
        products = Fraction(sum(one["out"] * one["in"] for one in figures))
        expected = products / Fraction(ways**2 * weight or 1)
    found = Fraction(weight - coarse.size("weight")) - Fraction(resolution) * expected
    return float(found / Fraction(weight)) if weight else 0.0


class Method:
    """Memberships and labels are all given for the input graph's nodes."""

    def __init__(self, graph, propagate, connected, min_size, passes, options):
        self.graph, self.alone = graph, {node: node for node in graph}
        self.propagate, self.min_size, self.passes, self.options = (
            propagate,
            min_size,
            passes,
            options,
        )
        self.has_objective = options.get("score") in OBJECTIVES
        self.connected = connected or self.has_objective

    def moved(self, membership, step, start=None, within=None, **changed):
        def raised(labels):
            return {membership[node]: labels[node] for node in self.graph}

        coarse = contracted(self.graph, membership)
        coarse = inside(coarse, raised(within)) if within else coarse
        first = [raised(start)] if start else []
        labels, *outcome = self.propagate(coarse, step, *first, **self.options | changed)
        return {node: labels[membership[node]] for node in self.graph}, *outcome

    def split(self, membership, labels):
        linked = inside(self.graph, labels).to_undirected()
        for group in [*parts(membership).values(), *self.pinned_groups()]:
            nx.add_path(linked, group)
        pieces = nx.connected_components(linked)
        return {node: number for number, piece in enumerate(pieces) for node in piece}

    def pinned_groups(self):
        return [
            one for pin, one in parts(dict(self.graph.nodes(data="pin"))).items() if pin is not None
        ]

    def numbered(self, labels):
        groups = sorted(
            parts(labels).values(), key=lambda one: (-len(one), top_member(self.graph, one))
        )
        return {node: number for number, group in enumerate(groups) for node in group}

    def quality(self, labels):
        return objective(
            self.graph, labels, self.options["score"], self.options.get("resolution", 1)
        )

    def absorbed(self, labels, step, within=None):
        rule = {"sub_rounds": 8, "max_iterations": 1, "patience": 0, "ties": "keep"}
        rule |= {"min_size": self.min_size} | ({} if self.has_objective else {"score": "weight"})
        for number in count(1) if self.min_size else []:
            membership = self.numbered(labels)
            found, _, is_done = self.moved(
                membership, f"{step}absorbing{number}", None, within, **rule
            )
            if is_done:
                break
            labels = self.split(membership, found)
        return labels

    def levels(self, membership, phase, start=None, within=None):
        for level in count(1):
            first = start if level == 1 else None
            labels, *outcome = self.moved(membership, f"{level}{phase}", first, within)
            if self.connected:
                labels = self.split(membership, labels)
            if not phase and level == 1:
                labels = self.absorbed(labels, "1", within)
            elif not phase and within and outcome == [1, True]:
                labels = max(membership, self.split(membership, within), key=self.quality)
            if level > 1 and len(parts(labels)) == len(parts(membership)):
                return
            yield (membership := self.numbered(labels)), *outcome
            if len(parts(membership)) == len(self.graph):
                return

    def draft(self, membership, phase, start=None, within=None):
        return [membership, *(level[0] for level in self.levels(membership, phase, start, within))]

    def polished(self, draft, tag, labels=None):
        labels = labels or draft[-1]
        for level, membership in reversed(list(enumerate(draft[:-1], 1))):
            labels, *_ = self.moved(membership, f"{level}polish{tag}", labels)
        return labels

    def partition(self, start):
        labels = self.polished(self.draft(self.alone, "draft", start), "")
        for tag in (f" {number}" for number in range(2, self.passes + 1)):
            other = self.polished(self.draft(self.alone, f"draft{tag}"), tag)
            both = {node: (labels[node], other[node]) for node in self.graph}
            draft = self.draft(self.alone, f"dividing{tag}", within=both)
            better = max(labels, other, key=self.quality)
            moved, *_ = self.moved(draft[-1], f"{len(draft)}moving{tag}", better)
            anew = self.polished(self.draft(draft[-1], f"draft{tag}a"), f"{tag}a")
            labels = self.polished(draft, f"{tag}b", max(moved, anew, key=self.quality))
        return self.absorbed(self.split(self.alone, labels), "1polish") if self.min_size else labels


def hierarchy(
    graph,
    propagate=propagate,
    max_levels=None,
    connected=False,
    min_size=None,
    passes=1,
    initial=None,
    pinned=None,
    **options,
):
    """Return a (membership, iterations, converged) for each level of a graph with integer ids."""
    graph = graph.copy()
    nx.set_node_attributes(graph, pinned or {}, "pin")
    start = first_labels(graph, initial, pinned, **options)
    method = Method(graph, propagate, connected, min_size, passes, options)
    if method.has_objective:
        return list(method.levels(method.alone, "", within=method.partition(start)))[:max_levels]
    return list(method.levels(method.alone, "", start))[:max_levels]


def first_labels(graph, initial, pinned, score="count", seed=0, max_size=None, **_):
    if initial is None and pinned is None:
        return None
    pinned, limit = pinned or {}, max_size or inf
    given = {node: label for node, label in ((initial or {}) | pinned).items() if node in graph}
    sizes = Counter(given.values())
    given = {node: one for node, one in given.items() if sizes[one] <= limit or node in pinned}
    labels, near, salt = by_least_holder(graph, given), {}, salt_of(seed, "1pins", 0)
    for node in set(graph) - set(given):
        voters = [other for other, _ in neighbours(graph, node, score) if other in pinned]
        if votes := Counter(labels[other] for other in voters):
            near[node] = max((spark_hash(salt, node, one), one) for one in best_of(votes))[1]
    sizes = Counter([*near.values(), *(labels[node] for node in given)])
    return labels | {node: label for node, label in near.items() if sizes[label] <= limit}
