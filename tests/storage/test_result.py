import json
import shutil
from pathlib import Path

import duckdb
import narwhals as nw
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.backends.workspace import Workspace
from hlp_spark.errors import LostDataError
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.result import Result
from tests.support import BARBELL, Stored, frame, written

VERSION_1 = Path(__file__).parent / "format_1"
"""The result for BARBELL as format version 1 stores it. Every release must open it."""


@pytest.fixture
def result(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "result")


def test_format_version_1_opens(spark):
    hierarchy = hlp_spark.load(spark, VERSION_1)
    assert [(level.communities, level.modularity) for level in hierarchy.levels] == [
        (2, 5 / 14),
        (1, 0),
    ]
    assert dict(hierarchy.membership().collect()) == {1: 0, 2: 0, 3: 0, 4: 1, 5: 1, 6: 1}
    assert hierarchy.superedges().collect() == [(0, 1, 1, 1.0)]
    assert hierarchy.communities(2).collect() == [(0, None, 6, 7.0, 14.0, 0.0, 3)]


def test_compact_stores_one_membership_and_loses_nothing(spark, tmp_path):
    compact = tmp_path / "at 12:00 [a] 100% é"
    hlp_spark.load(spark, VERSION_1).write(compact, compact=True)
    assert [path.name for path in (compact / "membership").iterdir()] == ["level=1"]

    with hlp_spark.load(spark, f"file://{compact}") as loaded:
        assert dict(loaded.membership(2).collect()) == dict.fromkeys(range(1, 7), 0)
        loaded.write(tmp_path / "full")
    assert Stored(tmp_path / "full").content() == Stored(VERSION_1).content()
    assert compact.exists()


@pytest.mark.integration
@pytest.mark.parametrize("engine", ["joins", "blocks"])
def test_other_tools_read_what_different_engines_wrote(spark, command, request, tmp_path, engine):
    if engine == "joins":
        request.getfixturevalue("no_blocks")
    frame(spark, BARBELL).write.parquet(str(tmp_path / "in"))
    assert command("run", tmp_path / "in", tmp_path / "out", "--driver-max-edges", 3).exit_code == 0
    assert [level["engine"] for level in Stored(tmp_path / "out").levels] == [engine, "driver"]
    for table, rows in [("membership", 12), ("communities", 3), ("superedges", 1), ("edges", 7)]:
        folder = tmp_path / "out" / table
        by_spark = sorted(map(tuple, spark.read.parquet(str(folder)).collect()), key=str)
        by_arrow = zip(*pq.read_table(folder).to_pydict().values(), strict=True)
        by_duckdb = duckdb.execute("FROM read_parquet(?)", [f"{folder}/**/*.parquet"]).fetchall()
        assert len(by_spark) == rows
        assert by_spark == sorted(by_arrow, key=str) == sorted(by_duckdb, key=str)


def test_a_loaded_result_that_is_then_overwritten(spark, tmp_path):
    def write(rows):
        with hlp_spark.detect(frame(spark, rows)) as hierarchy:
            hierarchy.write(tmp_path / "out", overwrite=True)

    write([(1, 2)])
    loaded = hlp_spark.load(spark, tmp_path / "out")
    taken = loaded.membership()
    write([(8, 9)])
    with pytest.raises(InputError, match="holds another result than when it was loaded"):
        loaded.membership()
    with pytest.raises(Exception, match=r"FILE_NOT_EXIST|FileNotFoundException"):
        taken.collect()


def test_parents_survive_gaps_and_ids_that_widen_from_file_to_file(result):
    manifest = read_manifest(folder := LocalLocation(result))
    parents = {0: 3, 70_000: 2**40}
    shutil.rmtree(table := result / "communities" / "level=1")
    table.mkdir()
    for part, (community, parent) in enumerate(parents.items()):
        rows = pa.table({"community": [community], "parent": [parent]})
        pq.write_table(rows, table / f"part-{part}.parquet")
    rows = nw.from_native(pa.table({"community": list(parents)}))
    found = Result(Workspace().arrow, folder, manifest).with_parents(rows, "community", 1, "parent")
    assert dict(found.rows()) == parents


def test_a_file_missing_from_a_result_is_noticed(spark, result):
    next((result / "membership" / "level=1").glob("*.parquet")).unlink()
    with pytest.raises(LostDataError, match="level=1"):
        hlp_spark.load(spark, result).membership(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade hlp-spark"),
        ({"format": "other"}, "cannot be read as an hlp-spark manifest"),
        ({"levels": []}, "cannot be read as an hlp-spark manifest"),
        ({"levels": [{"level": 1}]}, "cannot be read as an hlp-spark manifest"),
    ],
)
def test_a_manifest_that_is_newer_or_damaged(spark, result, change, message):
    manifest = result / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    with pytest.raises(InputError, match=message):
        hlp_spark.load(spark, result)


def test_a_result_that_a_connect_server_wrote_opens_and_is_replaced(spark, tmp_path):
    """Its manifest is a folder. Every release must open it."""
    result = shutil.copytree(VERSION_1.with_name("format_1_by_server"), tmp_path / "result")
    assert written(hlp_spark.load(spark, result)).content() == Stored(VERSION_1).content()
    hlp_spark.load(spark, VERSION_1).write(result, overwrite=True)
    assert (result / "manifest.json").is_file()


def test_a_folder_without_a_manifest_is_not_a_result(spark, result):
    (result / "manifest.json").unlink()
    with pytest.raises(InputError, match="not a finished hlp-spark result"):
        hlp_spark.load(spark, result)


def test_a_file_system_other_than_the_local_one(spark, command, configure, tmp_path):
    """Hadoop's viewfs takes the same calls as HDFS, and can be mounted on a local folder."""
    configure("fs.viewfs.mounttable.test.link./data", f"file://{tmp_path}")
    configure("fs.viewfs.impl.disable.cache", "true")
    (tmp_path / "g.graph").write_text("6 7\n2 3\n1 3\n1 2 4\n3 5 6\n4 6\n4 5\n")
    output = "viewfs://test/data/out"
    for _ in range(2):
        ran = command("run", "viewfs://test/data/g.graph", output, "--overwrite")
        assert ran.exit_code == 0, ran.output
    assert Stored(tmp_path / "out").content() == Stored(VERSION_1).content()
    assert hlp_spark.load(spark, output).membership().count() == 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["g.graph", "out"]


def test_an_unknown_file_system(spark):
    with pytest.raises(InputError, match="file system's jars"):
        hlp_spark.load(spark, "nosuch://bucket/result")
