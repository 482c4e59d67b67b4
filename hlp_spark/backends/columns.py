"""The functions of a column that Narwhals lacks. Both back ends give exactly the same values.

Narwhals has no way to add an expression, so each takes a frame and returns it with one column added
or replaced. They work on one row at a time, and so on scans too.

A pattern for Narwhals' own `str.contains` goes to Java or to RE2. So it must do without lookaround,
and end in `\\z`, as Java's `$` also matches before a final line break.
"""

from collections.abc import Callable, Sequence
from typing import Any

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.arrow.casts import to_portable
from hlp_spark.backends.frames import functions_for, is_arrow, mapped, type_of
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import portable


def with_hash(frame: Frame, name: str, columns: Sequence[str]) -> Frame:
    """Add Spark's `xxhash64` of some columns. It depends on their types as well as their values."""
    return _with_column(frame, name, lambda on, rows: on.xxhash64(rows, columns))


def with_digits(frame: Frame, name: str, column: str) -> Frame:
    """Add floor(log10) + 1 of positive doubles: how many digits they have before the point."""
    return _with_column(frame, name, lambda on, rows: on.digits(rows[column]))


def in_units(frame: Frame, name: str, scale: float) -> Frame:
    """Round weights to whole units, halves to even. A positive one stays so, and null becomes 0."""
    return _with_column(frame, name, lambda on, rows: on.units(rows[name], scale))


def as_weights(frame: Frame, name: str, scale: float) -> Frame:
    """Turn units back into weights. Narwhals would refuse to round a long of over 53 bits."""
    return try_cast(frame, name, pa.float64()).with_columns(nw.col(name) / scale)


def try_cast(frame: Frame, name: str, kind: pa.DataType) -> Frame:
    """Cast a column. A value that the type cannot hold becomes null.

    Text may be padded, and have a sign. A decimal is spelt without an exponent.
    """
    if (given := type_of(frame, name)) == kind:
        return frame
    return _with_column(frame, name, lambda on, rows: on.try_cast(rows, name, given, kind))


def exact_cast(frame: Frame, name: str, kind: pa.DataType) -> Frame:
    """Cast a column. A value that would not come back unchanged, such as 1.5 or "07" from an
    integer, becomes null."""
    if (given := type_of(frame, name)) == kind:
        return frame
    rows = try_cast(frame.with_columns(uncast=nw.col(name)), name, kind)
    rows = try_cast(rows.with_columns(cast_back=nw.col(name)), "cast_back", given)
    is_exact = nw.col("cast_back") == nw.col("uncast")
    return rows.with_columns(nw.when(is_exact).then(name).alias(name)).drop("uncast", "cast_back")


def as_hex(frame: Frame, name: str) -> Frame:
    """Spell binary in capital hexadecimal digits, or a long in 16 of them."""
    kind = type_of(frame, name)
    return _with_column(frame, name, lambda on, rows: on.hex(rows[name], kind))


def as_text(frame: Frame, name: str) -> Frame:
    """Spell values as pages and files show them: binary in hexadecimal, and 7.0 as 7."""
    if portable(type_of(frame, name)) == pa.binary():
        return as_hex(frame, name)
    return try_cast(frame, name, pa.string())


def as_day(frame: Frame, name: str) -> Frame:
    """Turn timestamps into dates. Those with a time zone get their date in UTC."""
    kind = type_of(frame, name)
    return _with_column(frame, name, lambda on, rows: on.day(rows[name], kind))


def as_portable(frame: Frame, name: str) -> Frame:
    """Give a column of a user's Arrow table the type that `types.portable` says."""
    if not is_arrow(frame):
        return frame
    return _with_column(frame, name, lambda _, rows: to_portable(rows[name]))


def from_text(frame: Frame, name: str, kind: pa.DataType) -> Frame:
    """Undo `as_text`."""
    if kind == pa.binary():
        return _with_column(frame, name, lambda on, rows: on.unhex(rows[name]))
    return try_cast(frame, name, kind)


def where_needed(frame: Frame, condition: nw.Expr, step: Callable[[Frame], Frame]) -> Frame:
    """Take a slow step, which changes only the rows that meet a condition.

    Spark skips the other rows by itself. Arrow would not, so here it skips batches without any.
    """
    if not is_arrow(frame):
        return step(frame)

    def of_batch(table: pa.Table) -> pa.Table:
        rows = nw.from_native(table)
        return step(rows).to_native() if rows.select(condition.any()).item() else table

    return mapped(frame, of_batch)


def _with_column(frame: Frame, name: str, values: Callable[[Any, Any], Any]) -> Frame:
    on = functions_for(frame)
    return mapped(frame, lambda rows: on.with_column(rows, name, values(on, rows)))
