"""Users' ids, and the long keys that stand for them inside the engines.

An id may be an integer, a decimal, text or binary, and all ids of a graph have one type. An integer
is its own key. Any other id is hashed.
"""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import Aggregate
from hlp_spark.backends.columns import exact_cast, try_cast, with_hash
from hlp_spark.backends.frames import count_rows, first_rows, schema_of, type_of
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import CHAR_WIDTH, MOST_DIGITS, is_number, type_name
from hlp_spark.errors import InputError, shown

ENDS = ["src", "dst"]
DESCRIPTIONS = {"src": "source column", "dst": "target column", "id": "node table's id column"}

_INTEGER_DIGITS = {pa.int8(): 3, pa.int16(): 5, pa.int32(): 10, pa.int64(): 19}
_OF_ANY_LENGTH = (pa.string(), pa.binary())


def common_type(columns: Mapping[str, pa.DataType]) -> pa.DataType:
    """Return the one type that holds the ids of all these columns, given by their descriptions."""
    for name, kind in columns.items():
        if not is_number(kind) and kind not in (*_OF_ANY_LENGTH, pa.null()):
            raise InputError(
                f"The {name} has type {type_name(kind)}, which cannot hold node ids. "
                "Cast it to long or string, or name another column."
            )
    if (common := widest(list(columns.values()))) is None:
        found = ", ".join(f"the {name} is {type_name(kind)}" for name, kind in columns.items())
        raise InputError(f"Node ids must have one type, but {found}. Cast them to the same type.")
    return pa.int64() if common == pa.null() else common


def widest(types: Sequence[pa.DataType]) -> pa.DataType | None:
    """Return the type that holds ids of all these types unchanged, if there is one."""
    kinds = {pa.int64() if pa.types.is_floating(kind) else kind for kind in types} - {pa.null()}
    if len(kinds) < 2:
        return next(iter(kinds), pa.null())
    if not all(map(is_number, kinds)):
        return None
    digits = {kind: count for kind, count in _INTEGER_DIGITS.items() if kind in kinds}
    decimals = list(filter(pa.types.is_decimal, kinds))
    if not decimals:
        return max(digits, key=digits.__getitem__)
    whole = max([*digits.values(), *(kind.precision - kind.scale for kind in decimals)])
    scale = max(kind.scale for kind in decimals)
    return pa.decimal128(whole + scale, scale) if whole + scale <= MOST_DIGITS else None


def comparable(tables: Sequence[Frame], *, bipartite: bool, suffix: str = "") -> list[Frame]:
    """Make the tables' ids equal where they name one node, and different where they do not.

    Floating-point ids become longs. Text loses any collation, as ids are compared byte by byte.
    Spark's char(n) columns are padded to one width, as they are in its own joins. The ids are in
    the columns src, dst and id, with any `suffix`.
    """
    described = {role + suffix: text for role, text in DESCRIPTIONS.items()}
    fields = [[one for one in schema_of(table) if one.name in described] for table in tables]
    widths = [int((one.metadata or {}).get(CHAR_WIDTH, 0)) for own in fields for one in own]
    padded, found = 0 if bipartite or 0 in widths else max(widths), []
    for table, own in zip(tables, fields, strict=True):
        for field in own:
            if pa.types.is_floating(field.type):
                table = whole(table, field.name, described[field.name])
            elif field.type == pa.string():
                table = table.with_columns(nw.col(field.name).cast(nw.String))
                if padded:  # Narwhals' pad_end fails on Spark 3.5
                    text = nw.concat_str(field.name, nw.lit(" " * padded)).str.slice(0, padded)
                    table = table.with_columns(text.alias(field.name))
        found.append(table)
    return found


def whole(table: Frame, name: str, description: str) -> Frame:
    """Turn a column of floating-point ids into longs. NaN is a missing id, as in pandas."""
    exact_below = 2.0 ** (24 if type_of(table, name) == pa.float32() else 53)
    rows = table.with_columns(nw.col(name).fill_nan(None)).with_columns(floating=nw.col(name))
    rows, value = exact_cast(rows, name, pa.int64()), nw.col("floating")
    faulty = rows.drop_nulls("floating").filter(
        nw.col(name).is_null() | (value.abs() >= exact_below)
    )
    for id in (row["floating"] for row in first_rows(faulty, 1)):
        fault = "is no whole number" if abs(id) < exact_below else "may have lost digits"
        raise InputError(
            f"The {description} has a floating-point type, and the id {shown(id)}, which "
            f"{fault}. Write the ids as integers or strings, or name another column."
        )
    return rows.drop("floating")


def cast_all(frame: Frame, names: Sequence[str], id_type: pa.DataType) -> Frame:
    for name in names:
        frame = try_cast(frame, name, id_type)
    return frame


def in_order(edges: Frame) -> Frame:
    """Put the smaller end in src. The minimum of the two would skip a missing end."""
    is_reversed = (nw.col("src") > nw.col("dst")).fill_null(False)
    return edges.with_columns(
        src=nw.when(is_reversed).then("dst").otherwise("src"),
        dst=nw.when(is_reversed).then("src").otherwise("dst"),
    )


def is_blank(id: nw.Expr) -> nw.Expr:
    return (id < "!") & (id.str.strip_chars(" ") == "")  # in Spark, the first spares most a copy


def without_blanks(rows: Frame, columns: Sequence[str] = ENDS) -> Frame:
    """Turn each id that is an empty string into a missing one."""
    for end in (end for end in columns if type_of(rows, end) == pa.string()):
        rows = rows.with_columns(nw.when(~is_blank(nw.col(end))).then(end).alias(end))
    return rows


def length_aggregates(id_type: pa.DataType, columns: Sequence[str]) -> dict[str, Aggregate]:
    """Return what `bytes_per_id` needs to know of the ids in some columns."""
    return {"length": Aggregate("sum_of_lengths", columns)} if id_type in _OF_ANY_LENGTH else {}


def bytes_per_id(id_type: pa.DataType, aggregates: Mapping[str, Any], ids: int) -> int:
    """Return the mean bytes that an id takes in memory, besides its key."""
    if id_type not in _OF_ANY_LENGTH:
        return 0 if pa.types.is_integer(id_type) else 16
    return 4 + -(-int(aggregates["length"] or 0) // max(ids, 1))


def with_key(frame: Frame, name: str, id: str, attempt: int | None) -> Frame:
    """Add the key of the column `id`: an integer itself (`attempt` is None), or else a hash."""
    if attempt is None:
        return frame.with_columns(nw.col(id).cast(nw.Int64).alias(name))
    salted = frame.with_columns(attempt=nw.lit(attempt, nw.Int32))
    return with_hash(salted, name, ["attempt", id]).drop("attempt")


def with_keys_for_ends(edges: Frame, attempt: int | None) -> Frame:
    """Put their keys in the place of the ids in src and dst."""
    return with_key(with_key(edges, "src", "src", attempt), "dst", "dst", attempt)


def first_attempt_without_collision(nodes: Frame, node_count: int) -> int | None:
    """Return the `attempt` for which `with_key` tells apart the distinct values of the column
    id."""
    if pa.types.is_integer(type_of(nodes, "id")):
        return None
    return next(
        attempt
        for attempt in count()
        if count_rows(with_key(nodes, "key", "id", attempt).select("key").unique()) == node_count
    )
