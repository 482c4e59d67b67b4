"""Resolution, cpm, a least size, repeats, and labels to start from or to pin."""

import random

import networkx as nx
import pytest

import hlp_spark
from hlp_spark import InputError
from tests import reference
from tests.deployment.support import save_edges
from tests.engines.test_properties import random_union
from tests.random_graphs import levels
from tests.storage.test_result import VERSION_1
from tests.support import (
    BARBELL,
    ENGINES,
    Stored,
    check_against_reference,
    clique,
    frame,
    run,
    simple_graph,
    written,
)
from tests.update.support import check_update

VERSION_3 = VERSION_1.with_name("format_3")
"""BARBELL with node 1 pinned to "left", and 6 to "right". Every release must open it."""


def labels(spark, given, schema="id long, label long"):
    return spark.createDataFrame(list(given.items()), schema)


@pytest.mark.parametrize(("resolution", "count"), [(1, 4), (0.5, 2), (0.1, 1)])
def test_the_best_level_follows_the_resolution(spark, resolution, count):
    edges = frame(spark, list(nx.karate_club_graph().edges))
    with hlp_spark.detect(edges, score="modularity", resolution=resolution) as found:
        assert found.membership().select("community").distinct().count() == count
        assert written(found).manifest["best_level"] == found.best_level


def test_cpm_keeps_apart_the_cliques_that_modularity_merges():
    ring = simple_graph(nx.ring_of_cliques(60, 6).edges)
    assert levels(ring, score="cpm", resolution=0.1)[-1][0].communities == 60
    assert levels(ring, score="modularity")[-1][0].communities < 50


def test_under_cpm_a_hub_takes_only_the_leaves_that_pay():
    [*_, (top, _)] = levels(simple_graph(nx.star_graph(2000).edges), score="cpm", resolution=0.095)
    assert top.largest_share * 2001 == pytest.approx(11)


@pytest.mark.parametrize("weight", [1e-200, 3.0, 1e200])
def test_cpm_measures_density_in_the_users_weights(spark, weight):
    rows = [(*edge, weight) for edge in BARBELL]
    stored = run(frame(spark, rows), weight="weight", score="cpm", resolution=weight / 2)
    assert (stored.parts(len(stored.levels)), stored.levels[-1]["objective"]) == (
        [[1, 2, 3], [4, 5, 6]],
        pytest.approx(3 / 7),
    )


def test_a_small_community_joins_the_neighbour_that_it_is_tied_to_most():
    rows = [
        *clique(range(4), 9),
        *clique(range(4, 8), 9),
        (8, 9, 9),
        (8, 0, 1),
        (9, 4, 2),
        (10, 11, 1),
    ]
    (_, membership), *_ = levels(simple_graph(rows), score="weight", min_size=3)
    assert sorted(map(sorted, reference.parts(membership).values())) == [
        [0, 1, 2, 3],
        [4, 5, 6, 7, 8, 9],
        [10, 11],
    ]
    for limit in [{"max_size": 5}, {"pinned": {8: 0}}]:
        (_, membership), *_ = levels(simple_graph(rows), score="weight", min_size=3, **limit)
        assert {8, 9} in reference.parts(membership).values()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"score": "cpm"}, "needs a resolution"),
        ({"passes": 2}, "passes has no effect on the count score"),
        ({"min_size": 5, "max_size": 4}, "above max_size"),
        ({"count_repeats": True, "weight": "weight"}, "Leave out one of them"),
    ],
)
def test_options_that_do_not_go_together(spark, options, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(frame(spark, [(1, 2, 1.0)]), **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_repeats_come_and_go_one_row_at_a_time(spark, engine):
    log = [(1, 2), (2, 1), (1, 2), (2, 3), (3, 4), (3, 3)]
    with hlp_spark.detect(frame(spark, log), count_repeats=True, engine=engine) as first:
        change = frame(spark, [(3, 2), (4, 5), (4, 5)]), frame(spark, [(1, 2), (3, 4)])
        before, after = written(first), written(first.update(*change))
    assert before.rows("edges") == [(1, 2, 3), (2, 3, 1), (3, 4, 1)]
    assert before.manifest["options"]["score"] == "weight"
    assert before.levels[0]["engine"] == after.levels[0]["engine"] == engine
    check_update([before, after], simple_graph([(1, 2, 2), (2, 3, 2), (4, 5, 2)]))


def test_format_version_3_opens_and_updates(spark):
    hierarchy = hlp_spark.load(spark, VERSION_3)
    found = {row["id"]: row["label"] for row in hierarchy.membership().collect()}
    assert found == {node: "left" if node < 4 else "right" for node in range(1, 7)}
    assert written(hierarchy).content() == Stored(VERSION_3).content()
    later = hierarchy.update(frame(spark, clique(range(1, 8))))
    assert sorted(row["label"] for row in later.communities().collect()) == ["left", "right"]
    check_update([Stored(VERSION_3), written(later)], simple_graph(clique(range(1, 8))))


@pytest.mark.integration
def test_a_label_that_is_a_nodes_id_means_nothing_by_that(spark):
    edges = frame(spark, [*BARBELL, (7, 8)])
    one, other = (
        run(edges, initial=labels(spark, {1: a}), pinned=labels(spark, {6: b}))
        for a, b in [(5, 7), (-5, -7)]
    )
    assert one.membership() == other.membership()
    assert one.parts(len(one.levels))[-1] == [7, 8]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("label,id\n=x,1\n007,6\nz,99\nz,q\n", ["007", "=x"]),
        ("1 10\n6 20\n6 20\n99 30\n98 30\n", [10, 20]),
    ],
)
def test_labels_from_a_file(command, tmp_path, text, expected):
    (tmp_path / "pins.txt").write_text(text)
    edges = save_edges(tmp_path / "edges.csv", BARBELL)
    ran = command("run", edges, tmp_path / "out", "--pinned", tmp_path / "pins.txt")
    assert "The graph lacks 2 ids of 4 in pinned" in ran.stderr
    stored = Stored(tmp_path / "out")
    assert sorted(label for _, label in stored.rows("labels", 1)) == expected
    assert stored.manifest["pins"] == {"nodes": 2, "labels": 2}


