"""Nodes that leave, and pins that wait for their node."""

import json
import re

import pytest

import hlp_spark
from hlp_spark import InputError
from tests.deployment.support import save_edges
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, clique, frame, simple_graph, written
from tests.update.support import check_update
from tests.update.test_snapshot import ids


def tables_that_name(id, stored):
    return {name.split("/")[0] for name, (_, rows) in stored.tables.items() if id in str(rows)}


def test_an_erased_id_is_only_in_changes(command, tmp_path):
    """The node is a hub, a top member, pinned, and has churn; the other id has a pin that waits."""
    names = [f"n{number}" for number in range(24)]
    rows = [*clique(names[:12]), *clique(names[12:]), *(("secret", name) for name in names[:20])]
    (pins := tmp_path / "pins.csv").write_text("id,label\nsecret,a\nsecret2,b\nn23,b\n")
    (erased := tmp_path / "erased.csv").write_text("secret\nsecret2\n")
    add = save_edges(tmp_path / "add.csv", [("secret", "new")])
    command("run", save_edges(tmp_path / "edges.csv", rows), tmp_path / "0", "--pinned", pins)
    command("update", tmp_path / "0", tmp_path / "1", "--add", add)
    everywhere = {"edges", "membership", "communities", "pinned", "waiting_pins", "node_churn"}
    assert tables_that_name("secret", Stored(tmp_path / "1")) == everywhere

    add.write_text("src,dst\nsecret,new\nsecret,\n")
    flags = "--remove-nodes", erased, "--add", add, "--skip-bad-rows"
    ran = command("update", tmp_path / "1", tmp_path / "2", *flags)
    assert ran.exit_code == 0, ran.stderr
    after = Stored(tmp_path / "2")
    assert tables_that_name("secret", after) == {"changes"}
    assert "secret" not in json.dumps(after.manifest)
    assert [warning[:28] for warning in after.manifest["warnings"][:4]] == [
        "The log has 2 warnings about",
        "Left out 1 row that would ad",
        "The graph lacks 1 node to re",
        "1 pinned node left the graph",
    ]
    check_update([Stored(tmp_path / "1"), after], simple_graph(rows[:-20], ["new"]))


@pytest.mark.integration
def test_a_word_above_numbers_is_an_id_if_the_graphs_ids_are_text(command, tmp_path):
    rows = [("A17", 1001), (1001, 1002), (1002, "b"), ("b", "c")]
    command("run", save_edges(tmp_path / "edges.csv", rows), tmp_path / "one")
    (file := tmp_path / "gone.csv").write_text("A17\n1001\n1002\n")
    command("update", tmp_path / "one", tmp_path / "two", "--remove-nodes", file)
    assert list(Stored(tmp_path / "two").membership()) == ["b", "c"]
    file.write_text("account\n3\n")
    command("update", VERSION_1, tmp_path / "three", "--remove-nodes", file)
    assert list(Stored(tmp_path / "three").membership()) == [1, 2, 4, 5, 6]


@pytest.mark.integration
def test_what_only_a_removed_nodes_pin_held_together_is_split(spark):
    pins = spark.createDataFrame([(1, "a"), (4, "a")], "id long, label string")
    triangles = frame(spark, [*BARBELL[:3], *BARBELL[4:]])
    with hlp_spark.detect(triangles, pinned=pins) as earlier:
        assert written(earlier).parts() == [[1, 2, 3, 4, 5, 6]]
        assert written(earlier.update(remove_nodes=ids(spark, [1]))).parts() == [[2, 3], [4, 5, 6]]


@pytest.mark.integration
def test_a_snapshot_cannot_bring_back_a_node_that_is_to_leave(spark):
    change = {"snapshot": frame(spark, [*BARBELL, (3, 7)]), "remove_nodes": ids(spark, [3], "int")}
    after = written(hlp_spark.load(spark, VERSION_1).update(**change))
    check_update([Stored(VERSION_1), after], simple_graph([(1, 2), *BARBELL[4:]], [7]))


@pytest.mark.integration
def test_a_node_leaves_with_all_its_repeats(spark):
    with hlp_spark.detect(frame(spark, BARBELL * 3), count_repeats=True) as earlier:
        after = written(earlier.update(remove_nodes=ids(spark, [3, 4, 4])))
    assert after.rows("edges") == [(1, 2, 3), (5, 6, 3)]


@pytest.mark.integration
def test_a_node_of_a_bipartite_graph_leaves_one_side(command, tmp_path):
    edges = save_edges(tmp_path / "edges.csv", [(1, 1), (1, 2), (2, 1), (3, 3)])
    command("run", edges, tmp_path / "one", "--bipartite")
    (file := tmp_path / "gone.csv").write_text("id\n1\n")
    ran = command("update", tmp_path / "one", tmp_path / "two", "--remove-nodes", file)
    assert (ran.exit_code, "id,side" in ran.stderr.replace(" and ", ",")) == (2, True), ran.stderr
    (gml := tmp_path / "now.gml").write_text(
        "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] ]"
    )
    ran = command("update", tmp_path / "one", tmp_path / "two", "--snapshot", gml)
    assert (ran.exit_code, "plain table of edges" in ran.stderr) == (2, True), ran.stderr
    file.write_text("side,id\nuser,1\n")
    ran = command("update", tmp_path / "one", tmp_path / "two", "--remove-nodes", file)
    assert (ran.exit_code, "a side other than left and right" in ran.stderr) == (2, True)
    file.write_text("side,id\nleft,1\n")
    command("update", tmp_path / "one", tmp_path / "two", "--remove-nodes", file)
    after = Stored(tmp_path / "two")
    assert after.rows("edges") == [(2, 1, 1), (3, 3, 1)]
    assert [(row[1], row[5]) for row in after.rows("changes", 1) if row[0] == "removed"] == [
        (1, "left")
    ]


@pytest.mark.parametrize(
    ("values", "id_type", "message"),
    [
        (["3"], "string", "ids are bigint, but those in remove_nodes are string"),
        ([3, None], "long", "1 row with no id in remove_nodes"),
    ],
)
def test_a_list_of_nodes_that_does_not_fit(spark, values, id_type, message):
    with pytest.raises(InputError, match=re.escape(message)):
        hlp_spark.load(spark, VERSION_1).update(remove_nodes=ids(spark, values, id_type))


@pytest.mark.parametrize(
    "score", ["count", pytest.param("modularity", marks=pytest.mark.integration)]
)
def test_a_pin_waits_for_its_node(spark, score):
    path = [(node, node + 1) for node in range(50)]
    pins = spark.createDataFrame(
        [(0, "a"), (50, "b"), (998, "c"), (999, "b")], "id long, label string"
    )
    with hlp_spark.detect(frame(spark, path), pinned=pins, score=score) as earlier:
        later = earlier.update(frame(spark, [(999, 0)]))
        labels = {id: label for id, _, label in later.membership().collect()}
        line = [written(earlier), written(later)]
    assert (labels[0], labels[999]) == ("a", "b")
    assert line[1].rows("waiting_pins") == [(998, "c")]
    check_update(line, simple_graph([*path, (999, 0)]))
