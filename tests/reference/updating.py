"""Level 1 of an update under votes, with the default schedule, as docs/updating.md states it."""

from collections import Counter

import networkx as nx

from tests.reference.partitions import parts
from tests.reference.rule import best_of, neighbours, salt_of, scores_of, spark_hash


def updated_level_1(before, after, membership, churn, score):
    """Return the communities of the graph `after` as sorted lists, and the churn that is left."""
    churn, due = {node: churn[node] for node in churn if node in after}, set()
    for node in after:
        old = dict(neighbours(before, node, score)) if node in before else {}
        new, added = dict(neighbours(after, node, score)), 0
        for other in old.keys() | new.keys():
            gain = new.get(other, 0) - old.get(other, 0)
            is_inside = node in membership and membership[node] == membership.get(other)
            added += max(-gain if is_inside else gain, 0)
        if added:
            churn[node] = churn.get(node, 0) + added
            if churn[node] >= 0.1 * sum(new.values()):
                due.add(node)
                del churn[node]

    lost = [edge for edge in before.edges if edge not in after.edges]
    torn = {end for edge in lost if membership[edge[0]] == membership[edge[1]] for end in edge}
    first = _by_least({node: membership.get(node, ("new", node)) for node in after})
    labels = _moved(after, first, due, score)
    labels = _split(after, first, labels, torn, set(after) - set(membership))
    had, has = Counter(first.values()), Counter(labels.values())
    stranded = {node for node in after if has[labels[node]] == 1 < had[first[node]]}
    labels = _split(after, labels, _moved(after, labels, stranded, score), set(), set())
    return sorted(map(sorted, parts(labels).values())), churn


def _moved(graph, labels, due, score):
    """Only woken nodes get a turn. One that is not due gives its own label half of all votes."""
    voters, awake = {node: dict(neighbours(graph, node, score)) for node in graph}, due
    movers = set()
    for iteration in range(1, 21):
        salt, moved = salt_of(0, "1update", iteration), set()
        for group in range(4):
            seen, labels = labels, dict(labels)
            for node in (node for node in awake if spark_hash(salt, node) % 4 == group):
                scores = scores_of(graph, seen, node, score)
                scores[seen[node]] += 0 if node in due else sum(voters[node].values()) // 2
                if seen[node] not in (best := best_of(scores)):
                    labels[node] = max((spark_hash(salt, node, one), one) for one in best)[1]
                    moved.add(node)
        movers |= moved
        awake = moved | {
            node
            for node, votes in voters.items()
            if any(votes.get(other) for other in moved)
            and 10 * sum(votes.get(other, 0) for other in movers) >= sum(votes.values())
        }
    return labels


def _split(graph, first, labels, torn, new):
    linked, found = graph.to_undirected(), dict(labels)
    movers = {node for node in graph if first[node] != labels[node]}
    fragile = {labels[node] for node in (torn | new | movers) & set(graph)}
    torn = torn | {other for node in movers for other in linked[node]}
    for label, members in parts(labels).items():
        pieces = list(nx.connected_components(linked.subgraph(members)))
        if len(pieces) > 1 and label in fragile | {first[node] for node in movers}:
            strangers = [piece for piece in pieces if piece <= new | movers]
            sides = [piece for piece in pieces if piece & torn and piece not in strangers]
            sides.sort(key=lambda piece: (-len(piece), min(piece)))
            lesser = sides[1:] if sides and len(sides[0]) > 1 else sides
            found |= {node: ("cut", min(one)) for one in strangers + lesser for node in one}
    return labels if found == labels else _by_least(found)


def _by_least(labels):
    return {node: min(members) for members in parts(labels).values() for node in members}
