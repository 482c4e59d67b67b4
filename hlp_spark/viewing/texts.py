"""Ids as text, which is how pages, pictures and files show them. Arrow and Spark spell alike."""

from typing import Any

import narwhals as nw
import pyarrow as pa
from pyspark.sql import Column
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.frames import Frame


def with_text(frame: Frame, name: str) -> Frame:
    """Binary becomes hexadecimal, no decimal has an exponent, and no whole float a point."""
    rows = frame.to_native()
    if isinstance(rows, pa.Table):
        place = rows.column_names.index(name)
        return nw.from_native(rows.set_column(place, name, as_text(rows[name])))
    return nw.from_native(rows.withColumn(name, _in_spark(name, rows.schema[name].dataType)))


def as_text(values: Any) -> Any:
    """The same for one column of an Arrow table."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_text(values.cast(kind.value_type))
    if pa.types.is_floating(kind):
        return _spelled(values, lambda value: f"{value:.0f}" if value.is_integer() else str(value))
    if "binary" in str(kind).partition("<")[0]:
        return _spelled(values, lambda value: value.hex().upper())
    if pa.types.is_decimal(kind):
        return _spelled(values, "{:f}".format)
    if isinstance(kind, pa.BaseExtensionType):  # such as a UUID
        return _spelled(values, str)
    return values.cast(pa.string())


def _spelled(values: Any, spell: Any) -> Any:
    texts = (None if value is None else spell(value) for value in values.to_pylist())
    return pa.chunked_array([pa.array(texts, pa.string())])


def _in_spark(name: str, kind: T.DataType) -> Column:
    column = F.col(name)
    if isinstance(kind, T.BinaryType):
        return F.hex(column)
    if isinstance(kind, T.DecimalType):
        return F.translate(F.format_number(column, kind.scale), ",", "")
    if isinstance(kind, T.FloatType | T.DoubleType):
        whole = F.expr(f"try_cast({name} AS long)")
        return F.when(whole == column, whole.cast("string")).otherwise(column.cast("string"))
    return column.cast("string")