@pytest.mark.parametrize(("name", "text"), [("pinned", ""), ("initial", "id,label\n")])
def test_a_file_without_labels_is_reported(command, tmp_path, name, text):
    (tmp_path / "labels.csv").write_text(text)
    edges = save_edges(tmp_path / "edges.csv", BARBELL)
    command("run", edges, tmp_path / "out", f"--{name}", tmp_path / "labels.csv")
    assert Stored(tmp_path / "out").manifest["warnings"] == [
        f"There are no labels in {name}, so it steers nothing. Check that table, or leave it out."
    ]


@pytest.mark.parametrize(
    ("rows", "schema", "options", "message"),
    [
        ([(1, 1), (1, 2)], "id long, label long", {}, "the id '1' has two labels, 1 and 2"),
        ([(None, 1)], "id long, label long", {}, "1 row with no id in pinned"),
        ([("1", 1)], "id string, label long", {}, "ids must have one type"),
        ([(1, 1, 1)], "a long, b long, c long", {}, "needs the columns id and label"),
        ([(1, 1), (2, 1)], "id long, label long", {"max_size": 1}, "pinned to 2 nodes"),
        ([(1, 1)], "id long, label long", {"bipartite": True}, "on which side"),
    ],
)
def test_labels_that_cannot_be_used(spark, rows, schema, options, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(
            frame(spark, BARBELL), pinned=spark.createDataFrame(rows, schema), **options
        )


SHORT = {"sub_rounds": 2, "max_iterations": 2}
MIXES = [
    {"score": "count", "connected": True, "directed": True},
    {"score": "cpm", "resolution": 0.25, "passes": 1, "max_size": 9, "ties": "redraw"},
    {"score": "weight", "min_size": 3, "max_size": 9},
    {"score": "modularity", "min_size": 3, "passes": 2},
    {"score": "cpm", "resolution": 0.125, "passes": 1, "directed": True, "min_size": 3},
]


@pytest.mark.parametrize(
    ("engine", "mix"),
    [
        ("driver", 0),
        pytest.param("blocks", 0, marks=pytest.mark.integration),
        pytest.param("joins", 0, marks=pytest.mark.exhaustive),
        *(
            pytest.param(engine, mix, marks=pytest.mark.exhaustive)
            for engine in ("driver", "joins", "blocks")
            for mix in range(1, len(MIXES))
        ),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_each_engine_follows_the_serial_rule_and_updates_alike(spark, engine, mix):
    (rows, _), draw = random_union(mix, weighted=True, graphs=8), random.Random(mix)
    options = MIXES[mix] | SHORT | {"max_levels": 2}
    graph = simple_graph(rows[6:], directed=options.pop("directed", False))
    given = {
        name: {node: draw.randrange(5) for node in draw.sample(sorted(graph), count)}
        for name, count in [("initial", 25), ("pinned", 8)]
    }
    tables = {name: labels(spark, one) for name, one in given.items()}
    more = {"weight": "weight", "engine": engine, "directed": graph.is_directed()}
    with hlp_spark.detect(frame(spark, rows[6:]), **tables, **options, **more) as first:
        check_against_reference(before := written(first), graph, options | given)
        change = frame(spark, rows[:6]), frame(spark, rows[-6:])
        after = written(first.update(*change))
        assert after.content() == written(first.update(*change, engine="driver")).content()
    graph.remove_edges_from(row[:2] for row in rows[-6:])
    later = simple_graph([*graph.edges(data="weight"), *rows[:6]], graph, graph.is_directed())
    check_update([before, after], later)
