"""Random changes to random graphs."""

import random
import tempfile
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlp_spark
from tests.engines.test_properties import random_union
from tests.random_graphs import SCHEDULES, graphs
from tests.reference.updating import updated_level_1
from tests.support import Stored, frame, simple_graph, written
from tests.update.support import check_update, run_to, update_to
from tests.update.test_snapshot import ids

OPTIONS = SCHEDULES | {
    "score": st.sampled_from(["count", "weight", "modularity", "cpm"]),
    "min_size": st.none() | st.integers(2, 4),
    "connected": st.booleans(),
    "max_size": st.none() | st.integers(4, 12),
    "max_levels": st.none() | st.integers(1, 3),
}
SCALES = {
    "score": st.sampled_from(["modularity", "cpm"]),
    "resolution": st.sampled_from(["auto", 0.5]),
    "leaf_size": st.none() | st.integers(4, 6),
}
ANY_OPTIONS = st.fixed_dictionaries(OPTIONS) | st.fixed_dictionaries(OPTIONS | SCALES)


def changed(graph, draw):
    graph, nodes = graph.copy(), [*graph, *range(3)]
    graph.remove_edges_from([edge for edge in graph.edges if draw.random() < 0.2])
    graph.remove_nodes_from([node for node in graph if draw.random() < 0.05])
    for _ in range(draw.randrange(1, 6)):
        graph.add_edge(*draw.sample(sorted(set(nodes)), 2), weight=draw.randint(1, 3))
    return graph


@pytest.mark.integration
@settings(max_examples=60)
@given(graphs(), ANY_OPTIONS, st.integers(0, 999))
def test_a_line_of_updates(graph, options, seed):
    draw = random.Random(seed)
    with tempfile.TemporaryDirectory() as parent:
        folders = [Path(parent, str(step)) for step in range(4)]
        run_to(graph, folders[0], directed=graph.is_directed(), **options)
        line = [Stored(folders[0])]
        for step in (1, 2, 3):
            graph = changed(graph, draw) if step < 3 else graph
            update_to(folders[step - 1], graph, folders[step])
            line.append(Stored(folders[step]))
            if step < 3:
                check_update(line, graph)
    assert line[3].without_changes() == line[2].without_changes()


@pytest.mark.integration
@settings(max_examples=60)
@given(graphs(), st.sampled_from(["count", "weight"]), st.integers(1, 3), st.integers(0, 999))
def test_level_1_follows_the_serial_rule(graph, score, patience, seed):
    draw, churn = random.Random(seed), {}
    graph.add_edges_from(((min(graph), leaf) for leaf in range(100, 125)), weight=2)  # a hub
    with tempfile.TemporaryDirectory() as parent:
        folders = [Path(parent, str(step)) for step in range(3)]
        options = {"directed": graph.is_directed(), "score": score, "patience": patience}
        run_to(graph, folders[0], max_levels=1, **options)
        for one, other in pairwise(folders):
            update_to(one, later := changed(graph, draw), other)
            parts, churn = updated_level_1(graph, later, Stored(one).membership(), churn, score)
            assert Stored(other).parts() == parts
            assert dict(Stored(other).tables.get("node_churn", ([], []))[1]) == churn
            graph = later


@pytest.mark.integration
@settings(max_examples=30)
@given(ANY_OPTIONS, st.booleans(), st.integers(0, 999))
def test_a_change_in_one_component_moves_no_node_of_another(options, directed, seed):
    """The other component is sparse and random, so that a run leaves much in it unfinished."""
    draw = random.Random(seed)
    far = nx.relabel_nodes(nx.gnm_random_graph(60, 110, seed, directed), lambda node: node + 100)
    near = nx.gnm_random_graph(30, draw.randrange(100), seed + 1, directed)
    for *_, edge in [*far.edges(data=True), *near.edges(data=True)]:
        edge["weight"] = draw.randint(1, 3)
    with tempfile.TemporaryDirectory() as parent:
        folders = [Path(parent, str(step)) for step in range(3)]
        run_to(nx.union(near, far), folders[0], directed=directed, **options)
        for one, other in pairwise(folders):
            update_to(one, nx.union(near := changed(near, draw), far), other)
            before, after = (_levels_of(far, Stored(folder)) for folder in (one, other))
            shared = min(len(before), len(after))
            assert after[:shared] == before[:shared]
            # A level may come or go at the top, if it merges nothing here.
            assert len(set(after[-1].values())) == len(set(before[-1].values()))


