"""Ids that are the same to the user are one node, others stay apart, and a doubt is a warning."""

from decimal import Decimal

import pytest

import hlp_spark
from hlp_spark import InputError
from tests.support import BARBELL, Stored, frame, run, written

TRIANGLE = [(1, 2), (1, 3), (2, 3)]


def typed(spark, rows, src, dst):
    return frame(spark, rows).selectExpr(f"CAST(src AS {src}) src", f"CAST(dst AS {dst}) dst")


@pytest.mark.parametrize(
    ("src", "dst", "kind"),
    [
        ("long", "decimal(20,0)", Decimal),
        ("decimal(10,0)", "decimal(12,0)", Decimal),
        ("long", "double", int),
        ("float", "float", int),
    ],
)
def test_numbers_of_two_types(spark, src, dst, kind):
    add = typed(spark, [(3, 4)], dst, "double")
    with hlp_spark.detect(typed(spark, TRIANGLE, src, dst)) as first, first.update(add) as second:
        edges = written(second).rows("edges")
    assert [edge[:2] for edge in edges] == [*TRIANGLE, (3, 4)]
    assert type(edges[0][0]) is kind


@pytest.mark.parametrize(
    ("src", "dst", "message"),
    [
        ("1.5D", "2D", "1.5, which is no whole number"),
        ("float(16777216)", "2", "may have lost digits"),
        ("double('nan')", "2", "a missing end"),
        ("CAST(1 AS decimal(38,0))", "0.5", "must have one type"),
        ("1", "'1'", "must have one type"),
    ],
)
def test_ids_that_would_change(spark, src, dst, message):
    with pytest.raises(InputError, match=message):
        hlp_spark.detect(spark.sql(f"SELECT {src} AS src, {dst} AS dst"))


@pytest.mark.parametrize("bipartite", [False, True])
def test_empty_strings(spark, bipartite):
    edges = frame(spark, [("a", ""), ("b", ""), ("a", "c")], "string")
    assert (
        "An id is an empty string in 2 edges"
        in run(edges, bipartite=bipartite).manifest["warnings"][0]
    )
    stored = run(edges, bipartite=bipartite, skip_bad_rows=True)
    assert (stored.rows("edges"), stored.manifest["skipped_rows"]) == ([("a", "c", 1)], 2)


def test_empty_strings_in_an_update(spark):
    add = frame(spark, [("a", ""), ("b", "c")], "string")
    with (
        hlp_spark.detect(frame(spark, [("a", "b")], "string")) as first,
        first.update(add) as kept,
        first.update(add, skip_bad_rows=True) as skipped,
    ):
        assert "An id is an empty string" in written(kept).manifest["warnings"][0]
        assert written(skipped).rows("edges") == [("a", "b", 1), ("b", "c", 1)]


def test_a_collation_merges_no_ids_and_loses_no_weight(spark):
    if spark.version < "4":
        pytest.skip("Collations came with Spark 4")

    def collated(rows):
        ends = (f"collate({end}, 'UTF8_LCASE') AS {end}" for end in ("src", "dst"))
        return frame(spark, rows, "string").selectExpr(*ends, "weight")

    with hlp_spark.detect(collated([("a", "A", 5.0)]), weight="weight") as first:
        assert written(first).parts() == [["A", "a"]]
        with first.update(collated([("b", "B", 2.0)])) as second:
            assert written(second).rows("edges") == [("A", "a", 5), ("B", "b", 2)]


def test_chars_of_two_widths_match_as_in_a_join(spark, command, tmp_path):
    spark.sql(
        f"CREATE TABLE chars (src char(3), dst char(5)) USING parquet LOCATION '{tmp_path}/t'"
    )
    frame(spark, BARBELL).write.insertInto("chars")
    assert sorted(run(spark.table("chars")).membership()) == [f"{id}    " for id in range(1, 7)]
    assert command("run", tmp_path / "t", tmp_path / "out").exit_code == 0  # files know no chars
    assert "'2  ' and '2    '" in Stored(tmp_path / "out").manifest["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "bipartite", "example"),
    [
        ([("1", "x"), ("1.0", "x")], False, "'1' and '1.0'"),
        ([("7", "007")], False, "'007' and '7'"),
        ([("a", "x"), ("a ", "y")], True, "'a' and 'a '"),
        ([("1.23457E+11", "x")], False, "'1.23457E+11' look like"),
        ([("Zo\u00eb", "x"), ("y", "Zoe\u0308")], False, "'Zo\u00eb' occur with their accents"),
        ([("Zoe\u0308", "x\u0308")], False, None),
        ([("7", "007")], True, None),
        ([("01", "02"), ("1.10", "1.1"), ("a", "A")], False, None),
    ],
)
def test_ids_that_may_be_one(spark, rows, bipartite, example):
    manifest = run(frame(spark, rows, "string"), bipartite=bipartite).manifest
    found = [warning for warning in manifest["warnings"] if warning.startswith("Ids such as")]
    assert [example in warning for warning in found] == ([True] if example else [])
    assert manifest["nodes"] == len({id for row in rows for id in row})


def test_a_node_table_that_matches_no_edge(spark, command, tmp_path):
    (tmp_path / "edges").write_text("source,target\nDune,Emma\n")
    (tmp_path / "nodes").write_text("id,title\nf81d,Dune\n6ba7,Emma\n550e,Kim\n")
    arguments = "run", tmp_path / "edges", "--nodes", tmp_path / "nodes"
    assert command(*arguments, tmp_path / "twice").exit_code == 0
    assert "such as '550e', is on an edge" in Stored(tmp_path / "twice").manifest["warnings"][0]
    assert command(*arguments, tmp_path / "once", "--id", "title").exit_code == 0
    edges, nodes = (
        spark.read.csv(str(tmp_path / name), header=True) for name in ("edges", "nodes")
    )
    for stored in (Stored(tmp_path / "once"), run(edges, nodes=nodes, id="title")):
        assert stored.parts() == [["Dune", "Emma"], ["Kim"]]
        assert not any("node table" in warning for warning in stored.manifest["warnings"])


def test_weights_in_strings(spark):
    rows = [(1, 2, "1,250.75"), (2, 3, "1 000"), (3, 4, "1,250"), (4, 5, "5d")]
    edges = spark.createDataFrame(rows, "src long, dst long, w string")
    assert run(edges, weight="w", skip_bad_rows=True).rows("edges") == [
        (1, 2, 1250.75),
        (2, 3, 1000),
    ]


def test_a_streaming_dataframe(spark):
    stream = spark.readStream.format("rate").load().selectExpr("value AS src", "value AS dst")
    with pytest.raises(InputError, match=r"update on each batch, in writeStream\.foreachBatch"):
        hlp_spark.detect(stream)


def test_parts_of_two_types_behind_a_dataframe(spark, tmp_path):
    frame(spark, [(1, 2)]).write.parquet(str(tmp_path / "a"))
    frame(spark, [("a", "b")], "string").write.parquet(str(tmp_path / "b"))
    edges = spark.read.parquet(str(tmp_path / "a"), str(tmp_path / "b"))
    with pytest.raises(InputError, match=r"/b/part-.* has another type"):
        hlp_spark.detect(edges)
