import os
import random
from pathlib import Path

import networkx as nx
import pytest

import hlp_spark
from hlp_spark import InputError
from tests.deployment.support import save_edges
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, clique, frame, simple_graph, written
from tests.update.support import check_update, run_to, update_to

VERSION_2 = VERSION_1.with_name("format_2")
"""VERSION_1 without the edge 3-4 and with the edge 7-8. Every release must open it."""


@pytest.fixture
def barbell(spark):
    return hlp_spark.load(spark, VERSION_1)


@pytest.mark.parametrize("score", ["count", "modularity"])
def test_a_new_leaf_moves_no_old_node(spark, score):
    ring = list(nx.ring_of_cliques(6, 5).edges)
    with hlp_spark.detect(frame(spark, ring), score=score) as earlier:
        before, after = written(earlier), written(earlier.update(frame(spark, [(3, 99)])))
    assert len(before.levels) == len(after.levels)
    for level in range(1, len(before.levels) + 1):
        assert after.membership(level) == before.membership(level) | {
            99: before.membership(level)[3]
        }
    check_update([before, after], simple_graph([*ring, (3, 99)]))


def test_a_community_that_falls_apart(spark):
    holding = [(one, other) for one in range(4) for other in range(4, 7)]
    with hlp_spark.detect(frame(spark, clique(range(7)))) as earlier:
        assert earlier.levels[0].communities == 1
        with earlier.update(remove=frame(spark, holding)) as later:
            assert dict(later.membership(1).collect()) == {node: int(node > 3) for node in range(7)}
            assert ("split", None, 0, 1, 3) in later.changes(1).collect()
            assert ("moved", 4, 0, 1, None, "split") in later.changes(1, cause=True).collect()


@pytest.mark.parametrize(("weight", "moves"), [(5, False), (7, True)])
def test_a_community_changes_its_parent_only_for_a_clear_lead(tmp_path, weight, moves):
    """Heavy edges make four communities in two pairs. The first, tied by 2, borders the third."""
    rows = [(0, 1, 10), (2, 3, 10), (4, 5, 900), (6, 7, 900), (1, 2, 2), (5, 6, 50)]
    run_to(simple_graph(rows), tmp_path / "one", score="weight", max_levels=2)
    later = simple_graph([*rows, (0, 4, weight)])
    update_to(tmp_path / "one", later, tmp_path / "two")
    parents = Stored(tmp_path / "two").membership(2)
    assert (parents[0] == parents[4]) == moves


def test_an_empty_change_keeps_every_digit(spark):
    draw = random.Random(0)
    rows = [(*edge, draw.random()) for edge in [*nx.karate_club_graph().edges] * 2]
    with hlp_spark.detect(frame(spark, rows), weight="weight", ties="redraw") as earlier:
        before, after = written(earlier), written(earlier.update())
    assert after.without_changes() == before.tables
    assert not any(after.manifest["update"]["changes"])


def test_the_command_counts_what_was_there_and_what_was_not(command, tmp_path):
    add = save_edges(tmp_path / "add.csv", [(8, 7), (7, 8), (2, 1)])
    remove = save_edges(tmp_path / "remove.csv", [(4, 3), (1, 9)])
    before = sorted(VERSION_1.rglob("*"))
    ran = command("update", VERSION_1, tmp_path / "out", "--add", add, "--remove", remove)
    assert "Edges: 1 added, 1 there already, 1 removed, 1 not there to remove" in ran.stdout
    assert "The graph lacks 1 edge to remove:\n  src=1, dst=9" in ran.stderr
    found, stored = Stored(tmp_path / "out"), Stored(VERSION_2)
    assert (found.rows("edges"), found.parts()) == (stored.rows("edges"), stored.parts())
    assert sorted(VERSION_1.rglob("*")) == before
    assert sorted(os.listdir(tmp_path)) == ["add.csv", "out", "remove.csv"]


def test_format_version_2_opens(spark, tmp_path):
    hierarchy = hlp_spark.load(spark, VERSION_2)
    assert dict(hierarchy.membership().collect()) == {
        1: 0,
        2: 0,
        3: 0,
        4: 1,
        5: 1,
        6: 1,
        7: 4,
        8: 4,
    }
    assert hierarchy.changes(2).collect() == [("died", None, 0, None, 6)]
    assert written(hierarchy).content() == Stored(VERSION_2).content()
    assert written(hierarchy).manifest["format_version"] == 2
    with pytest.raises(InputError, match="did not record the cause"):
        hierarchy.changes(cause=True)


def test_weights_add_up_by_the_first_runs_columns(spark):
    def table(rows):
        return spark.createDataFrame(rows, "b string, a string, km double")

    options = {"src": "a", "dst": "b", "weight": "km", "directed": True}
    with hlp_spark.detect(table([("y", "x", 1.0), ("z", "x", 1.0)]), **options) as earlier:
        later = earlier.update(table([("y", "x", 0.5), ("z", "x", 5.0)]), table([("z", "x", 0.0)]))
        assert written(later).rows("edges") == [("x", "y", 1.5), ("x", "z", 5.0)]
        with pytest.raises(InputError, match="no column 'km'"):
            earlier.update(frame(spark, [("x", "y")], "string"))


