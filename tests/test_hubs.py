"""`max_degree`, beside runs on graphs from which networkx has taken the hubs' edges."""

import json

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlp_spark
from tests.random_graphs import detected, edge_table, graphs, in_whole_units, node_table
from tests.support import ENGINES, Stored, check_against_networkx, clique, run, written

# Twelve triangles that two hubs join.
TRIANGLES = [edge for first in range(0, 36, 3) for edge in clique(range(first, first + 3))]
ROWS = TRIANGLES + [(node, hub) for hub in (100, 101) for node in range(hub - 100, 36)]


def table(rows):
    return pd.DataFrame(rows, columns=["src", "dst"])


def hubs_of(graph, limit):
    degrees = dict(graph.to_undirected().degree)
    return {node: degree for node, degree in degrees.items() if degree > limit}


def without_hubs(graph, limit):
    rest, hubs = graph.copy(), hubs_of(graph, limit)
    rest.remove_edges_from([edge for edge in graph.edges if hubs.keys() & edge])
    return rest


def check(stored, graph, limit, numbered=True):
    """The result lists all edges, and is otherwise one of the graph without the hubs' edges."""
    rest, hubs = without_hubs(graph, limit), hubs_of(graph, limit)
    largest = sorted(hubs.items(), key=lambda one: (-one[1], one[0]))[:10]
    assert stored.manifest["set_aside"] == {
        "nodes": len(hubs),
        "edges": len(graph.edges) - len(rest.edges),
        "largest": [{"id": str(id), "degree": degree} for id, degree in largest],
    }
    assert dict(stored.tables.pop("set_aside", ([], []))[1]) == hubs
    schema, edges = stored.tables["edges"]
    assert stored.manifest["edges"] == len(edges) == len(graph.edges)
    assert all(graph.edges[src, dst]["weight"] == weight for src, dst, weight in edges)
    stored.tables["edges"] = schema, [edge for edge in edges if not hubs.keys() & edge[:2]]
    stored.manifest["edges"] = len(rest.edges)
    check_against_networkx(stored, rest, numbered)
    assert all([hub] in stored.parts(len(stored.levels)) for hub in hubs)


scores = st.sampled_from(["count", "weight", "modularity"])


@settings(max_examples=30)
@given(graphs(), st.integers(1, 6), scores)
def test_a_run_is_that_of_the_graph_without_the_hubs_edges(graph, limit, score):
    with (
        detected(graph, True, max_degree=limit, score=score) as ours,
        detected(without_hubs(graph, limit), True, score=score) as plain,
    ):
        check(stored := written(ours), graph, limit)
        assert stored.content() == written(plain).content()


@settings(max_examples=30)
@given(graphs(), st.integers(1, 5), scores, st.data())
def test_an_update_sets_nodes_aside_and_brings_them_back(graph, limit, score, data):
    nodes, later = st.sampled_from(list(graph)), graph.copy()
    later.remove_edges_from(data.draw(st.lists(st.sampled_from([*graph.edges, (0, 0)]))))
    rows = data.draw(st.lists(st.tuples(nodes, nodes, st.integers(1, 3))))
    later.add_weighted_edges_from(row for row in rows if row[0] != row[1])
    with (
        detected(graph, True, max_degree=limit, score=score) as first,
        in_whole_units,
        first.update(snapshot=edge_table(later), nodes=node_table(later)) as updated,
    ):
        check(written(updated), later, limit, numbered=False)


@pytest.mark.parametrize("engine", ENGINES[:2])
@pytest.mark.parametrize("bipartite", [False, True])
def test_all_engines_give_the_same_rows(spark, engine, bipartite):
    added, removed = table([(node, 102) for node in range(20)]), table(ROWS[-30:])

    def results(edges, **options):
        options |= {"max_degree": 9, "bipartite": bipartite, "max_levels": 2, "sub_rounds": 2}
        with hlp_spark.detect(edges, **options) as first, first.update(added, removed) as second:
            return written(first).content(), written(second).content()

    assert results(spark.createDataFrame(table(ROWS)), engine=engine) == results(table(ROWS))


def test_only_targets_of_a_bipartite_graph_are_set_aside():
    edges = table([(1, 1), (1, 2), (1, 3), (2, 1), (3, 1)])
    with hlp_spark.detect(edges, bipartite=True, max_degree=2) as first:
        assert written(first).rows("set_aside") == [(1, 3, "right")]
        with first.update(add=table([(2, 2), (3, 2)]), remove=table([(1, 1)])) as second:
            stored = written(second)
    assert stored.rows("set_aside") == [(2, 3, "right")]
    assert stored.manifest["set_aside"]["largest"] == [{"id": "right:2", "degree": 3}]
    assert sorted(row[2] for row in stored.rows("communities", 1)) == [1, 2, 3]