def _levels_of(nodes, stored):
    levels = (stored.membership(level["level"]) for level in stored.levels)
    return [{node: membership[node] for node in nodes} for membership in levels]


@pytest.mark.integration
@pytest.mark.parametrize("score", ["count", "weight", "modularity", "cpm"])
def test_a_change_that_cancels_out_moves_nothing(spark, score):
    draw = random.Random(score)
    rows = [(*edge, draw.uniform(0.1, 9)) for edge in nx.gnm_random_graph(150, 400, 1).edges]
    options = {"score": score, "max_iterations": 2, "resolution": 0.5 if score == "cpm" else None}
    with hlp_spark.detect(frame(spark, rows), weight="weight", **options) as earlier:
        some = frame(spark, draw.sample(rows, 200))
        before, after = written(earlier), written(earlier.update(some, some))
    assert after.without_changes() == before.tables
    assert not any(after.manifest["update"]["changes"])


@pytest.mark.integration
@pytest.mark.parametrize(
    ("options", "elsewhere"),
    [
        pytest.param(
            {"score": "weight", "directed": True, "max_size": 9},
            {"engine": "joins"},
            marks=pytest.mark.exhaustive,
        ),
        ({"score": "modularity"}, {"engine": "blocks"}),
        pytest.param({"score": "modularity"}, {"engine": "joins"}, marks=pytest.mark.exhaustive),
        pytest.param({"score": "count"}, {"driver_max_edges": 150}, marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_engines_agree_row_for_row(spark, options, elsewhere):
    rows, _ = random_union(2, weighted=True, graphs=20)
    first, added, removed = rows[30:], rows[:30], rows[-25:]
    directed = options.get("directed", False)
    graph = simple_graph(first, directed=directed)
    graph.remove_edges_from(row[:2] for row in removed)
    graph = simple_graph([*graph.edges(data="weight"), *added], graph, directed)
    graph.remove_nodes_from(gone := [row[0] for row in first[:60:20]])

    change = {"add": frame(spark, added), "remove": frame(spark, removed)}
    change["remove_nodes"] = ids(spark, gone)
    schedule = {"sub_rounds": 2, "max_iterations": 3, "max_levels": 2}
    with hlp_spark.detect(frame(spark, first), weight="weight", **options, **schedule) as earlier:
        line = [written(earlier), written(earlier.update(**change, **elsewhere))]
        assert line[1].content() == written(earlier.update(**change)).content()
    assert line[1].levels[0]["engine"] == elsewhere.get("engine", "blocks")
    assert line[1].manifest["update"]["changes"][0]["moved"] > 0
    check_update(line, graph)


@pytest.mark.integration
@pytest.mark.parametrize("engine", ["blocks", pytest.param("joins", marks=pytest.mark.exhaustive)])
@pytest.mark.usefixtures("small_blocks")
def test_engines_let_the_same_nodes_follow(spark, engine):
    """The first run is cut short, so more nodes would move if any mover could wake them."""
    draw = random.Random(0)
    rows = [(*edge, float(draw.randint(1, 3))) for edge in nx.gnp_random_graph(80, 0.25, 3).edges]
    added = [(node, node + 40, 20.0) for node in range(4)]
    options = {"weight": "weight", "max_levels": 1, "max_iterations": 2}
    with hlp_spark.detect(frame(spark, rows), **options) as earlier:
        before = written(earlier).membership()
        after = written(earlier.update(add=frame(spark, added), max_iterations=20, engine=engine))
    parts, _ = updated_level_1(simple_graph(rows), simple_graph(rows + added), before, {}, "weight")
    assert after.parts() == parts
