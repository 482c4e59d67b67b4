"""The parts, the supergraph and the quality of a partition."""

from collections import Counter
from fractions import Fraction
from math import comb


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


def by_least_holder(graph, given):
    """Label each group by its least node. A node in none is alone."""
    groups = parts({node: label for node, label in given.items() if label is not None})
    return {node: node for node in graph} | {
        node: min(one) for one in groups.values() for node in one
    }


def top_member(graph, members):
    return min(members, key=lambda node: (-graph.degree(node, "weight"), node))


def contracted(graph, membership):
    """The supergraph, with the figures of the input graph that a move may need."""
    coarse = supergraph(graph, membership)
    coarse.graph["weight"] = weight = sum(one for *_, one in graph.edges(data="weight"))
    degrees = (graph.out_degree, graph.in_degree) if graph.is_directed() else [graph.degree] * 2
    for community, members in parts(membership).items():
        out, into = (sum(value for _, value in degree(members, "weight")) for degree in degrees)
        coarse.nodes[community].update({"size": len(members), "out": out, "in": into})
        pins = {graph.nodes[node].get("pin") for node in members} - {None}
        [coarse.nodes[community]["pin"]] = pins or [None]
        coarse.nodes[community]["whole"] = graph.nodes[min(members)].get("whole", weight)
    return coarse


def inside(graph, labels):
    copy = graph.copy()
    copy.remove_edges_from([edge for edge in graph.edges if labels[edge[0]] != labels[edge[1]]])
    return copy


def pairs_together(*memberships):
    """Count the pairs of nodes that share a community in each of these."""
    sizes = Counter(tuple(one[node] for one in memberships) for node in memberships[0])
    return sum(comb(size, 2) for size in sizes.values())


def agreement(one, other, pairs):
    """The adjusted Rand index, where chance picks among this many pairs of nodes."""
    first, second = pairs_together(one), pairs_together(other)
    chance = Fraction(first * second, pairs or 1)
    most = Fraction(first + second, 2) - chance
    return float((pairs_together(one, other) - chance) / most) if most else 0.0


def is_near_copy(one, other):
    return len(parts(one)) == len(parts(other)) or agreement(one, other, comb(len(one), 2)) >= 0.9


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
