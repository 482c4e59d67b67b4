import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree

from hlp_spark.viewing.layout import positions
from hlp_spark.viewing.nesting import by_community


@pytest.mark.parametrize(("groups", "size"), [(8, 30), (300, 4)])
def test_a_dense_graphs_communities_lie_apart(groups, size):
    graph = nx.planted_partition_graph(groups, size, 0.9, 16 / groups / size, seed=0)
    fine, coarse = np.arange(len(graph)) // size, np.arange(len(graph)) // (groups * size // 2)
    points = by_community(np.array(graph.edges), [fine, coarse], fine)
    distances, nearest = KDTree(points).query(points, 2)
    assert distances[:, 1].min() > 0.9
    assert (coarse[nearest[:, 1]] == coarse).all()
    assert (fine[nearest[:, 1]] == fine).mean() > 0.9


def test_a_sparse_graph_keeps_its_shape():
    links, halves = np.array(nx.path_graph(60).edges), np.arange(60) // 30
    assert (by_community(links, [halves], halves) == positions(60, *links.T)).all()
