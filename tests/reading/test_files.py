"""Every file of a folder or a glob is read, or named as left out."""

import gzip
import json

import pytest

from hlp_spark import InputError
from hlp_spark.backends.paths import locate
from tests.reading.packing import parquet
from tests.support import frame

ROWS = [(1, 2), (3, 4)]
WRITERS = {
    "parquet": lambda src, dst: parquet(src=[src], dst=[dst]),
    "csv": lambda src, dst: f"src,dst\n{src},{dst}\n",
    "json": lambda src, dst: json.dumps({"src": src, "dst": dst}),
}


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize(
    ("one", "other", "given"),
    [
        ("a", "day=2/b", ""),
        ("a", "more/b", ""),
        ("a", "day=2/b", "/*"),
        ("day=1/a", "day=2/hour=3/b", ""),
        ("x/day=1/a", "y/z/b", "/*"),
        ("_day=1/a", "_day=2/b", ""),
        ("a", "12:30", ""),
    ],
)
def test_parts_however_they_are_nested(save, read, warnings, format, one, other, given):
    for name, row in zip((one, other), ROWS, strict=True):
        save(WRITERS[format](*row), f"edges/{name}.{format}")
    save("", "edges/_SUCCESS")
    assert read(None, "edges" + given)[0] == ROWS
    assert warnings == []


def test_nested_parts_with_options_for_spark(save, read):
    save(WRITERS["parquet"](1, 2), "edges/a.parquet")
    save(WRITERS["parquet"](3, 4), "edges/day=2/b.parquet")
    assert read(None, "edges", spark_options={"mergeSchema": "true"})[0] == ROWS


@pytest.mark.parametrize("format", WRITERS)
@pytest.mark.parametrize("given", ["edges", "edges/*"])
def test_what_is_left_out_is_named(save, read, warnings, caplog, format, given):
    caplog.set_level("INFO", "hlp_spark")
    for name in ("a", "_b", ".old/c", "d._COPYING_"):
        save(WRITERS[format](1, 2), f"edges/{name}")
    save("5,6", "edges/README.txt")
    assert read(None, given)[0] == [(1, 2)]
    assert all(f"edges/{name}\n" in warnings[0] for name in ("_b", ".old", "d._COPYING_"))
    assert "README.txt" in caplog.text


def test_parts_packed_and_encoded_differently(save, read):
    save("1,2\n", "edges/a.csv")
    save(gzip.compress(b"3,4\n"), "edges/b.csv")
    save("5,6\n".encode("utf-16"), "edges/c.csv")
    assert read(None, "edges")[0] == [*ROWS, (5, 6)]


def test_text_parts_need_only_the_columns_in_use(save, read):
    save("src,dst\n1,2\n", "edges/a.csv")
    save("note,DST,src\nx,4.0,3\n", "edges/b.csv")
    assert read(None, "edges")[0] == ROWS
    save("5,6\n", "edges/c.csv")
    with pytest.raises(InputError, match=r"c\.csv lacks the header 'src,dst'"):
        read(None, "edges")


@pytest.mark.parametrize(("first", "second"), [("parquet", "csv"), ("csv", "parquet")])
def test_a_part_of_another_format_is_named(save, check, first, second):
    save(WRITERS[first](1, 2), "edges/a")
    save(WRITERS[second](3, 4), "edges/b")
    with pytest.raises(InputError, match=r"edges/b is (not )?Parquet"):
        check(None, "edges")


def test_links_that_lead_nowhere_or_in_a_circle(save, check, tmp_path):
    save("1,2\n", "edges/a")
    (tmp_path / "edges" / "b").symlink_to("gone")
    with pytest.raises(InputError, match="edges/b cannot be read"):
        check(None, "edges")
    (tmp_path / "edges" / "c").symlink_to(".")
    with pytest.raises(InputError, match="link that loops"):
        check(None, "edges")


@pytest.mark.integration
@pytest.mark.oldest
def test_only_what_a_stream_committed_is_read(spark, save, read, warnings, tmp_path):
    frame(spark, ROWS).write.parquet(str(tmp_path / "source"))
    stream = spark.readStream.schema("src long, dst long").parquet(str(tmp_path / "source"))
    writer = stream.writeStream.option("checkpointLocation", str(tmp_path / "log"))
    writer.trigger(availableNow=True).start(str(tmp_path / "edges")).awaitTermination()
    save(WRITERS["parquet"](8, 9), "edges/part-failed.parquet")
    assert read(None, "edges")[0] == ROWS
    assert "part-failed.parquet" in warnings[0]


@pytest.mark.parametrize(
    ("log", "format"),
    [
        ("_delta_log/0.json", "Delta"),
        (".hoodie/x", "Hudi"),
        ("metadata/1.metadata.json", "Iceberg"),
    ],
)
def test_files_of_a_table_are_not_taken_for_the_table(save, check, read, warnings, log, format):
    save("{}", f"lake/table/{log}")
    save(WRITERS["parquet"](1, 2), "lake/table/data/day=1/a.parquet")
    for given in ("lake", "lake/table/data/day=1", "lake/table/data/day=*", "lake/*/*/*/*.parquet"):
        with pytest.raises(InputError, match=f"the {format} table .*lake/table,"):
            check(None, given)
    with pytest.raises(InputError, match=f"as the Spark source '{format.lower()}'"):
        read(None, "lake/table")
    assert read(None, "lake/table/data/day=1", format="parquet")[0] == [(1, 2)]
    assert "may be superseded" in warnings[0]


def test_text_that_is_partitioned_by_an_end(spark, check, tmp_path):
    frame(spark, [(1, 2, 3.0)]).write.partitionBy("src").csv(str(tmp_path / "edges"))
    with pytest.raises(InputError, match="partitioned by 'src'"):
        check(None, "edges")


def test_only_the_files_that_databricks_has_committed_are_read(read, save, warnings, tmp_path):
    writes = {
        "replaced": (1, 5),
        "kept": (2, 1),
        "failed": (2, 7),
        "running": (3, 9),
        "old": (4, 3),
    }
    names = {why: f"part-00000-tid-{write}-{why}-c000.csv" for why, (write, _) in writes.items()}
    for why, (_, node) in writes.items():
        save(f"src,dst\n{node},{node + 1}\n", f"edges/{names[why]}")
    for write in (1, 2, 3):  # the markers of the old write have been vacuumed
        save("", f"edges/_started_{write}")
    save(json.dumps({"added": [names["replaced"]], "removed": []}), "edges/_committed_1")
    second = {"added": [names["kept"]], "removed": [names["replaced"]]}
    save(json.dumps(second), "edges/_committed_2")

    assert read(None, "edges")[0] == ROWS
    assert "Left out 3 files" in warnings[0]
    found = [file.name for file in locate(tmp_path / "edges", None).data_files()]
    assert found == [names["kept"], names["old"]]
