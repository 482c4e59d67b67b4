"""The paper's five baselines, and Leiden. Each gives a label for every vertex of a graph."""

from collections.abc import Callable
from heapq import heappop, heappush

import igraph
import networkx as nx
import numpy as np
from scipy.sparse import csgraph, linalg

from benchmarks.graphs import Array


def densest_subgraphs(graph: igraph.Graph) -> Array:
    """Take the densest subgraph that peeling finds out of each component, again and again."""
    labels, whole = np.arange(graph.vcount()), graph.copy()
    whole.vs["id"] = labels.tolist()
    pending = whole.decompose(minelements=2)
    while pending:
        part = pending.pop()
        densest = _peeled(part)
        ids = part.vs[densest]["id"]
        labels[ids] = min(ids)
        part.delete_vertices(densest)
        pending += part.decompose(minelements=2)
    return labels


def _peeled(graph: igraph.Graph) -> list[int]:
    """Charikar's peeling. networkx has it too, but copies its best set at every improvement."""
    neighbours, degrees = graph.get_adjlist(), dict(enumerate(graph.degree()))
    heap = sorted((degree, vertex) for vertex, degree in degrees.items())
    order, densities, edges = [], [], graph.ecount()
    while degrees:
        degree, vertex = heappop(heap)
        if degrees.get(vertex) == degree:
            order.append(vertex)
            densities.append(edges / len(degrees))
            edges -= degrees.pop(vertex)
            for other in filter(degrees.__contains__, neighbours[vertex]):
                degrees[other] -= 1
                heappush(heap, (degrees[other], other))
    return order[np.argmax(densities) :]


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


def label_propagation(graph: igraph.Graph) -> Array:
    """igraph's own takes minutes on a road network."""
    labels = np.arange(graph.vcount())
    for nodes in nx.community.fast_label_propagation_communities(nx.Graph(graph.get_edgelist())):
        labels[list(nodes)] = min(nodes)
    return labels


FIXED: dict[str, Callable[[igraph.Graph], Array]] = {
    "Densest": densest_subgraphs,
    "k-core": maximum_core,
    "Spectral": sweep_cut,
}
RANDOM: dict[str, Callable[[igraph.Graph], Array]] = {
    "LP": label_propagation,
    "Louvain": lambda graph: np.array(graph.community_multilevel().membership),
    "Leiden": lambda graph: np.array(graph.community_leiden("modularity").membership),
}
