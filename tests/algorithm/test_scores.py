"""Modularity, connected communities, a size limit and direction, through the whole product."""

import random

import networkx as nx
import pyarrow as pa
import pytest

import hlp_spark
from hlp_spark.backends.spark import sizing
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.labels import components
from tests import reference
from tests.random_graphs import levels
from tests.support import check_against_reference, clique, frame, run, simple_graph

# Few queries a level, as these run on joins.
BRIEF = {"sub_rounds": 2, "max_iterations": 3, "patience": 1}


def arcs(seed, nodes=40):
    graph = nx.planted_partition_graph(nodes // 5, 5, 0.5, 0.03, seed, directed=True)
    return [*graph.edges, *list(graph.edges)[:5], (1, 1)]


@pytest.mark.parametrize("score", ["count", "weight", "modularity"])
def test_direction_is_kept(spark, score):
    rows = arcs(0)
    stored = run(frame(spark, rows), directed=True, score=score)
    check_against_reference(stored, simple_graph(rows, directed=True), {"score": score})
    assert any(src > dst for src, dst, *_ in stored.rows("superedges", 1))


def test_a_node_gets_the_votes_of_its_out_neighbours(spark):
    rows = [(0, 1), *((fan, 0) for fan in (2, 3, 4)), (5, 6)]
    assert run(frame(spark, rows), directed=True).parts() == [[0, 1, 2, 3, 4], [5, 6]]
    reversed_rows = [row[::-1] for row in rows]
    assert len(run(frame(spark, reversed_rows), directed=True).parts()) == 4


@pytest.mark.integration
@pytest.mark.parametrize(
    ("options", "engine"),
    [
        # Level 1 is drafted, polished and found on joins, and the levels above on the driver.
        ({"score": "modularity", "resolution": 0.5, "directed": True}, {"driver_max_edges": 70}),
        ({"max_size": 4, "connected": True, "max_levels": 1}, {"engine": "joins"}),
        pytest.param(
            {"directed": True, "ties": "redraw", "max_levels": 1},
            {"engine": "joins"},
            marks=pytest.mark.exhaustive,
        ),
        pytest.param(
            {"score": "modularity", "max_size": 12, "ties": "redraw"},
            {"engine": "joins"},
            marks=pytest.mark.exhaustive,
        ),
    ],
)
@pytest.mark.usefixtures("no_blocks")
def test_engines_agree(spark, monkeypatch, options, engine):
    if "connected" in options:
        monkeypatch.setattr(sizing, "BROADCAST_MAX_ROWS", -1)
    edges, options = frame(spark, arcs(1)), BRIEF | options
    on_joins = run(edges, **options, **engine)
    assert on_joins.levels[0]["engine"] == "joins"
    assert on_joins.content() == run(edges, **options).content()
    graph = simple_graph(arcs(1), directed=options.pop("directed", False))
    check_against_reference(on_joins, graph, options)


@pytest.mark.integration
def test_joins_find_the_parts_of_long_paths(spark, scratch):
    ids = random.Random(0).sample(range(10**6), 601)
    graph = nx.union(nx.path_graph(ids[:400]), nx.cycle_graph(ids[400:600]))
    graph.add_node(ids[600])
    nodes = spark.createDataFrame([(node,) for node in graph], "node long")
    found = components(GraphTables(nodes, frame(spark, list(graph.edges)), 601, 599), scratch)
    parts = reference.parts(dict(found.collect())).values()
    assert sorted(parts, key=len) == sorted(nx.connected_components(graph), key=len)


@pytest.mark.parametrize("score", ["count", "modularity"])
@pytest.mark.parametrize("sub_rounds", [1, 4])
def test_a_clique_of_twelve_respects_max_size(score, sub_rounds):
    graph = simple_graph(clique(range(12)))
    for seed in range(10):
        found = levels(graph, max_size=5, score=score, sub_rounds=sub_rounds, seed=seed)
        assert all(level.largest_share <= 5 / 12 for level, _ in found)
        assert found[-1][0].communities < 12 or sub_rounds == 1


def test_connected_splits_a_label_that_lost_its_middle():
    graph = simple_graph(nx.barabasi_albert_graph(300, 1, seed=0).edges)

    def are_connected(**options):
        _, membership = levels(graph, max_iterations=1, **options)[0]
        return all(nx.is_connected(graph.subgraph(p)) for p in reference.parts(membership).values())

    assert not are_connected()
    assert are_connected(connected=True)


def test_modularity_finds_the_known_best_split_of_the_karate_club():
    graph = simple_graph(nx.karate_club_graph().edges)
    found = [levels(graph, score="modularity", seed=seed)[-1][0].modularity for seed in range(9)]
    assert sorted(found)[4] == pytest.approx(0.4198, abs=1e-4)


def test_resolution_sets_the_size_of_communities():
    graph = simple_graph(nx.ring_of_cliques(30, 4).edges)
    low, high = (levels(graph, score="modularity", resolution=r)[-1][0] for r in (0.2, 4.0))
    assert low.communities < 15
    assert high.communities == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 2}, "Set score to modularity"),
        ({"score": "modularity", "resolution": -1}, "resolution must be at least 0"),
        ({"score": "modularity", "resolution": float("nan")}, "resolution must be a number"),
        ({"score": "modularity", "resolution": float("inf")}, "resolution must be at most"),
        ({"max_size": 0}, "max_size must be at least 1"),
        ({"directed": "false"}, "directed must be true or false"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hlp_spark.InputError, match=message):
        hlp_spark.detect(None, **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n"),
        ("g.graph", "2 1\n2\n1\n"),
        ("out.g", "% sym unweighted\n1 2\n"),
    ],
)
def test_a_file_that_declares_no_direction_is_not_given_one(command, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    ran = command("run", tmp_path / name, tmp_path / "out", "--directed")
    assert ran.exit_code == 2
    assert "Leave out --directed" in ran.stderr


def test_directed_modularity_on_a_bipartite_graph_is_barbers():
    """Barber (2007) reports 0.34554 as the highest for Davis's Southern women."""
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph["top"], graph.graph["bottom"]
    edges = pa.table(list(zip(*graph.edges(women), strict=True)), ["src", "dst"])
    options = {"bipartite": True, "directed": True, "score": "modularity", "passes": 8}
    with hlp_spark.detect(edges, **options) as hierarchy:
        home = {row["id"]: row["community"] for row in hierarchy.membership().to_pylist()}
        reported = hierarchy.levels[-1].modularity
    size = len(graph.edges)
    barber = sum(
        graph.has_edge(woman, event) - graph.degree(woman) * graph.degree(event) / size
        for woman in women
        for event in events
        if home[woman] == home[event]
    )
    assert reported == pytest.approx(barber / size)
    assert reported == pytest.approx(0.34554, rel=0.005)
