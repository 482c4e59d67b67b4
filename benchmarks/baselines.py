"""The paper's five baselines, and Leiden. Each gives a label for every vertex of a graph."""

from collections.abc import Callable

import igraph
import networkx as nx
import numpy as np
from scipy.sparse import csgraph, linalg

from benchmarks.graphs import Array


def densest_subgraphs(graph: igraph.Graph) -> Array:
    """Take the densest subgraph that peeling finds out of each component, again and again."""
    labels, pending = np.arange(graph.vcount()), [nx.Graph(graph.get_edgelist())]
    while pending:
        rest = pending.pop()
        for part in (rest.subgraph(nodes).copy() for nodes in nx.connected_components(rest)):
            if len(part) > 1:
                _, nodes = nx.approximation.densest_subgraph(part, iterations=1, method="greedy++")
                labels[list(nodes)] = min(nodes)
                part.remove_nodes_from(nodes)
                pending.append(part)
    return labels


def maximum_core(graph: igraph.Graph) -> Array:
    cores = np.array(graph.coreness())
    return np.asarray(cores == cores.max(), np.int64)


def sweep_cut(graph: igraph.Graph) -> Array:
    """Cut the largest component where conductance is lowest along its Fiedler vector."""
    vertices = np.array(max(graph.connected_components(), key=len))
    part = graph.subgraph(vertices)
    laplacian = csgraph.laplacian(part.get_adjacency_sparse().astype(float), normed=True)
    degrees = np.array(part.degree())
    values, vectors = linalg.eigsh(laplacian.tocsc(), 2, sigma=-1e-9, v0=np.ones(len(degrees)))
    order = np.argsort(vectors[:, values.argmax()] / np.sqrt(degrees))

    last_ends = np.argsort(order)[np.array(part.get_edgelist())].max(axis=1)
    volumes = np.cumsum(degrees[order])[:-1]
    cuts = volumes - 2 * np.cumsum(np.bincount(last_ends, minlength=len(order)))[:-1]
    size = np.argmin(cuts / np.minimum(volumes, degrees.sum() - volumes)) + 1
    return np.isin(np.arange(graph.vcount()), vertices[order[:size]]).astype(np.int64)


FIXED: dict[str, Callable[[igraph.Graph], Array]] = {
    "Densest": densest_subgraphs,
    "k-core": maximum_core,
    "Spectral": sweep_cut,
}
RANDOM: dict[str, Callable[[igraph.Graph], Array]] = {
    "LP": lambda graph: np.array(graph.community_label_propagation().membership),
    "Louvain": lambda graph: np.array(graph.community_multilevel().membership),
    "Leiden": lambda graph: np.array(graph.community_leiden("modularity").membership),
}
