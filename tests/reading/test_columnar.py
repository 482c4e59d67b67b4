"""Parquet and ORC: only the columns in use matter, and their types are widened."""

import random
from datetime import time
from decimal import Decimal
from uuid import UUID

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import orc

from hlp_spark import InputError
from tests.reading.packing import parquet
from tests.support import Stored


def test_other_columns_never_stop_a_run(read):
    others = {"at": pa.array([1], pa.timestamp("ns")), "clock": [time(1)], "Type": [1], "type": [2]}
    assert read(parquet(src=[1], dst=[2], **others))[0] == [(1, 2)]
    assert read(parquet(src=[1], dst=[2], w=[3], W=[4]), weight="W")[0] == [(1, 2, 4.0)]
    assert read(parquet(**{"a.b": [1], "`c` d": [2]}), "_hidden.parquet")[0] == [(1, 2)]


@pytest.mark.parametrize(
    ("one", "other", "widest"),
    [
        (pa.int32(), pa.int64(), "bigint"),
        (pa.uint8(), pa.int8(), "smallint"),
        (pa.int64(), pa.uint64(), "decimal(20,0)"),
        (pa.decimal128(10, 0), pa.decimal128(12, 2), "decimal(12,2)"),
        (pa.float64(), pa.int32(), "bigint"),
        (pa.float32(), pa.uint32(), "bigint"),
    ],
)
def test_parts_are_widened(save, command, tmp_path, spark, one, other, widest):
    for name, type, (src, dst, weight) in [("a", one, (1, 2, 3)), ("b", other, (2, 3, 0.5))]:
        ends = {"src": pa.array([src], type), "dst": pa.array([dst], type)}
        save(parquet(**ends, w=[weight]), f"edges/{name}.parquet")
    pd.DataFrame(columns=["src", "dst", "w"]).to_parquet(tmp_path / "edges" / "0.parquet")
    ran = command("run", tmp_path / "edges", tmp_path / "out", "--weight", "w")
    assert ran.exit_code == 0, ran.output
    assert Stored(tmp_path / "out").rows("edges") == [(1, 2, 3), (2, 3, 0.5)]
    assert spark.read.parquet(str(tmp_path / "out" / "edges")).dtypes[0] == ("src", widest)


def test_orc_parts_are_widened_too(read, tmp_path):
    (tmp_path / "edges" / "more").mkdir(parents=True)
    narrow = pa.array([1], pa.int32())
    orc.write_table(pa.table({"src": narrow, "dst": narrow}), tmp_path / "edges" / "a")
    orc.write_table(pa.table({"dst": [2**40], "src": [2]}), tmp_path / "edges" / "more" / "b:c")
    assert read(None, "edges")[0] == [(1, 1), (2, 2**40)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (parquet(src=["a"], dst=["b"]), r"is int64 in \S+a\.parquet and string in \S+b\.parquet"),
        (parquet(src=[1], to=[2]), r"b\.parquet lacks the column 'dst'"),
        (parquet(src=[[1]], dst=[2]), r"'src' of \S+b\.parquet has type array<bigint>"),
        (parquet(src=[1.5], dst=[2]), "1.5, which is no whole number"),
        (parquet(src=[2.0**53], dst=[2]), "may have lost digits"),
        (parquet(src=[1], dst=[2])[:-9], r"b\.parquet is cut short or damaged"),
    ],
    ids=range(6),
)
def test_parts_that_cannot_agree(save, read, second, message):
    save(parquet(src=[1], dst=[2]), "edges/a.parquet")
    save(second, "edges/b.parquet")
    with pytest.raises(InputError, match=message):
        read(None, "edges")


def test_damage_behind_a_whole_footer(save, command, tmp_path):
    content = bytearray(parquet(src=range(5000), dst=range(1, 5001)))
    content[4:2000] = random.Random(0).randbytes(1996)
    ran = command("run", save(bytes(content), "a b.parquet"), tmp_path / "out")
    assert ran.exit_code == 2, ran.output
    assert f"{tmp_path}/a b.parquet is cut short or damaged" in ran.stderr


def test_uuids_come_back_as_they_are_printed(read, save, tmp_path):
    a, b, c = (str(UUID(int=random.Random(seed).getrandbits(128))) for seed in range(3))
    save(parquet(src=[b], dst=[c]), "edges/strings.parquet")
    rows = f"SELECT '{a}'::UUID AS src, '{b}'::UUID AS dst"
    duckdb.sql(rows).write_parquet(str(tmp_path / "edges" / "uuids.parquet"))
    assert read(None, "edges")[0] == sorted([(a, b), (b, c)])


@pytest.mark.parametrize(
    ("ids", "other", "rows"),
    [
        (["01", "1"], "long", [("01", "7"), ("1", "7")]),
        (["1", "2"], "long", [(1, 7), (2, 7)]),
        (["1", "2"], "string", [("1", "7"), ("2", "7")]),
        (["2026-01-02", "a/b=c %+"], "string", [("2026-01-02", "7"), ("a/b=c %+", "7")]),
        (["1.0", "2.0"], "decimal(3,1)", [(Decimal(1), Decimal(7)), (Decimal(2), Decimal(7))]),
    ],
)
def test_ids_in_folders_names(spark, read, tmp_path, ids, other, rows):
    table = spark.createDataFrame([(id, 1) for id in ids], "src string, day int")
    table = table.selectExpr("*", f"CAST(7 AS {other}) AS dst")
    table.write.partitionBy("src", "day").parquet(str(tmp_path / "edges" / "all"))
    for given in ("edges", "edges/all", "edges/all/src=*"):
        assert read(None, given)[0] == rows
    for file in (tmp_path / "edges").rglob("*.parquet"):  # which Spark cannot open
        file.rename(file.with_name("a:b"))
    assert read(None, "edges")[0] == rows


def test_an_index_from_pandas_is_no_end(read, tmp_path):
    table = pd.DataFrame({"user": [1, 2, 3], "item": [4, 5, 6]}, index=[9, 3, 7])
    table.to_parquet(tmp_path / "edges")
    assert read(None, "edges")[0] == read(table.to_csv())[0] == [(1, 4), (2, 5), (3, 6)]
