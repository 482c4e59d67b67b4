"""A snapshot gives the rows of the matching add, remove and remove_nodes."""

import random
from collections import defaultdict

import networkx as nx
import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.engines.choice import Chooser
from tests.deployment.support import save_edges
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, frame, simple_graph, written
from tests.update.support import check_update


def ids(spark, values, id_type="long"):
    return spark.createDataFrame([(value,) for value in values], f"id {id_type}")


def two_days(seed, weighted):
    """Return two tables with repeated and reversed rows. Edges, weights and nodes come and go."""
    draw = random.Random(seed)

    def row(*ends):
        return (*draw.sample(ends, 2), *([draw.uniform(0.1, 9.9)] if weighted else []))

    edges = list(nx.relaxed_caveman_graph(6, 7, 0.15, seed).edges)
    before = [row(*edge) for edge in edges + draw.sample(edges, 40)]
    after = [one for one in before if draw.random() < 0.9 and not {3, 17} & set(one[:2])]
    after += [row(*draw.sample(range(18, 46), 2)) for _ in range(12)] + [row(50, 50)]
    return before, draw.sample(after, len(after))


def matching(before, after, options):
    """Return the rows to add and to remove, which replace all rows of each pair that differs."""
    order = tuple if options.get("directed") or options.get("bipartite") else frozenset
    old, new = defaultdict(list), defaultdict(list)
    for rows, groups in [(before, old), (after, new)]:
        for row in rows:
            groups[order(row[:2])].append(row)
    add, remove = [], []
    for pair in old.keys() | new.keys():
        if options.get("count_repeats"):
            add += new[pair][len(old[pair]) :]
            remove += old[pair][len(new[pair]) :]
        elif (
            set(old[pair]) != set(new[pair])
            if "weight" in options
            else not all([old[pair], new[pair]])
        ):
            add += new[pair]
            remove += old[pair]
    return add, remove


@pytest.mark.parametrize(
    ("options", "in_memory"),
    [
        ({"weight": "weight", "score": "modularity"}, True),
        pytest.param({"weight": "weight", "directed": True}, False, marks=pytest.mark.integration),
        pytest.param({"count_repeats": True}, False, marks=pytest.mark.integration),
        pytest.param(
            {"count_repeats": True, "directed": True}, True, marks=pytest.mark.integration
        ),
        pytest.param({}, True, marks=pytest.mark.integration),
        pytest.param({"bipartite": True}, True, marks=pytest.mark.integration),
        pytest.param({"bipartite": True, "weight": "weight"}, False, marks=pytest.mark.exhaustive),
    ],
)
def test_a_snapshot_equals_the_matching_change(spark, monkeypatch, options, in_memory):
    monkeypatch.setattr(Chooser, "takes_in_memory", lambda *_: in_memory)
    before, after = two_days(len(options), "weight" in options)
    add, remove = (frame(spark, rows) for rows in matching(before, after, options))
    if options.get("bipartite"):
        old, new = (
            {(row[end], side) for row in rows for end, side in enumerate(["left", "right"])}
            for rows in (before, after)
        )
        gone = spark.createDataFrame(sorted(old - new), "id long, side string")
    else:
        gone = ids(spark, set(simple_graph(before)) - set(simple_graph(after)))
    with hlp_spark.detect(frame(spark, before), **options) as earlier:
        found = written(later := earlier.update(snapshot=frame(spark, after)))
        expected = written(earlier.update(add, remove, remove_nodes=gone))
        again = written(later.update(snapshot=frame(spark, after[::-1])))
    assert found.content() == expected.content()
    assert found.manifest["update"] == expected.manifest["update"]
    assert found.manifest["update"]["changes"][0]["removed"] == gone.count() > 1
    assert again.without_changes() == found.without_changes()
    assert [again.manifest["update"][name] for name in ("added", "removed")] == [0, 0]
    with hlp_spark.detect(frame(spark, after), max_levels=1, **options) as fresh:
        assert found.rows("edges") == written(fresh).rows("edges")


def test_listed_nodes_stay_or_come(command, tmp_path):
    rows = [*BARBELL[:3], (4, 8)]
    (nodes := tmp_path / "nodes.csv").write_text("name,account\nx,5\ny,9\n")
    flags = (
        "--snapshot",
        save_edges(tmp_path / "now.csv", rows),
        "--nodes",
        nodes,
        "--id",
        "account",
    )
    ran = command("update", VERSION_1, tmp_path / "out", *flags)
    assert ran.exit_code == 0, ran.stderr
    check_update([Stored(VERSION_1), Stored(tmp_path / "out")], simple_graph(rows, [5, 9]))


@pytest.mark.integration
def test_a_graph_file_keeps_the_nodes_that_it_declares(command, tmp_path):
    (file := tmp_path / "now.mtx").write_text(
        "%%MatrixMarket matrix coordinate pattern general\n7 7 2\n1 2\n4 5\n"
    )
    assert command("update", VERSION_1, tmp_path / "out", "--snapshot", file).exit_code == 0
    assert list(Stored(tmp_path / "out").membership()) == list(range(1, 8))


@pytest.mark.integration
def test_a_weight_is_no_change_because_the_unit_has_changed(spark):
    rows = [(1, 2, 1 / 3), (2, 3, 1 / 7), (2, 3, 1 / 9)]
    with hlp_spark.detect(frame(spark, [*rows, (4, 5, 1e4)]), weight="weight") as first:
        finer = written(first.update(snapshot=frame(spark, [*rows, (4, 5, 0.5)])))
        coarser = written(first.update(snapshot=frame(spark, [(1, 2, 1 / 3), (4, 5, 1e19)])))
        stored = written(first).rows("edges")
    assert finer.rows("edges") == [*stored[:2], (4, 5, 0.5)]
    assert coarser.rows("edges") == [stored[0], (4, 5, 1e19)]


@pytest.mark.integration
def test_an_empty_snapshot_draws_a_warning_and_can_be_updated(spark):
    earlier = hlp_spark.load(spark, VERSION_1)
    empty = written(later := earlier.update(snapshot=frame(spark, [], "string")))
    assert "The snapshot lacks 6 of the earlier 6 nodes" in empty.manifest["warnings"][0]
    line = [Stored(VERSION_1), empty, written(later.update(snapshot=frame(spark, BARBELL)))]
    check_update(line[:2], nx.Graph())
    check_update(line, simple_graph(BARBELL))
    assert [line[2].parts(level) for level in (1, 2)] == [line[0].parts(level) for level in (1, 2)]


def test_tables_that_do_not_go_together(spark):
    earlier, edges = hlp_spark.load(spark, VERSION_1), frame(spark, BARBELL)
    with pytest.raises(InputError, match="either snapshot, or add and remove"):
        earlier.update(remove=edges, snapshot=edges)
    with pytest.raises(InputError, match="id names a column of nodes or remove_nodes"):
        earlier.update(snapshot=edges, id="account")
