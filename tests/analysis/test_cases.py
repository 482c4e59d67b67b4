import datetime
from decimal import Decimal

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.analysis import describing
from hlp_spark.backends.arrow import partitions
from tests.support import BARBELL

EDGES = pd.DataFrame(BARBELL, columns=["src", "dst"])
IDS = [1, 2, 3, 4, 5, 6]
TRUTH = pd.DataFrame({"id": IDS, "label": [*"aaabbb"]})


@pytest.fixture(scope="module")
def barbell(opened):
    return opened(hlp_spark.detect(EDGES, score="modularity"))


def test_columns_of_every_type_are_described_alike(opened, barbell, caplog):
    nodes = pa.table(
        {
            "ID": [f"{id}.0" for id in IDS],
            "is_new": [True] * 6,
            "day": [datetime.date(2026, 1, 2)] * 6,
            "seen": [datetime.datetime(2026, 1, 2, 12, 4)] * 6,
            "kind": pa.array(["x"] * 6).dictionary_encode(),
            "price": [Decimal("1.50")] * 6,
            "tags": [["a"]] * 6,
            "gone": [float("nan")] * 6,
            "`odd` name": [b"\x01"] * 6,
        }
    )
    found = opened.pandas(barbell.describe(nodes)).query("community == 0")
    assert dict(zip(found["column"], found["value"], strict=True)) == {
        "is_new": "true",
        "day": "2026-01-02",
        "seen": "2026-01-02",
        "kind": "x",
        "price": "1.5",
        "`odd` name": "01",
    }
    assert "'tags' is not described" in caplog.text


def test_quartiles_of_a_sample_still_count_every_node(opened, monkeypatch):
    monkeypatch.setattr(describing, "SAMPLED_VALUES", 100)
    hierarchy = opened(hlp_spark.detect(nx.star_graph(999)))
    nodes = pd.DataFrame({"id": range(1000), "age": range(1000)})
    found = opened.pandas(hierarchy.describe(nodes, top=9))
    ranges = [list(map(int, value.split(" to "))) for value in found["value"]]
    assert [high - low + 1 for low, high in ranges] == list(found["nodes"])
    assert (len(ranges), found["nodes"].sum(), found["nodes"].min() > 150) == (4, 1000, True)


def test_a_sparse_column_keeps_its_quartiles(opened, monkeypatch):
    monkeypatch.setattr(describing, "SAMPLED_VALUES", 10)
    hierarchy = opened(hlp_spark.detect(nx.star_graph(999)))
    found = opened.pandas(
        hierarchy.describe(pd.DataFrame({"id": range(12), "n": range(12)}), top=9)
    )
    assert sorted(found["value"]) == ["0 to 2", "3 to 5", "6 to 8", "9 to 11"]


def test_a_timestamps_day_is_that_in_utc(opened, barbell, spark):
    seen = pd.Timestamp("2026-01-03 00:30", tz="Europe/Berlin")
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    try:
        found = opened.pandas(barbell.describe(pd.DataFrame({"id": IDS, "seen": seen})))
    finally:
        spark.conf.unset("spark.sql.session.timeZone")
    assert set(found["value"]) == {"2026-01-02"}


def test_the_other_side_may_be_any_table_or_a_hierarchy(opened, barbell, spark):
    with hlp_spark.detect(pl.from_pandas(EDGES.astype(str)), score="modularity") as by_text:
        others = [TRUTH, pl.from_pandas(TRUTH), spark.createDataFrame(TRUTH), by_text, barbell]
        for other in [*others, barbell.membership()]:
            assert opened.pandas(barbell.compare(other)).values.tolist() == [[1, 6, 1, 1, 1, 1, 1]]
        assert by_text.matches(barbell)["jaccard"].to_list() == [1, 1]


def test_a_node_without_a_label_is_left_out(opened, barbell):
    labels = TRUTH.assign(label=[1, 1, None, 2, 2, float("nan")], note="x")
    assert opened.pandas(barbell.compare(labels))[["nodes", "f1"]].values.tolist() == [[4, 1]]


