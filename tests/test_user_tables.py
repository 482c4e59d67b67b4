"""`detect` and `load` on pandas, Polars and Arrow tables, and on networkx graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hlp_spark
from hlp_spark import InputError
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, check_against_networkx, frame, run, written

KINDS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
SRC, DST = map(list, zip(*BARBELL, strict=True))


def rows(table):
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table)
    return sorted((tuple(row.values()) for row in pa.table(table).to_pylist()), key=repr)


@pytest.fixture(scope="module")
def of_spark(spark):
    pins = spark.createDataFrame([(1, "a")], "id long, label string")
    with hlp_spark.detect(frame(spark, BARBELL), pinned=pins) as first:
        yield first.update(frame(spark, [(7, 8)]), frame(spark, [(1, 2)]))


@pytest.mark.parametrize("kind", KINDS)
def test_tables_come_back_as_the_kind_that_was_given_with_sparks_rows(of_spark, kind):
    table = KINDS[kind]
    edges, pins = table({"src": SRC, "dst": DST}), table({"id": [1], "label": ["a"]})
    with hlp_spark.detect(edges, pinned=pins) as first:
        second = first.update(table({"src": [7], "dst": [8]}), table({"src": [1], "dst": [2]}))
    for name in ("membership", "paths", "communities", "superedges", "tree", "changes"):
        ours, sparks = (getattr(one, name)() for one in (second, of_spark))
        assert type(ours) is type(edges)
        assert list(ours.schema.names if kind == "arrow" else ours.columns) == sparks.columns
        assert rows(ours) == sorted(map(tuple, sparks.collect()), key=repr)


def test_kinds_can_be_mixed(spark):
    nodes = pl.DataFrame({"id": [9]})
    with hlp_spark.detect(frame(spark, BARBELL), nodes=nodes) as on_spark:
        assert on_spark.update(pd.DataFrame({"src": [9], "dst": [10]})).membership().count() == 8
    edges = pd.DataFrame({"src": SRC, "dst": DST})
    with hlp_spark.detect(edges, nodes=spark.range(9, 10)) as in_pandas:
        assert sorted(in_pandas.membership()["id"]) == [*range(1, 7), 9]


@pytest.mark.parametrize(
    ("values", "stored"),
    [
        (pd.Categorical(["a", "b"]), "string"),
        (pd.array(["a", "b"], "string[pyarrow]"), "string"),
        (pd.array([1, 2], "UInt8"), "int16"),
        ([1.0, 2.0], "int64"),
    ],
)
def test_the_types_of_pandas(values, stored):
    edges = pd.DataFrame({0: values, 1: values[::-1], "note": [{}, 1]}, index=[7, 3])
    schema, found = run(edges, src=1, dst=2).tables["membership/level=1"]
    assert (schema[0], found) == (("id", stored), [(value, 0) for value in values])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_a_networkx_graph_keeps_its_lone_nodes_and_weights(kind):
    graph = kind(nx.les_miserables_graph())
    graph.add_node("nobody")
    graph.add_edge("Valjean", "a stranger")
    with hlp_spark.detect(graph, weight="weight", directed=graph.is_directed()) as found:
        assert isinstance(found.membership(), pd.DataFrame)
        graph = nx.Graph(graph) if graph.is_multigraph() else graph
        graph["Valjean"]["a stranger"]["weight"] = 1
        check_against_networkx(written(found), graph)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (pd.DataFrame({"src": [1, "a"], "dst": [2, 3]}), {}, "all numbers, or all text"),
        (pd.DataFrame({"src": [1, None], "dst": [2, 3]}), {}, "1 row with a missing end"),
        (pl.DataFrame({"src": [[1]], "dst": [2]}), {}, "cannot hold node ids"),
        (pl.LazyFrame({"src": [1], "dst": [2]}), {}, "not LazyFrame"),
        (nx.grid_2d_graph(2, 2), {}, "convert_node_labels_to_integers"),
        (nx.path_graph(2), {"directed": True}, "declares an undirected graph"),
        (nx.path_graph(2), {"weight": "km"}, "no column 'km'"),
    ],
)
def test_bad_input(edges, options, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(edges, **options)


def test_load_without_a_session_gives_pandas():
    hierarchy = hlp_spark.load(VERSION_1)
    assert rows(hierarchy.membership(1)) == Stored(VERSION_1).rows("membership", 1)
    assert hierarchy.communities("top")["parent"].isna().all()
    with pytest.raises(InputError, match="only Spark can open it"):
        hlp_spark.load("s3a://bucket/result")


@pytest.mark.filterwarnings("error")
def test_numpy_s_scalars_are_options_and_an_unused_weight_warns(caplog):
    edges = pd.DataFrame({"src": [1, 2], "dst": [2, 3], "weight": [1, 5]})
    options = {"directed": np.True_, "score": "modularity", "resolution": np.float32(0.5)}
    with hlp_spark.detect(edges, **options) as hierarchy:
        assert hierarchy.levels[0].resolution == 0.5
    [hint] = [record for record in caplog.records if "pass weight='weight'" in record.message]
    assert hint.levelname == "WARNING"