def test_text_ids_stay_text_and_sides_stay_apart(command, tmp_path):
    save_edges(tmp_path / "first.csv", [("a", 1), (1, "a")])
    save_edges(tmp_path / "add.csv", [(1, 2)])
    command("run", tmp_path / "first.csv", tmp_path / "one", "--bipartite")
    ran = command("update", tmp_path / "one", tmp_path / "two", "--add", tmp_path / "add.csv")
    assert ran.exit_code == 0, ran.stderr
    stored = Stored(tmp_path / "two")
    home = {(id, side): community for id, community, side in stored.rows("membership", 1)}
    assert home["2", "right"] == home["1", "left"] != home["1", "right"]
    assert stored.rows("changes", 1) == [
        ("added", "2", None, home["1", "left"], None, "right", None)
    ]


@pytest.mark.parametrize(
    ("rows", "id_type", "options", "message"),
    [
        ([("1", "x")], "string", {}, "ids are bigint, but those in add are string"),
        ([(1, None)], "long", {}, "1 row with a missing end"),
        ([(1, 2, 1.0)], "long", {"weight": "weight"}, "has no weights"),
        ([(1, 2)], "long", {"seed": 1}, "keeps the earlier options"),
    ],
)
def test_a_change_that_does_not_fit(spark, barbell, rows, id_type, options, message):
    with pytest.raises(InputError, match=message):
        barbell.update(frame(spark, rows, id_type), **options)


def test_wider_numbers_fit_only_by_their_values(spark):
    with hlp_spark.detect(frame(spark, BARBELL, "int")) as earlier:
        schema, _ = written(earlier.update(frame(spark, [(1, 7)]))).tables["membership/level=1"]
        assert schema[0] == ("id", "int32")
        with pytest.raises(InputError, match="cannot hold 4294967297"):
            earlier.update(frame(spark, [(1, 2**32 + 1)]))


def test_removals_say_nothing_of_their_unused_weights(command, tmp_path):
    for name, rows in [("edges", "1,2,5\n2,3,1\n"), ("remove", "2,3,1\n")]:
        (tmp_path / f"{name}.csv").write_text(f"src,dst,w\n{rows}")
    command("run", tmp_path / "edges.csv", tmp_path / "one", "--weight", "w")
    ran = command("update", tmp_path / "one", tmp_path / "two", "--remove", tmp_path / "remove.csv")
    assert (ran.exit_code, "not used" in ran.stderr) == (0, False)
    assert Stored(tmp_path / "two").rows("edges") == [(1, 2, 5)]


def test_rows_skipped_in_one_file_are_not_missed_in_another(command, tmp_path):
    (add := tmp_path / "bad.csv").write_text("src,dst\n1,7\n8,\n2,7\n")
    (remove := tmp_path / "x.mtx").write_text(
        "%%MatrixMarket matrix coordinate pattern general\n6 6 1\n3 4\n"
    )
    flags = "--add", add, "--remove", remove, "--skip-bad-rows"
    assert command("update", VERSION_1, tmp_path / "out", *flags).exit_code == 0
    manifest = Stored(tmp_path / "out").manifest
    assert (manifest["skipped_rows"], manifest["update"]["removed"]) == (1, 1)


def test_edge_communities_are_refused(spark):
    earlier = hlp_spark.detect(frame(spark, BARBELL), edge_communities=True)
    with earlier, pytest.raises(InputError, match="edge communities cannot be updated"):
        earlier.update()


@pytest.mark.parametrize("output", [".", "inside"])
def test_the_earlier_result_is_never_written_to(command, output):
    ran = command("update", VERSION_1, Path(VERSION_1, output), "--overwrite")
    assert (ran.exit_code, "Choose an output path outside it" in ran.stderr) == (2, True)


def test_a_bipartite_edge_may_have_one_id_twice(spark):
    with hlp_spark.detect(frame(spark, [(1, 2)]), bipartite=True) as earlier:
        later = written(earlier.update(frame(spark, [(1, 1)])))
    assert (later.rows("edges"), later.manifest["update"]["added"]) == ([(1, 1, 1), (1, 2, 1)], 1)


def test_a_new_id_that_may_be_an_old_one(spark):
    with hlp_spark.detect(frame(spark, [("007", "a")], "string")) as earlier:
        later = written(earlier.update(frame(spark, [("7", "a"), ("", "a"), ("", "b")], "string")))
    assert "empty string in 2 edges" in later.manifest["warnings"][0]
    assert "'007' and '7' are read as different nodes" in later.manifest["warnings"][1]


def test_format_version_2_is_updated_in_turn(spark):
    later = written(hlp_spark.load(spark, VERSION_2).update(frame(spark, [(9, 10)])))
    assert later.membership() == Stored(VERSION_2).membership() | {9: 5, 10: 5}
    assert later.manifest["options"]["driver_max_edges"] is None
