"""Small graphs that community detection tools are known to get wrong."""

import random
import uuid

import networkx as nx
import pytest
from pyspark.sql import functions as F

import hlp_spark
from tests import reference
from tests.support import (
    BARBELL,
    ENGINES,
    check_against_networkx,
    clique,
    frame,
    run,
    simple_graph,
)

on_each_engine = pytest.mark.parametrize("engine", ENGINES)


@pytest.mark.parametrize("cap", [19, 20])
@pytest.mark.parametrize(
    "rows",
    [[("a", "b")], [("hub", leaf) for leaf in "abcdef"], clique("abc")],
    ids=["edge", "star", "triangle"],
)
def test_smallest_graphs_do_not_oscillate(spark, rows, cap):
    (level,) = run(frame(spark, rows, "string"), max_iterations=cap).levels
    assert (level["communities"], level["converged"]) == (1, True)


def test_complete_bipartite_graphs_never_split_by_side(spark):
    starts = range(0, 600, 6)  # each copy has other ids, and so has other tie-breaks
    rows = [(at + left, at + right) for at in starts for left in range(3) for right in range(3, 6)]
    stored = run(frame(spark, rows))
    assert stored.levels[0]["converged"]
    assert not any([at, at + 1, at + 2] in stored.parts() for at in starts)


@on_each_engine
def test_a_tie_between_cliques_ignores_row_order_and_partitioning(spark, engine):
    rows = [*clique("abcd"), *clique("efgh"), ("x", "a"), ("x", "e")]
    mixed = random.Random(0).sample(rows + [row[::-1] for row in rows], 2 * len(rows))
    plain = run(frame(spark, rows, "string").coalesce(1))
    other = run(frame(spark, mixed, "string").repartition(7), engine=engine)
    assert other.content() == plain.content()


@pytest.mark.integration
@pytest.mark.parametrize("adaptive", ["true", pytest.param("false", marks=pytest.mark.exhaustive)])
def test_separate_triangles_with_uuids(spark, configure, adaptive):
    configure("spark.sql.adaptive.enabled", adaptive)
    draw = random.Random(0)
    triangles = [
        sorted(str(uuid.UUID(int=draw.getrandbits(128))) for _ in "abc") for _ in range(100)
    ]
    rows = [edge for triangle in triangles for edge in clique(triangle)]
    stored = run(frame(spark, rows, "string"), engine="joins")
    assert len(stored.levels) == 1
    assert len(stored.rows("membership", 1)) == 300
    assert stored.parts() == sorted(triangles)


def test_an_input_that_changes_with_each_evaluation_is_read_once(spark):
    fresh = F.udf(lambda: uuid.uuid4().hex, useArrow=False).asNondeterministic()
    stored = run(spark.range(20).select(fresh().alias("src"), fresh().alias("dst")))
    check_against_networkx(stored, simple_graph([row[:2] for row in stored.rows("edges")]))


@on_each_engine
@pytest.mark.parametrize(
    ("ids", "id_type"),
    [(["007", "7", "Zoë", "NA", "null", ""], "string"), ([-(2**63), 2**63 - 1, 0, -1], "long")],
)
def test_ids_come_back_unchanged(spark, ids, id_type, engine):
    stored = run(frame(spark, clique(ids), id_type), engine=engine)
    check_against_networkx(stored, simple_graph(clique(ids)))


@on_each_engine
def test_every_node_is_kept(spark, engine):
    edges = frame(spark, [*clique([1, 2, 3]), (4, 5), (6, 6)])
    stored = run(edges, nodes=spark.createDataFrame([(7,), (1,), (7,)], "id int"), engine=engine)
    assert len(stored.levels) == 1
    assert stored.rows("membership", 1) == [(1, 0), (2, 0), (3, 0), (4, 1), (5, 1), (6, 2), (7, 3)]


@on_each_engine
def test_nodes_without_edges_are_singletons(spark, engine):
    stored = run(frame(spark, []), nodes=spark.range(3), engine=engine)
    assert stored.rows("membership", 1) == [(0, 0), (1, 1), (2, 2)]
    assert [level["modularity"] for level in stored.levels] == [0]