def test_a_bipartite_graphs_nodes_are_matched_by_side(opened):
    edges = pd.DataFrame({"user": [1, 1, 2], "item": [2, 3, 1]})
    hierarchy = opened(hlp_spark.detect(edges, bipartite=True))
    nodes = pd.DataFrame({"id": [1, 2, 1], "side": ["left", "right", "right"], "label": [*"aab"]})
    assert opened.pandas(hierarchy.matches(nodes)).values.tolist() == [
        [0, "a", 2, 1],
        [1, "b", 1, 1],
    ]
    stats = opened.pandas(hierarchy.node_stats()).query("id == 1")
    assert dict(zip(stats["side"], stats["degree"], strict=True)) == {"left": 2, "right": 1}
    with pytest.raises(InputError, match="Give it a column named side"):
        hierarchy.describe(nodes.drop(columns="side"))
    with pytest.raises(InputError, match="a node has the side 'user'"):
        hierarchy.compare(nodes.assign(side="user"))


@pytest.mark.parametrize(
    ("method", "table", "more", "message"),
    [
        ("describe", TRUTH.assign(id=TRUTH["id"] + 10), {}, "No id in nodes is a node"),
        ("compare", TRUTH.assign(id=TRUTH["id"] + 10), {}, "No id in other is a node"),
        ("matches", TRUTH.assign(label=None), {}, "No row of other has a label"),
        ("matches", TRUTH.assign(id=TRUTH["id"] + 10), {}, "No id in other is a node"),
        ("describe", pd.concat([TRUTH, TRUTH]), {}, "several rows for the id '1'"),
        ("compare", pd.concat([TRUTH, TRUTH.assign(label="z")]), {}, "two labels, 'a' and 'z'"),
        ("describe", TRUTH[["id"]], {}, "nothing to describe"),
        ("describe", TRUTH, {"top": 0}, "top must be a whole number from 1"),
        ("describe", TRUTH, {"id": "key"}, "no column 'key' for id"),
        ("compare", TRUTH.set_axis(["id", "a"], axis=1).assign(b=1), {}, "no column named label"),
        ("compare", "truth.csv", {}, "other must be a Spark, pandas or Polars DataFrame"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(barbell, method, table, more, message):
    with pytest.raises(InputError, match=message):
        getattr(barbell, method)(table, **more)


@pytest.mark.integration
def test_spark_collects_no_more_rows_for_more_nodes(spark, tmp_path, monkeypatch):
    collected, kind = [], type(spark.range(1))
    collect = kind.collect
    monkeypatch.setattr(kind, "collect", lambda rows: collected.extend(a := collect(rows)) or a)
    with hlp_spark.detect(nx.path_graph(5000), max_levels=2) as found:
        found.write(tmp_path / "out")
    hierarchy = hlp_spark.load(spark, tmp_path / "out")
    nodes = spark.range(5000).selectExpr("id", "id % 999 AS label", "string(id) AS name")
    for method in (hierarchy.describe, hierarchy.compare, hierarchy.matches):
        assert method(nodes).count()
    assert hierarchy.node_stats().count() == 5000
    assert 0 < len(collected) < 50


def test_edges_are_the_cleaned_input(opened):
    rows = pd.DataFrame([(2, 1, 0.5), (1, 2, 1), (3, 3, 1)], columns=["from", "to", "w"])
    edges = opened.pandas(opened(hlp_spark.detect(rows, weight="w")).edges())
    assert edges.to_dict("records") == [{"src": 1, "dst": 2, "weight": 1.5}]


@pytest.mark.parametrize(("first", "step"), [(0, 1), (-(2**63), 2**57), (2**40, 1)])
def test_node_stats_are_the_same_when_worked_out_in_parts(monkeypatch, first, step):
    graph = nx.powerlaw_cluster_graph(120, 3, 0.5, seed=0)
    edges = pd.DataFrame([[first + step * end for end in edge] for edge in graph.edges])
    with hlp_spark.detect(edges, src=1, dst=2, score="modularity") as hierarchy:
        whole = hierarchy.node_stats()
        monkeypatch.setattr(partitions, "_ROWS_PER_PART", 50)
        pd.testing.assert_frame_equal(hierarchy.node_stats(), whole)
    assert whole.sort_values("id")["degree"].tolist() == [*map(graph.degree, range(120))]
