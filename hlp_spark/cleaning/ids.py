"""Users' ids, and the long keys that stand for them inside the engines."""

import re
from collections.abc import Sequence
from itertools import count

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.errors import InputError, shown

_INTEGER_DIGITS = {T.ByteType(): 3, T.ShortType(): 5, T.IntegerType(): 10, T.LongType(): 19}
_MOST_DIGITS = 38
_TEXT = (T.StringType, T.VarcharType, T.CharType)
_ENDS = {"src": "source column", "dst": "target column", "id": "node table's id column"}


def common_type(columns: dict[str, T.DataType]) -> T.DataType:
    """Return the one type that holds the ids of all these columns, given by their descriptions."""
    for name, kind in columns.items():
        if not isinstance(kind, (*_TEXT, T.NumericType, T.BinaryType, T.NullType)):
            raise InputError(
                f"The {name} has type {kind.simpleString()}, which cannot hold node ids. "
                "Cast it to long or string, or name another column."
            )
    if (common := widest(list(columns.values()))) is None:
        found = ", ".join(f"the {name} is {kind.simpleString()}" for name, kind in columns.items())
        raise InputError(f"Node ids must have one type, but {found}. Cast them to the same type.")
    return T.LongType() if common == T.NullType() else common


def widest(types: Sequence[T.DataType]) -> T.DataType | None:
    """Return the type that holds ids of all these types unchanged, if there is one."""
    kinds = {_as_id(kind) for kind in types} - {T.NullType()}
    if len(kinds) < 2:
        return next(iter(kinds), T.NullType())
    if not all(isinstance(kind, T.NumericType) for kind in kinds):
        return None
    digits = {kind: count for kind, count in _INTEGER_DIGITS.items() if kind in kinds}
    decimals = [kind for kind in kinds if isinstance(kind, T.DecimalType)]
    if not decimals:
        return max(digits, key=digits.__getitem__)
    whole = max([*digits.values(), *(kind.precision - kind.scale for kind in decimals)])
    scale = max(kind.scale for kind in decimals)
    return T.DecimalType(whole + scale, scale) if whole + scale <= _MOST_DIGITS else None


def _as_id(kind: T.DataType) -> T.DataType:
    """A string loses its collation, as ids are compared byte by byte."""
    if isinstance(kind, T.FloatType | T.DoubleType):
        return T.LongType()
    return T.StringType() if isinstance(kind, _TEXT) else kind


def comparable(tables: Sequence[DataFrame], *, bipartite: bool) -> list[DataFrame]:
    """Make the tables' ids equal where they name one node, and different where they do not."""
    fields = [field for table in tables for field in table.schema if field.name in _ENDS]
    widths = [_char_width(field) for field in fields]
    padded = 0 if bipartite or 0 in widths else max(widths)  # as Spark's join pads two chars

    def id(table: DataFrame, field: T.StructField) -> Column:
        if isinstance(field.dataType, T.FloatType | T.DoubleType):
            return whole(table, field.name, _ENDS[field.name])
        column = F.col(field.name)
        column = column.cast(T.StringType()) if isinstance(field.dataType, _TEXT) else column
        return F.rpad(column, padded, " ") if padded else column

    return [
        table.withColumns({one.name: id(table, one) for one in table.schema if one.name in _ENDS})
        for table in tables
    ]


def _char_width(field: T.StructField) -> int:
    """Return the n of char(n), which Spark mostly keeps beside the type string; or else 0."""
    stated = field.metadata.get("__CHAR_VARCHAR_TYPE_STRING", field.dataType.simpleString())
    width = re.match(r"char\((\d+)\)", str(stated))
    return int(width[1]) if width else 0


def whole(table: DataFrame, name: str, description: str) -> Column:
    """Return floating-point ids as longs. NaN is a missing id, as in pandas."""
    id = F.col(name)
    bits = 24 if isinstance(table.schema[name].dataType, T.FloatType) else 53
    is_exact = (id == F.rint(id)) & (F.abs(id) < 2**bits)
    for [value] in table.select(id).where(~is_exact & ~F.isnan(id)).take(1):
        fault = "is no whole number" if abs(value) < 2**bits else "may have lost digits"
        raise InputError(
            f"The {description} has a floating-point type, and the id {shown(value)}, which "
            f"{fault}. Write the ids as integers or strings, or name another column."
        )
    return F.when(is_exact, id.cast("long"))


def is_blank(id: Column) -> Column:
    return (id < "!") & (F.trim(id) == "")  # the comparison spares most ids a copy


def without_blanks(rows: DataFrame) -> DataFrame:
    """Turn each end that is an empty string into a missing one."""
    texts = [end for end in ("src", "dst") if rows.schema[end].dataType == T.StringType()]
    blanked = {end: F.when(~is_blank(F.col(end)), F.col(end)) for end in texts}
    return rows.withColumns(blanked) if texts else rows


def length(id: Column, id_type: T.DataType) -> Column:
    """Return the bytes that an id takes in memory, beyond its key."""
    if isinstance(id_type, T.StringType | T.BinaryType):
        return F.octet_length(id) + 4
    return F.lit(0 if isinstance(id_type, T.IntegralType) else 16)


def key(id: Column, attempt: int | None) -> Column:
    """Return an id's key: an integer itself (`attempt` is None), anything else hashed."""
    return id.cast("long") if attempt is None else F.xxhash64(F.lit(attempt), id)


def first_attempt_without_collision(ids: DataFrame, id_count: int) -> int | None:
    """Return the `attempt` for which `key` tells all the distinct values of `ids.id` apart."""
    if isinstance(ids.schema["id"].dataType, T.IntegralType):
        return None
    return next(
        attempt
        for attempt in count()
        if ids.select(key(F.col("id"), attempt)).distinct().count() == id_count
    )