@on_each_engine
def test_an_empty_graph_gives_an_empty_result_and_a_warning(spark, engine, caplog):
    stored = run(frame(spark, [], "string"), engine=engine)
    assert stored.tables["membership/level=1"] == ([("id", "string"), ("community", "int64")], [])
    assert stored.rows("communities", 1) == stored.rows("superedges", 1) == []
    assert "the result is empty" in caplog.text


def test_two_triangles_and_a_bridge_have_modularity_five_fourteenths(spark):
    rows = [(10**12 + one, 10**12 + other) for one, other in BARBELL]
    stored = run(frame(spark, rows))
    assert stored.parts() == [[10**12 + node for node in side] for side in ([1, 2, 3], [4, 5, 6])]
    assert stored.levels[0]["modularity"] == 5 / 14

    coarse = nx.Graph()
    coarse.add_weighted_edges_from(
        (row[0], row[0], row[3]) for row in stored.rows("communities", 1)
    )
    coarse.add_weighted_edges_from((row[0], row[1], row[3]) for row in stored.rows("superedges", 1))
    assert nx.community.modularity(coarse, [{0}, {1}]) == pytest.approx(5 / 14)


@on_each_engine
def test_a_path_cut_short_is_reported_as_not_converged(spark, engine, caplog):
    edges = frame(spark, list(nx.path_graph(200).edges))
    (level,) = run(edges, max_iterations=1, max_levels=1, engine=engine).levels
    assert (level["iterations"], level["converged"]) == (1, False)
    assert "Level 1 did not converge" in caplog.text


@on_each_engine
def test_without_patience_convergence_leaves_each_node_a_best_label(spark, engine):
    graph = simple_graph(nx.gnm_random_graph(80, 110, seed=0).edges)
    stored = run(frame(spark, list(graph.edges)), patience=0, max_levels=1, engine=engine)
    labels = stored.membership()
    assert stored.levels[0]["converged"]
    assert all(labels[node] in reference.best_labels(graph, labels, node) for node in graph)


@on_each_engine
def test_a_tie_of_decimal_weights_falls_the_same_way_in_any_row_order(spark, engine):
    rows = [*clique([1, 2, 3], 9.0), *clique([4, 5, 6], 9.0), (0, 4, 0.6)]
    light = [(0, 1, 0.1), (0, 2, 0.2), (0, 3, 0.3)]
    options = {"weight": "weight", "max_levels": 1}
    first = run(frame(spark, rows + light).coalesce(1), **options)
    other = run(frame(spark, light[::-1] + rows[::-1]).coalesce(1), engine=engine, **options)
    assert other.content() == first.content()
    assert first.rows("superedges", 1)[0][3] == 0.6


def test_one_heavy_edge_outvotes_three_light_ones(spark):
    rows = [*clique([1, 2, 3], 50.0), *clique([4, 5, 6], 50.0), (0, 1, 10.0)]
    edges = frame(spark, rows + [(0, other, 1.0) for other in (4, 5, 6)])
    assert run(edges, weight="weight").parts() == [[0, 1, 2, 3], [4, 5, 6]]
    assert run(edges, weight="weight", score="count").parts() == [[0, 4, 5, 6], [1, 2, 3]]


@on_each_engine
def test_weights_that_are_all_zero_leave_singletons(spark, engine, caplog):
    stored = run(frame(spark, clique([1, 2, 3], 0.0)), weight="weight", engine=engine)
    assert stored.parts() == [[1], [2], [3]]
    assert [level["modularity"] for level in stored.levels] == [0]
    assert "Every weight is 0" in caplog.text


@pytest.mark.parametrize("weight", [None, float("nan"), float("inf"), -1.0])
def test_a_bad_weight_is_refused_with_its_row(spark, weight):
    edges = frame(spark, [(1, 2, 1.0), (8, 9, weight)])
    message = f"1 row with a bad weight:\n  src=8, dst=9, weight={weight}\n"
    with pytest.raises(hlp_spark.InputError, match=message):
        hlp_spark.detect(edges, weight="weight")
