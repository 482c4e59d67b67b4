"""One graph, as pandas, Polars, DuckDB and Spark write it, beside columns of all their types."""

import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hlp_spark.cleaning.pairs import clean
from hlp_spark.cleaning.report import InputReport
from hlp_spark.options import Options
from tests.support import rows_of

MOMENT = datetime(2026, 1, 2, 3, 4, 5)
_NOTES = ["a", " ", ",", ";", "\t", "|", '"', "\\", "\n", "\r\n", "#", "é", "字", "'", "1"]


def graph(draw):
    """Return a table with a note for each edge, and the edges that it stands for."""
    kind = draw.choice(["integers", "one end of doubles", "strings"])
    ids = [draw.randrange(10 ** draw.randint(1, 12)) for _ in range(12)]
    if kind == "strings":
        ids = [f"x{''.join(draw.choices('ab7 ,;é' + chr(34), k=3))}{id}" for id in ids]
    pairs = {tuple(sorted(draw.sample(sorted(set(ids)), 2))) for _ in range(40)}
    rows = [(*pair, draw.randrange(1, 80_000) / 8) for pair in sorted(pairs)]
    draw.shuffle(rows)
    src, dst, weights = zip(*rows, strict=True)
    columns = {
        "src": src,
        "dst": list(map(float, dst)) if kind == "one end of doubles" else dst,
        "weight": weights,
        "note": [draw.choice([None, "".join(draw.choices(_NOTES, k=6))]) for _ in rows],
        "day": [draw.randrange(2) for _ in rows],
    }
    return pa.table(columns), sorted(rows)


def by_pandas(table, format, path, options, spark):
    frame = table.to_pandas()
    others = {
        "flag": True,
        "at": pd.Timestamp("2026-01-02 03:04:05.123456789"),
        "zoned": pd.Timestamp(MOMENT, tz="UTC"),
        "span": pd.Timedelta("1h"),
        "born": MOMENT.date(),
        "clock": time(1, 2),
        "price": Decimal("1.50"),
        "nothing": None,
        "gap": float("nan"),
        "Note": "x",
        "list": [[1, 2]] * len(frame),
        "dict": [{"a": 1}] * len(frame),
        "kind": pd.Categorical(["a"] * len(frame)),
        "count": pd.array([None] * len(frame), "UInt64"),
        "small": pd.array([1.5] * len(frame), "float16" if format == "parquet" else "float32"),
    }
    if format != "json":
        others |= {"bytes": b"\0\xff", "month": pd.Period("2026-01"), "range": pd.Interval(0, 1)}
    frame = frame.assign(**others)
    if format == "json":
        frame.to_json(path, orient="records", lines=True, date_format="iso", **options)
    else:
        getattr(frame, f"to_{format}")(path, **options)


def by_polars(table, format, path, options, spark):
    others = {
        "flag": pl.lit(True),
        "at": pl.lit(MOMENT, pl.Datetime("ns", "UTC")),
        "born": pl.lit(date(2026, 1, 2)),
        "clock": pl.lit(time(1, 2)),
        "price": pl.lit(Decimal("1.50")),
        "nothing": pl.lit(None),
        "Note": pl.lit("x", pl.Categorical),
        "kind": pl.lit("a", pl.Enum(["a"])),
        "large": pl.lit(2**64 - 1, pl.UInt64),
        "huge": pl.lit(1, pl.Int128),
        "gap": pl.lit(float("nan"), pl.Float32),
    }
    if format != "csv":
        others |= {"span": pl.lit(timedelta(1)), "list": pl.concat_list("day", "day")}
        others |= {"array": pl.concat_list("day").list.to_array(1), "struct": pl.struct("day")}
    if format == "parquet":
        others["bytes"] = pl.lit(b"\0\xff")
    frame = pl.from_arrow(table).with_columns(**others)
    getattr(frame, "write_ndjson" if format == "json" else f"write_{format}")(path, **options)


def by_duckdb(table, format, path, options, spark):
    others = [
        *("true", "1::UTINYINT", "1::UBIGINT", "1::HUGEINT", "1.5::DECIMAL(38, 2)", "'nan'::FLOAT"),
        *("DATE '2026-01-02'", "TIME '01:02'", "TIMETZ '01:02:03+03'", "INTERVAL 1 MONTH"),
        *(f"'{MOMENT}'::{type}" for type in ("TIMESTAMP_NS", "TIMESTAMP_S", "TIMESTAMPTZ")),
        *(f"UUID '{UUID(int=1)}'", "'\\x00\\xFF'::BLOB", "'101'::BIT", "'a'::ENUM('a')", "NULL"),
        *("[1, 2]", "[1, 2]::INT[2]", "{'a': 'b'}", "MAP {1: 'a'}", "union_value(a := 1)"),
        """'{"a": "b"}'::JSON""",
    ]
    columns = ", ".join(f"{value} AS other_{place}" for place, value in enumerate(others))
    with duckdb.connect() as connection:
        connection.register("edges", table)
        settings = ", ".join([f"FORMAT {format}", *options])
        connection.sql(f"COPY (SELECT *, {columns} FROM edges) TO '{path}' ({settings})")


