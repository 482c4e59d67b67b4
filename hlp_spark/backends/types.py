"""The types of columns. Both back ends describe theirs as Arrow types, and only as Spark has them.

Spark has no unsigned integers, one type of string and one of binary. `portable` maps the others to
those, so that an id has the same type, and so the same hash, on either back end.
"""

import re
from typing import Any

import pyarrow as pa

MOST_DIGITS = 38
"""The most that a decimal has in Spark."""

CHAR_WIDTH = b"char_width"
"""The key under which a field's metadata has the n of Spark's char(n)."""

_PORTABLE = {
    "uint8": pa.int16(),
    "uint16": pa.int32(),
    "uint32": pa.int64(),
    "uint64": pa.decimal128(20, 0),
    "halffloat": pa.float32(),
    "extension<arrow.uuid>": pa.string(),
    **dict.fromkeys(["large_string", "string_view"], pa.string()),
    **dict.fromkeys(["large_binary", "binary_view", "fixed_size_binary"], pa.binary()),
}
_SPARK_NAMES = {
    "null": "void",
    "bool": "boolean",
    "int8": "tinyint",
    "int16": "smallint",
    "int32": "int",
    "int64": "bigint",
    "date32": "date",
    "timestamp": "timestamp",
}


def portable(kind: pa.DataType) -> pa.DataType:
    """Return the type that holds the same values on both back ends. A UUID becomes text."""
    if (known := _PORTABLE.get(str(kind).partition("[")[0])) is not None:
        return known
    if pa.types.is_dictionary(kind):
        return portable(kind.value_type)
    if pa.types.is_decimal(kind) and 0 <= kind.scale <= kind.precision <= MOST_DIGITS:
        return pa.decimal128(kind.precision, kind.scale)
    return portable(kind.storage_type) if hasattr(kind, "storage_type") else kind


def type_name(kind: pa.DataType) -> str:
    """Return Spark's name for a type, which messages show and fingerprints hash."""
    if pa.types.is_decimal(kind):
        return f"decimal({kind.precision},{kind.scale})"
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return f"array<{type_name(portable(kind.value_type))}>"
    return _SPARK_NAMES.get(str(kind).partition("[")[0], str(kind)[:100])


def type_named(name: str) -> pa.DataType:
    """Undo `type_name`, for the types that an id may have."""
    if name.startswith("decimal"):
        return pa.decimal128(*map(int, re.findall("[0-9]+", name)))
    aliases = {spark: arrow for arrow, spark in _SPARK_NAMES.items()}
    return pa.type_for_alias(aliases.get(name, name))


def is_number(kind: Any) -> bool:
    is_decimal = pa.types.is_decimal128(kind) and 0 <= kind.scale <= kind.precision
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or is_decimal)
