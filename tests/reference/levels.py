"""The levels, one above the other."""

from collections import Counter
from copy import copy
from itertools import count
from math import inf

import networkx as nx

from tests.reference import search
from tests.reference.leaves import leaves
from tests.reference.partitions import (
    by_least_holder,
    contracted,
    inside,
    is_near_copy,
    objective,
    parts,
    top_member,
)
from tests.reference.rule import OBJECTIVES, best_of, neighbours, propagate, salt_of, spark_hash
from tests.reference.scales import is_beyond_chance, scales


class Method:
    """Memberships and labels are all given for the input graph's nodes."""

    def __init__(self, graph, propagate, connected, min_size, passes, options):
        self.graph, self.alone = graph, {node: node for node in graph}
        self.propagate, self.options = propagate, options
        self.min_size, self.passes = min_size, passes
        self.has_objective = options.get("score") in OBJECTIVES
        self.connected = connected or self.has_objective
        self.whole_graph = graph

    def using(self, **changed):
        other = copy(self)
        for name in changed.keys() & vars(self).keys():
            setattr(other, name, changed.pop(name))
        other.options = self.options | changed
        return other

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
            parts(labels).values(), key=lambda one: (-len(one), top_member(self.whole_graph, one))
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

    def levels(self, membership, start=None, within=None):
        for level in count(1):
            first = start if level == 1 else None
            needed, left = (len(one).bit_length() for one in (self.graph, parts(membership)))
            rule = {"both_ways": True} if level > max(needed, 8) + 2 * (needed - left) else {}
            if within:
                rule["tolerance"] = 0.01
            if within and level > 1 and not self.min_size:
                within = search.improved(self, membership, within, f"{level}moving")
            labels, *outcome = self.moved(membership, f"{level}", first, within, **rule)
            if self.connected:
                labels = self.split(membership, labels)
            if level == 1:
                labels = inner = self.absorbed(labels, "1", within)
                if within and self.options.get("max_size"):
                    labels = self.absorbed(inner, "1across")
                if labels is not inner:
                    within = self.partition(self.numbered(labels))
            elif within and outcome == [1, True]:
                labels = max(membership, self.split(membership, within), key=self.quality)
            if level > 1 and len(parts(labels)) == len(parts(membership)):
                return
            yield (membership := self.numbered(labels)), *outcome
            if len(parts(membership)) == len(self.graph):
                return

    def partition(self, base, start=None, name=""):
        """Return refined labels for the communities of `base`."""
        labels = search.after_all_passes(self, base, name, start)
        return self.absorbed(self.split(base, labels), "1polish") if self.min_size else labels

    def up_to_the_best(self, base, start):
        levels = list(self.levels(base, within=self.partition(base, start)))
        qualities = [self.quality(level[0]) for level in levels]
        levels = levels[: qualities.index(max(qualities)) + 1]
        alone = self.numbered(self.split(base, base))
        if self.min_size or min(qualities[: len(levels)]) >= 0:
            return levels
        kept = [level for level in levels if self.quality(level[0]) >= self.quality(alone)]
        return kept or [(alone, *levels[0][1:])]


def hierarchy(
    graph,
    propagate=propagate,
    max_levels=None,
    connected=False,
    min_size=None,
    passes=1,
    leaf_size=None,
    initial=None,
    pinned=None,
    **options,
):
    """Return a (membership, iterations, converged) for each level of a graph with integer ids."""
    graph = graph.copy()
    nx.set_node_attributes(graph, pinned or {}, "pin")
    start = first_labels(graph, initial, pinned, **options)
    method = Method(graph, propagate, connected, min_size, passes, options)
    if not method.has_objective:
        return list(method.levels(method.alone, start))[:max_levels]
    if is_auto := options.get("resolution") == "auto":
        levels, base = [], method.alone
        for resolution, _ in scales(method):
            level = method.using(resolution=resolution).up_to_the_best(base, start)[-1]
            if not levels or is_beyond_chance(graph, base, level[0]):
                levels.append(level)
                base, start = level[0], None
    else:
        levels = method.up_to_the_best(method.alone, start)
    kept = levels[-1:]
    for level in reversed(levels[:-1]):
        kept[:0] = [] if is_near_copy(level[0], kept[0][0]) else [level]
    kept = kept[:max_levels]
    if leaf_size is None:
        return kept
    kept = kept if is_auto else kept[-1:]
    return [*leaves(method, kept[0][0], leaf_size, (max_levels or inf) - len(kept)), *kept]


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
