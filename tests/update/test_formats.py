"""Every stored format opens, and can be updated in every way."""

import pytest

import hlp_spark
from tests.storage.test_result import VERSION_1
from tests.support import Stored, frame, run, simple_graph, written
from tests.update.support import check_update
from tests.update.test_snapshot import ids

VERSION_4 = VERSION_1.with_name("format_4")
"""Two 12-cliques with a pin each, of which one waits for node 99. An update has moved node 24 and
removed node 25. Every release must open it."""

VERSION_5 = VERSION_1.with_name("format_5")
"""A ring of twelve 5-cliques, with `resolution="auto"` and `leaf_size=3`."""

VERSION_6 = VERSION_1.with_name("format_6")
"""Two triangles with the ids (system, key), and the node ("hub", 0), which is set aside."""


def test_format_version_4_opens_and_its_churn_and_pins_carry_on(spark):
    hierarchy = hlp_spark.load(spark, VERSION_4)
    assert set(hierarchy.changes(cause=True).collect()) == {
        ("moved", 24, 0, 1, None, "own"),
        ("removed", 25, 1, None, None, None),
    }
    assert written(hierarchy).content() == Stored(VERSION_4).content()
    later = written(hierarchy.update(frame(spark, [(2, 15), (99, 3)])))
    assert later.rows("node_churn") == [(node, 1) for node in (3, 12, 13, 14, 15, 23)]
    assert later.rows("community_churn") == [(1, 0, 5), (1, 1, 6)]
    assert later.rows("labels", 1) == [(0, "a"), (2, "b")]


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.parametrize("name", ["format_1", "format_2", "format_3"])
def test_the_results_of_earlier_releases_take_the_new_tables(spark, name):
    stored, earlier = Stored(path := VERSION_1.with_name(name)), hlp_spark.load(spark, path)
    rows = [row[:2] for row in stored.rows("edges") if 5 not in row[:2]] + [(1, 9), (2, 9)]
    graph = simple_graph(rows)
    by_snapshot = written(earlier.update(snapshot=frame(spark, rows)))
    by_rows = written(earlier.update(frame(spark, rows[-2:]), remove_nodes=ids(spark, [5])))
    assert by_snapshot.content() == by_rows.content()
    check_update([stored, by_snapshot], graph)
    check_update([stored, run(frame(spark, rows), ids_from=earlier, score="modularity")], graph)


def test_format_version_5_opens_and_its_levels_keep_their_resolutions(spark):
    hierarchy = hlp_spark.load(spark, VERSION_5)
    assert written(hierarchy).content() == Stored(VERSION_5).content()
    later = hierarchy.update(frame(spark, [(99, 0)]))
    for one in (hierarchy, later):
        assert [(level.resolution, level.persistence) for level in one.levels] == [
            (None, None),
            (2.5, 1.0),
        ]
        assert one.best_level == 2


def test_format_version_6_opens_and_keeps_its_id_columns_and_its_limit():
    hierarchy = hlp_spark.load(VERSION_6)
    assert written(hierarchy).content() == Stored(VERSION_6).content()
    assert hierarchy.membership().groupby("community")["system"].agg(list).tolist() == [
        ["web"] * 3,
        ["crm"] * 3,
        ["hub"],
    ]
    added = hierarchy.edges()[:1].assign(system_l="hub", key_l=0, system_r="erp")
    with hierarchy.update(added.drop(columns="weight")) as later:
        assert written(later).rows("set_aside") == [("hub", 0, 7)]
