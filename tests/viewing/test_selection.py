"""What the explorer page holds, beside networkx."""

import random
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import hlp_spark
from hlp_spark.viewing import explorer
from hlp_spark.viewing.layers import Budget
from tests.viewing.browser import data_of, find, opened


def check_lists(data, hierarchy, best):
    """The `best` nodes are held, and no list of members passes over a node that is not."""
    nodes = hierarchy.paths().merge(hierarchy.node_stats()[["id", "weight"]])
    held = nodes["id"].astype(str).isin(data["layers"][0]["id"])
    assert held[
        nodes["weight"].nlargest(best + 1, keep="all").pipe(lambda s: s[s > s.min()]).index
    ].all()
    for level, layer in enumerate(data["layers"][1:], 1):
        lacking = nodes[~held].groupby(f"level_{level}")["weight"].max()
        assert layer["floor"] == lacking.reindex(layer["id"], fill_value=0).tolist()
        highest = nodes.groupby(f"level_{level}")["weight"].max()[layer["id"]]
        assert [data["layers"][0]["size"][top] for top in layer["top"]] == highest.tolist()
    return nodes.assign(held=held)


def links_of(data):
    nodes = data["layers"][0]
    sources = np.repeat(nodes["id"], nodes["links"]["counts"]).tolist()
    return nx.Graph(zip(sources, (nodes["id"][dst] for dst in nodes["links"]["dst"]), strict=True))


def test_a_bounded_page_holds_hubs_and_each_community_in_proportion(monkeypatch):
    monkeypatch.setattr(explorer, "Budget", partial(Budget, nodes=600, links=500, superedges=200))
    graph = nx.powerlaw_cluster_graph(6000, 3, 0.7, seed=1)
    with hlp_spark.detect(graph, score="modularity") as hierarchy:
        data = data_of(hierarchy.explore().html)
        nodes = check_lists(data, hierarchy, 200)
        shares = nodes.groupby(f"level_{hierarchy.best_level}")["held"].mean()
    assert nodes["held"].sum() < 900
    assert shares[:10].min() > 0.03
    links = links_of(data)
    for hub in sorted(graph, key=lambda node: (-graph.degree(node), node))[:10]:
        strongest = sorted(graph[hub], key=lambda node: (-graph.degree(node), node))[:10]
        assert set(map(str, strongest)) <= set(links[str(hub)])
    assert len(links.edges) == 500


def test_a_value_that_one_member_lacks_is_not_given_to_all():
    nodes = pd.DataFrame({"id": range(3001), "kind": ["a"] * 3000 + ["b"]})
    with hlp_spark.detect(nx.star_graph(3000)) as hierarchy:
        about = data_of(hierarchy.explore(nodes=nodes).html)["layers"][1]["about"]
    assert about == [[[0, "a", 0.999, 1.0]]]


@pytest.mark.integration
def test_20000_nodes_and_200000_edges_are_all_held_whatever_their_texts(tmp_path):
    draw, graph = random.Random(0), nx.gnm_random_graph(20_000, 200_000, seed=0)
    ids = [f"{draw.getrandbits(800):0200x}" for _ in graph]
    edges = pd.DataFrame([(ids[one], ids[other], draw.random()) for one, other in graph.edges])
    nodes = pd.DataFrame({"id": ids, "name": [id[::-1] for id in ids], "kind": [*"ab"] * 10_000})
    with hlp_spark.detect(edges, src=1, dst=2, weight=3, score="modularity") as hierarchy:
        html = hierarchy.explore(file := tmp_path / "page.html", nodes=nodes).html
        superedges = [level.superedges for level in hierarchy.levels]
    assert file.stat().st_size < 10_000_000
    assert (len(links := links_of(data_of(html))), len(links.edges)) == (20_000, 200_000)
    with opened(file) as page:
        levels = list(range(1, len(superedges) + 1))
        assert page.evaluate(f"{levels}.map((level) => linksOf(level).length)") == superedges
        find(page, ids[7])
        assert page.locator("#details dd").nth(1).inner_text() == str(graph.degree(7))


@pytest.mark.integration
def test_dblps_best_connected_nodes_can_be_found_and_its_lists_are_true(command, graphs, tmp_path):
    command("run", graphs / "truth" / "dblp.csv.gz", tmp_path / "out", "--score", "modularity")
    command("explore", tmp_path / "out", file := tmp_path / "page.html")
    hierarchy = hlp_spark.load(tmp_path / "out")
    nodes = check_lists(data_of(file.read_text()), hierarchy, 1000)
    largest = nodes[nodes[f"level_{hierarchy.best_level}"] == 0]
    assert (file.stat().st_size < 10_000_000, largest["held"].mean() > 0.05) == (True, True)
    with opened(file, address=f"#inside={hierarchy.best_level}:0") as page:
        degrees = [f"degree {weight:.0f}" for weight in largest["weight"].nlargest(8)]
        assert page.locator("#members li > span").all_inner_texts() == degrees
        find(page, "7465")
        assert page.inner_text("#details h2") == "7465"
