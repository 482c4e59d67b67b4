"""Spark's side of `frames` and `columns`, whose docstrings say what each function does.

`arrow.functions` has the same names.
"""

import inspect
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import Any

import narwhals as nw
import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from hlp_spark.backends.aggregates import HASH_SHIFT, Aggregate
from hlp_spark.backends.spark.parquet import HELPER
from hlp_spark.backends.types import CHAR_WIDTH, type_name

# Older versions of PySpark put timestamps in UTC by themselves. Newer ones must be told a zone.
_IN_UTC: dict[str, Any] = (
    {"timezone": "UTC"} if "timezone" in inspect.signature(to_arrow_type).parameters else {}
)


def schema_of(rows: DataFrame) -> pa.Schema:
    return pa.schema(map(_arrow_field, rows.schema))


def _arrow_field(field: T.StructField) -> pa.Field:
    """Spark mostly keeps the n of char(n) in a field's metadata, beside the type string."""
    if isinstance(field.dataType, T.StringType | T.VarcharType | T.CharType):
        stated = field.metadata.get("__CHAR_VARCHAR_TYPE_STRING", field.dataType.simpleString())
        width = re.match(r"char\((\d+)\)", str(stated))
        return pa.field(field.name, pa.string(), metadata=width and {CHAR_WIDTH: width[1]})
    try:
        return pa.field(field.name, to_arrow_type(field.dataType, **_IN_UTC))
    except Exception:  # Arrow lacks the type, so only its name is of use
        return pa.field(field.name, pa.struct({field.dataType.simpleString(): pa.null()}))


def to_dicts(rows: DataFrame) -> list[dict[str, Any]]:
    return [
        {name: bytes(one) if isinstance(one, bytearray) else one for name, one in row.items()}
        for row in (row.asDict() for row in rows.collect())
    ]


def by_position(rows: DataFrame, positions: Mapping[str, int]) -> DataFrame:
    numbered = rows.toDF(*(f"column_{place}" for place in range(len(rows.columns))))
    return numbered.select(*(F.col(f"column_{at}").alias(name) for name, at in positions.items()))


def with_column(rows: DataFrame, name: str, values: Column) -> DataFrame:
    return rows.withColumn(name, values)


def aggregate(rows: DataFrame, aggregates: Mapping[str, Aggregate]) -> dict[str, Any]:
    rows, columns = with_helpers(rows, aggregates)
    return to_dicts(rows.agg(*(one.alias(name) for name, one in columns.items())))[0]


def with_helpers(
    rows: DataFrame, aggregates: Mapping[str, Aggregate]
) -> tuple[DataFrame, dict[str, Column]]:
    """Return the rows with a column for each aggregate's expression, and Spark's aggregates."""
    helpers, columns = {}, {}
    for name, (function, of) in aggregates.items():
        if function == "xor_of_hashes":
            columns[name] = F.bit_xor(F.xxhash64(*of))
        elif function == "sum_of_hashes":
            columns[name] = F.sum(F.shiftright(F.xxhash64(*of), HASH_SHIFT))
        elif function == "sum_of_lengths":
            columns[name] = F.sum(reduce(add, map(F.octet_length, of)))
        else:
            helpers[HELPER + name], columns[name] = of, getattr(F, function)(HELPER + name)
    return nw.from_native(rows).with_columns(**helpers).to_native() if helpers else rows, columns


def ranked(rows: DataFrame, groups: Sequence[str], order: Sequence[str]) -> DataFrame:
    columns = (F.desc(name[1:]) if name.startswith("-") else F.asc(name) for name in order)
    return rows.withColumn(
        "rank", F.row_number().over(Window.partitionBy(*groups).orderBy(*columns))
    )


def xor_by(rows: DataFrame, groups: Sequence[str], columns: Sequence[str]) -> DataFrame:
    return rows.groupBy(*groups).agg(*(F.bit_xor(name).alias(name) for name in columns))


def xxhash64(rows: DataFrame, columns: Sequence[str]) -> Column:
    return F.xxhash64(*columns)


def digits(values: Column) -> Column:
    return F.floor(F.log10(values)) + 1


def units(values: Column, scale: float) -> Column:
    rounded = F.greatest(F.rint(values * scale).cast("long"), F.lit(1))
    return F.when(values > 0, rounded).otherwise(0)


def try_cast(rows: DataFrame, name: str, given: pa.DataType, kind: pa.DataType) -> Column:
    column = F.col(name)
    if kind != pa.string():
        return F.expr(f"try_cast({name} AS {type_name(kind)})")
    if pa.types.is_decimal(given):  # a cast has an exponent, unless ANSI mode is on
        return F.translate(F.format_number(column, given.scale), ",", "")
    if pa.types.is_floating(given):
        whole = F.expr(f"try_cast({name} AS long)")
        return F.when(whole == column, whole.cast("string")).otherwise(column.cast("string"))
    return column.cast("string")


def hex(values: Column, kind: pa.DataType) -> Column:
    return F.lpad(F.hex(values), 16, "0") if kind == pa.int64() else F.hex(values)


def day(values: Column, kind: pa.DataType) -> Column:
    if kind.tz is None:
        return values.cast("date")
    return F.date_from_unix_date(F.floor(F.unix_micros(values) / 86_400_000_000).cast("int"))


def unhex(values: Column) -> Column:
    return F.unhex(values)
