"""Each worked example prints what its page shows, and does the job that the page claims."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import pair_confusion_matrix

import hlp_spark
from examples import fraud_rings, graphrag_index, record_linkage
from tests.support import ROOT


@pytest.mark.integration
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("record_linkage", []),
        ("fraud_rings", []),
        ("graphrag_index", ["communities.parquet"]),
        ("nightly_feed", ["feed"]),
    ],
)
def test_an_example_prints_what_its_page_shows(name, arguments, tmp_path):
    command = [sys.executable, ROOT / "examples" / f"{name}.py", *arguments]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    page = (ROOT / "docs" / "examples" / f"{name.replace('_', '-')}.md").read_text()
    assert " ".join([f"python examples/{name}.py", *arguments]) in page
    assert printed.split() == page.split("```text\n")[1].split("```")[0].split()


def pairwise_f1(truth, found):
    [_, wrong], [missed, right] = pair_confusion_matrix(truth, found)
    return 2 * right / (2 * right + wrong + missed)


@pytest.mark.integration
@pytest.mark.parametrize("name", ["fake_1000", "historical_50k"])
def test_the_linkage_recipe_is_as_good_as_the_best_threshold(graphs, name):
    pairs, records = (
        pd.read_parquet(graphs.parent / "linkage" / f"{name}_{table}.parquet")
        for table in ("pairs", "records")
    )
    ends, ids = ["id_l", "id_r"], records["id"]

    def of_components(threshold):
        graph = nx.Graph(pairs.loc[pairs["match_probability"] >= threshold, ends].values.tolist())
        graph.add_nodes_from(ids)
        parts = {id: at for at, part in enumerate(nx.connected_components(graph)) for id in part}
        return pairwise_f1(records["entity"], ids.map(parts))

    best = max(map(of_components, [0.001, 0.01, 0.05, *np.arange(0.1, 1, 0.1), 0.95, 0.99]))
    columns = {"src": ends[0], "dst": ends[1], "nodes": records}
    with hlp_spark.detect(pairs, **columns, **record_linkage.RECIPE) as hierarchy:
        found = ids.map(hierarchy.membership().set_index("id")["community"])
    assert pairwise_f1(records["entity"], found) >= best - 0.005


@pytest.mark.parametrize("seed", range(3))
def test_max_degree_recovers_the_rings_that_hubs_merge(seed, caplog):
    logins, accounts = fraud_rings.made_up_data(seed=seed)
    rings = {frozenset(ids) for _, ids in accounts.groupby("ring")["id"]}

    def found(**options):
        with hlp_spark.detect(logins, bipartite=True, seed=seed, **options) as hierarchy:
            members = hierarchy.membership().query("side == 'left'")
        return len(rings & {frozenset(ids) for _, ids in members.groupby("community")["id"]})

    assert found(max_degree=100) >= 98
    assert "--max-degree" not in caplog.text
    assert found() < 90
    assert "--max-degree" in caplog.text


def test_each_graphrag_community_is_divided_among_its_children():
    entities, relationships = graphrag_index.les_miserables()
    table = graphrag_index.communities_table(entities, relationships).set_index("community")
    assert sorted(table.query("parent == -1")["entity_ids"].sum()) == sorted(entities["id"])
    assert table["level"].max() > 0
    for number, row in table[table["children"].map(len) > 0].iterrows():
        children = table.loc[row["children"]]
        assert sorted(children["entity_ids"].sum()) == row["entity_ids"]
        assert set(children["relationship_ids"].sum()) < set(row["relationship_ids"])
        assert {*zip(children["parent"], children["level"], strict=True)} == {
            (number, row["level"] + 1)
        }
