import gc
import sys
from decimal import Decimal
from types import SimpleNamespace

import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.backends import parquet
from hlp_spark.backends.spark import sharing
from tests.support import BARBELL, ROOT, clique, frame, run


@pytest.fixture(scope="module")
def barbell(spark):
    with hlp_spark.detect(frame(spark, BARBELL)) as hierarchy:
        yield hierarchy


def test_the_public_names():
    assert hlp_spark.__all__ == ["Hierarchy", "InputError", "detect", "load"]


def test_tables_default_to_the_best_level(barbell):
    assert barbell.best_level == 1
    assert [level.communities for level in barbell.levels] == [2, 1]
    assert dict(barbell.membership().collect()) == {1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 1}
    assert dict(barbell.membership(2).collect()) == dict.fromkeys(range(1, 7), 0)
    assert barbell.superedges().collect() == [(0, 1, 1, 1.0)]
    assert sorted(barbell.communities().collect()) == [
        (0, 0, 3, 3.0, 7.0, 1 / 7, 3),
        (1, 0, 3, 3.0, 7.0, 1 / 7, 4),
    ]
    assert barbell.communities(2).collect() == [(0, None, 6, 7.0, 14.0, 0.0, 3)]


@pytest.mark.parametrize("level", [0, -1, 3, 1.0, "1", True])
def test_a_level_that_is_not_there(barbell, level):
    with pytest.raises(InputError, match="the levels are 1 to 2"):
        barbell.membership(level)


def test_the_readme_example(spark, tmp_path, monkeypatch):
    code = (ROOT / "README.md").read_text().split("```python\n")[1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    exec(code, {"spark": spark})
    assert hlp_spark.load(spark, "communities").levels[0].communities == 2


@pytest.mark.integration
def test_runs_leave_nothing_behind(spark, tmp_path):
    settings = spark.sql("SET").collect()
    for engine in ("joins", "blocks", "driver", "auto"):
        with hlp_spark.detect(frame(spark, [(1, 2)]), engine=engine, scratch_dir=tmp_path) as found:
            assert found.membership().count() == 2
    with pytest.raises(InputError, match="missing end"):
        hlp_spark.detect(frame(spark, [(1, None)]), scratch_dir=tmp_path)

    assert list(tmp_path.iterdir()) == []
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()
    assert spark.sparkContext._jsc.getPersistentRDDs().isEmpty()
    assert spark.sql("SET").collect() == settings
    assert len(spark.sparkContext.getJobTags()) == 0
    with pytest.raises(InputError, match="closed"):
        found.membership()


def test_a_dataframe_outlives_its_hierarchy(spark):
    members = hlp_spark.detect(frame(spark, BARBELL)).membership().select("id")
    gc.collect()
    assert members.count() == 6


def test_a_cluster_needs_a_shared_scratch_folder(spark, monkeypatch):
    monkeypatch.setattr(sharing, "is_one_machine", lambda spark: False)
    with pytest.raises(InputError, match="Set scratch_dir"):
        hlp_spark.detect(frame(spark, BARBELL))


def test_jobs_are_labelled_and_the_callers_label_is_put_back(spark, monkeypatch):
    context, write, labels = spark.sparkContext, parquet.write, set()

    def recording(*arguments):
        labels.add(context.getLocalProperty("spark.job.description"))
        return write(*arguments)

    monkeypatch.setattr(parquet, "write", recording)
    context.setJobDescription("mine")
    hlp_spark.detect(frame(spark, [(1, 1)]), engine="joins", sub_rounds=1).close()
    assert {"hlp-spark: Level 1, iteration 1", "hlp-spark: Level 1, contraction"} <= labels
    assert context.getLocalProperty("spark.job.description") == "mine"
    context.setJobDescription(None)


def test_a_graphframe_needs_its_jar(barbell):
    with pytest.raises(InputError, match="GraphFrames is not available"):
        barbell.to_graphframe()


def test_a_graph_with_vertices_keeps_the_isolated_ones(spark):
    graph = SimpleNamespace(vertices=spark.range(1, 4), edges=frame(spark, [(1, 2)]))
    assert run(graph).parts() == [[1, 2], [3]]


def test_column_names_are_never_parsed(spark):
    edges = spark.createDataFrame([("a", "b", 2, "x")], ["a.b", "`c` d", "w'); --", "src"])
    stored = run(edges, src="a.b", dst="`c` d", weight="w'); --")
    assert stored.rows("edges") == [("a", "b", 2.0)]


@pytest.mark.parametrize(
    ("id_type", "values", "stored_type"),
    [
        ("int", [1, 2], "int32"),
        ("short", [1, 2], "int16"),
        ("decimal(38, 0)", [Decimal(1), Decimal(10**30)], "decimal128(38, 0)"),
        ("decimal(9, 0)", [Decimal(1), Decimal(2)], "decimal128(9, 0)"),
        ("binary", [b"\x00", b"\xff"], "binary"),
    ],
)
def test_ids_keep_their_type(spark, id_type, values, stored_type):
    schema, rows = run(frame(spark, clique(values), id_type)).tables["membership/level=1"]
    assert (schema[0], rows) == (("id", stored_type), [(value, 0) for value in values])


@pytest.mark.parametrize(
    ("schema", "row", "options", "message"),
    [
        ("src long, dst long", (None, 2), {}, "1 row with a missing end:\n  src=None, dst=2"),
        ("src long, dst string", (1, "2"), {}, "source column is bigint, the target .* string"),
        ("src boolean, dst boolean", (True, False), {}, "Cast it to long or string"),
        ("a long, b long, c long", (1, 2, 3), {}, "The columns are 'a', 'b', 'c'"),
        ("src long, dst long", (1, 2), {"weight": "w"}, "There is no column 'w' for weight"),
        ("src long, dst long, w boolean", (1, 2, True), {"weight": "w"}, "column of numbers"),
        ("src long, dst long, w string", (1, 2, "1,5"), {"weight": "w"}, "weight='1,5'"),
        (
            "src long, dst long",
            (1, 2),
            {"nodes": [1]},
            "nodes must be a Spark, pandas or Polars DataFrame",
        ),
        ("src long, dst long", (1, 2), {"max_level": 1}, "Did you mean 'max_levels'"),
        ("src long, dst long", (1, 2), {"score": "size"}, "score must be one of count, weight"),
        ("src long, dst long", (1, 2), {"patience": -1}, "patience must be at least 0"),
        ("src long, dst long", (1, 2), {"sub_rounds": 65}, "sub_rounds must be at most 64"),
        ("src long, dst long", (1, 2), {"seed": 1.5}, "seed must be a whole number"),
    ],
)
def test_bad_input(spark, schema, row, options, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(spark.createDataFrame([row], schema), **options)


def test_a_node_without_an_id(spark):
    nodes = spark.createDataFrame([(None,)], "id long")
    with pytest.raises(InputError, match="node table has rows without an id"):
        hlp_spark.detect(frame(spark, BARBELL), nodes=nodes)


@pytest.mark.integration
def test_without_numba_auto_stays_on_joins_and_says_so(spark, monkeypatch, caplog):
    for name in [name for name in sys.modules if name.startswith("hlp_spark.compiled.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "numba", None)
    assert run(frame(spark, [(1, 1)])).levels[0]["engine"] == "joins"
    assert "Numba cannot be imported" in caplog.text
    with pytest.raises(InputError, match="Install numba"):
        hlp_spark.detect(frame(spark, BARBELL), engine="driver")
