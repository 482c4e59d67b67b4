"""The edge variant in plain serial Python, on the line graph that the package never builds."""

from collections import Counter
from functools import reduce
from operator import xor

import networkx as nx

from tests.reference.rule import salt_of, spark_hash


def first_labels(graph):
    """Return a label for each (hub, tip)."""
    links = [
        sorted(edge, key=lambda node: (graph.degree(node), node))[::-1] for edge in graph.edges
    ]
    return {
        (hub, tip): reduce(xor, map(spark_hash, {hub, tip, *nx.common_neighbors(graph, hub, tip)}))
        for hub, tip in links
    }


def best_labels(graph, labels, link, score):
    def vote(edge):
        return 1 if score == "count" else graph.edges[edge]["weight"]

    scores = Counter({labels[link]: 0})
    for end in link:
        beside = [other for other in labels if end in other and other != link]
        tally = Counter()
        for other in beside:
            tally[labels[other]] += vote(other)
        for label, votes in (+tally).items():
            scores[label] += votes / tally.total()
    return [label for label in scores if scores[label] == max(scores.values())]


def propagate(
    graph, score="count", seed=0, sub_rounds=4, ties="keep", patience=3, max_iterations=20
):
    """Return (labels, iterations, converged)."""
    labels = first_labels(graph)
    idle = dict.fromkeys(labels, 0)
    for iteration in range(1, max_iterations + 1):
        salt, before = salt_of(seed, "1edges", iteration), labels
        active = [link for link in labels if not patience or idle[link] < patience]
        for group in range(sub_rounds):
            seen, labels = labels, dict(labels)
            for link in active:
                if spark_hash(salt, spark_hash(*link)) % sub_rounds == group:
                    best = best_labels(graph, seen, link, score)
                    if ties == "redraw" or seen[link] not in best:
                        labels[link] = max((spark_hash(salt, link[0], one), one) for one in best)[1]
                    idle[link] = idle[link] + 1 if labels[link] == seen[link] else 0
        if labels == before:
            return labels, iteration, True
    return labels, max_iterations, False
