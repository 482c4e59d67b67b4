"""What a Parquet or ORC file says of itself, read by pyarrow, which knows more types than Spark."""

import io
import re
from dataclasses import dataclass
from math import inf
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import types as T

from hlp_spark.errors import InputError
from hlp_spark.reading.files.input_file import File

_MAGIC = b"PAR1"
_TYPES: dict[str, T.DataType] = {
    "null": T.NullType(),
    "int8": T.ByteType(),
    **dict.fromkeys(["int16", "uint8"], T.ShortType()),
    **dict.fromkeys(["int32", "uint16"], T.IntegerType()),
    **dict.fromkeys(["int64", "uint32"], T.LongType()),
    "uint64": T.DecimalType(20, 0),
    **dict.fromkeys(["halffloat", "float"], T.FloatType()),
    "double": T.DoubleType(),
    "string": T.StringType(),
    "bool": T.BooleanType(),
    "date32": T.DateType(),
    "timestamp": T.TimestampType(),
    **dict.fromkeys(["binary", "fixed_size_binary"], T.BinaryType()),
}
_KNOWN_SINCE = {"Float16": 4.0, "Variant": 4.1, "Geometry": 4.1, "Geography": 4.1, "Undefined": inf}
"""The first Spark that knows a logical type. An earlier one cannot open a file that has it."""


@dataclass(frozen=True)
class Field:
    """`type` is None for one that no role can use. `stored` is the file's word for it."""

    name: str
    type: T.DataType | None
    stored: str

    @property
    def spark_reads(self) -> bool:
        return self.stored not in ("uuid", "halffloat", "null")


@dataclass(frozen=True)
class Footer:
    rows: int
    fields: tuple[Field, ...]
    least_spark: float = 0


class UnknownFooterError(Exception):
    """The file is whole, but pyarrow cannot read its footer. Spark may."""


def read_footer(file: File, format: str, name: str) -> Footer:
    """`name` is the format's, for a message."""
    if not file.start.startswith(_MAGIC if format == "parquet" else b"ORC"):
        raise InputError(f"{file} is not {name}, as the other parts are. Move it, or use a glob.")
    try:
        with file.open() as stream:
            return _of_parquet(stream) if format == "parquet" else _of_orc(stream)
    except EOFError as error:
        raise InputError(
            f"{file} is cut short or damaged, and cannot be opened as {name}. Fetch it again."
        ) from error
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise UnknownFooterError from error


def parquet_metadata(stream: IO[bytes]) -> pq.FileMetaData:
    """Return a footer without the Arrow schema in it, in which one unknown type fails them all."""
    end = stream.seek(max(0, stream.seek(0, io.SEEK_END) - 8))
    tail = stream.read(8)
    size = int.from_bytes(tail[:4], "little")
    if tail[4:] != _MAGIC or size > end:
        raise EOFError
    stream.seek(end - size)
    footer = stream.read(size).replace(b"ARROW:schema", b"ARROW:unused")
    return pq.read_metadata(pa.BufferReader(_MAGIC + footer + tail))


def _of_parquet(stream: IO[bytes]) -> Footer:
    footer = parquet_metadata(stream)
    logical = {leaf.path: leaf.logical_type.type for leaf in footer.schema}
    fields = []
    for column in footer.schema.to_arrow_schema():
        type, stored = _spark_type(column.type)
        if logical.get(column.name) in ("UUID", "ENUM"):
            type, stored = T.StringType(), logical[column.name].lower()
        fields.append(Field(column.name, type, stored))
    named = re.findall(r" \((\w+)", str(footer.schema))
    least_spark = max((_KNOWN_SINCE.get(name, 0) for name in named), default=0)
    return Footer(footer.num_rows, tuple(fields), least_spark)


def _of_orc(stream: IO[bytes]) -> Footer:
    from pyarrow import orc

    file = orc.ORCFile(stream)
    return Footer(file.nrows, tuple(Field(one.name, *_spark_type(one.type)) for one in file.schema))


def _spark_type(type: pa.DataType) -> tuple[T.DataType | None, str]:
    type = getattr(type, "storage_type", type)
    if pa.types.is_decimal(type) and type.precision <= 38 and type.scale >= 0:
        return T.DecimalType(type.precision, type.scale), f"decimal({type.precision},{type.scale})"
    return _TYPES.get(str(type).partition("[")[0]), str(type)[:100]