def test_a_hub_takes_no_initial_label_but_keeps_its_pin():
    initial, pinned = (pd.DataFrame({"id": [0, hub], "label": "a"}) for hub in (100, 101))
    stored = run(table(ROWS), max_degree=9, initial=initial, pinned=pinned)
    assert [part for part in stored.parts() if part[-1] >= 100] == [[0, 1, 2, 101], [100]]


@pytest.mark.integration
def test_a_hubs_edges_have_no_edge_community(spark):
    stored = run(spark.createDataFrame(table(ROWS)), max_degree=9, edge_communities=True)
    assert [row[:2] for row in stored.rows("edge_membership")] == sorted(TRIANGLES)


def test_a_run_and_an_update_resume_and_every_view_opens_them(command, broken, tmp_path):
    table([*ROWS, *((node, node + 3) for node in range(33))]).to_csv(
        tmp_path / "a.csv", index=False
    )
    table([(node, 102) for node in range(20)]).to_csv(tmp_path / "b.csv", index=False)
    for name, arguments in {
        "first": ["run", tmp_path / "a.csv", "--max-degree", 9],
        "second": ["update", tmp_path / "first", "--add", tmp_path / "b.csv"],
    }.items():

        def start(*flags, out=name, arguments=arguments):
            return command(*arguments, tmp_path / out, *flags)

        broken(start, 2)
        assert "Resuming after level 1" in start("--resume").stderr
        assert "Most neighbours: '100' (36), '101' (35)" in start(out=f"{name}-unbroken").stdout
        resumed, unbroken = Stored(tmp_path / name), Stored(tmp_path / f"{name}-unbroken")
        assert resumed.content() == unbroken.content()
        assert resumed.manifest["set_aside"] == unbroken.manifest["set_aside"]
    for view, file in [("explore", "a.html"), ("plot", "a.png"), ("export", "a.gexf")]:
        assert command(view, tmp_path / "second", tmp_path / file).exit_code == 0
    assert "100 (36 edges)" in command("describe", tmp_path / "second", "--communities", 99).stdout
    assert json.loads(command("show", tmp_path / "second", "--json").stdout)["format_version"] == 6


def test_setting_every_edge_aside_warns():
    [warning] = run(table(clique(range(4))), max_degree=2).manifest["warnings"]
    assert warning.endswith("Raise max_degree.")


def hub_warnings(edges, **options):
    return [one for one in run(edges, **options).manifest["warnings"] if "--max-degree" in one]


@pytest.mark.parametrize("engine", ENGINES)
def test_hubs_that_join_separate_parts_warn(spark, engine):
    rows = [(node, node + 1) for node in range(0, 300, 2)] + [(-1, 2 * at) for at in range(150)]
    edges = spark.createDataFrame(table(rows))
    [warning] = hub_warnings(edges, engine=engine, max_levels=1, max_iterations=2)
    assert warning.startswith("1 hub joins 150 parts of the graph")
    assert "Of the 300 edges, -1 has 150." in warning
    assert "add --max-degree 70 " in warning


def test_an_update_warns_of_a_new_hub():
    with (
        hlp_spark.detect(table([(node, node + 1) for node in range(0, 300, 2)])) as first,
        first.update(table([(-1, 2 * at) for at in range(150)])) as second,
    ):
        assert "1 hub joins 150 parts" in written(second).manifest["warnings"][0]


@pytest.mark.parametrize(
    "graph", [nx.star_graph(500), nx.wheel_graph(500), nx.barabasi_albert_graph(2000, 2, seed=1)]
)
def test_a_hub_that_joins_nothing_separate_does_not_warn(graph):
    assert hub_warnings(graph) == []


def test_the_suggested_limit_sets_the_hubs_aside_and_nothing_else():
    rows = [(node, node + 1, 1) for node in range(0, 200, 2)] + [(500, 501, 500)]
    rows += [edge for at in range(0, 200, 2) for edge in [(-1, at, 1), (at, -1, 1)]]
    edges, options = pd.DataFrame(rows), {"src": 1, "dst": 2, "weight": 3, "directed": True}
    [warning] = hub_warnings(edges, **options)
    assert "add --max-degree 90 " in warning
    assert run(edges, **options, max_degree=90).rows("set_aside") == [(-1, 100)]


def test_a_new_hub_leaves_a_community_that_was_in_pieces():
    rows = [(0, 1), (0, 2), (7, 8)]
    initial = pd.DataFrame({"id": [0, 1, 2, 7, 8], "label": "a"})
    with (
        hlp_spark.detect(table(rows), initial=initial, max_degree=2) as first,
        first.update(table([(0, 3)])) as second,
    ):
        assert written(first).parts() == [[0, 1, 2, 7, 8]]
        assert [0] in written(second).parts(len(second.levels))