def by_spark(table, format, path, options, spark):
    others = ["true", "1Y", "1.5BD", "float('nan')", "DATE '2026-01-02'", "INTERVAL 1 DAY"]
    others += [f"TIMESTAMP '{MOMENT}'", f"TIMESTAMP_NTZ '{MOMENT}'", "INTERVAL 1 YEAR"]
    if format != "csv":
        others += ["X'00FF'", "array(1, 2)", "map('a', 1)", "named_struct('a', 1)"]
        others += ["parse_json('[1]')"] * (spark.version >= "4")
    frame = spark.createDataFrame(list(zip(*table.to_pydict().values(), strict=True)))
    frame = frame.toDF(*table.column_names)
    frame = frame.selectExpr("*", *(f"{value} AS other_{at}" for at, value in enumerate(others)))
    frame.write.save(str(path), format, **options)


# For each writer and format: its defaults, then its usual options.
WAYS = {
    by_pandas: {
        "csv": [
            *({}, {"index": False}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1}),
            *({"quoting": 2}, {"encoding": "utf-16"}, {"encoding": "utf-8-sig", "na_rep": "NULL"}),
            *({"compression": "zip"}, {"compression": "tar"}, {"compression": "gzip"}),
            *(
                {"float_format": "%.4f", "lineterminator": "\r\n"},
                {"index": False, "header": False},
            ),
        ],
        "json": [{}, {"force_ascii": False}, {"compression": "xz"}],
        "parquet": [{}, {"index": True, "compression": "zstd"}, {"partition_cols": ["day"]}],
    },
    by_polars: {
        "csv": [
            *({}, {"separator": "\t"}, {"quote_style": "always"}, {"include_header": False}),
            *({"include_bom": True, "line_terminator": "\r\n"}, {"null_value": "NA"}),
        ],
        "json": [{}],
        "parquet": [{}, {"compression": "lz4"}, {"compression": "gzip"}, {"partition_by": "day"}],
    },
    by_duckdb: {
        "csv": [
            *([], ["DELIMITER '|'"], ["FORCE_QUOTE *"], ["COMPRESSION zstd"], ["HEADER false"]),
            *(["PARTITION_BY day"], ["PER_THREAD_OUTPUT", "COMPRESSION gzip"]),
        ],
        "json": [[], ["COMPRESSION gzip"]],
        "parquet": [[], ["COMPRESSION zstd"], ["PARQUET_VERSION V2"], ["PARTITION_BY day"]],
    },
    by_spark: {
        "csv": [
            *({}, {"header": True}, {"header": True, "sep": "\t", "compression": "gzip"}),
            *({"header": True, "escape": '"'}, {"header": True, "quoteAll": True}),
            {"header": True, "partitionBy": "day", "compression": "bzip2"},
        ],
        "json": [{}, {"compression": "gzip", "partitionBy": "day"}],
        "parquet": [{}, {"compression": "zstd", "partitionBy": "day"}, {"partitionBy": "src"}],
    },
}
CASES = [
    pytest.param(
        write,
        format,
        options,
        id=f"{write.__name__} {format} {options}",
        marks=[pytest.mark.integration] * bool(options),
    )
    for write, formats in WAYS.items()
    for format, ways in formats.items()
    for options in ways
]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 6))]
)
@pytest.mark.parametrize(("write", "format", "options"), CASES)
def test_all_give_the_same_edges(spark, check, backend, tmp_path, write, format, options, seed):
    table, rows = graph(random.Random(f"{seed} {write.__name__} {format} {options}"))
    write(table, format, tmp_path / "edges", options, spark)
    report = InputReport(skip=False)
    has_names = "false" not in str(options).lower().partition("header")[2]
    has_names &= (write, format, options) != (by_spark, "csv", {})
    read = check(None, "edges", weight="weight" if has_names else "3").read(backend, report)
    pairs = clean(read.edges, None, Options(), report, backend)
    found = rows_of(pairs.table.frame)
    assert sorted(found) == rows
    assert type(found[0][0]) is type(rows[0][0])
