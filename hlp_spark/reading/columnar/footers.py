"""What a Parquet or ORC file says of itself, read by pyarrow, which knows more types than Spark."""

import io
import re
from dataclasses import dataclass
from math import inf
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.backends.types import is_number, portable, type_name
from hlp_spark.errors import InputError
from hlp_spark.reading.files.input_file import File

_MAGIC = b"PAR1"
_KNOWN_SINCE = {"Float16": 4.0, "Variant": 4.1, "Geometry": 4.1, "Geography": 4.1, "Undefined": inf}
"""The first Spark that knows a logical type. An earlier one cannot open a file that has it."""


@dataclass(frozen=True)
class Field:
    """A column of a file.

    Attributes:
        type: The `portable` type of its values, or None if they can be neither ids nor weights.
        stored: The file's own word for its type.
    """

    name: str
    type: pa.DataType | None
    stored: str

    @property
    def spark_reads(self) -> bool:
        return self.stored not in ("uuid", "halffloat", "null")


@dataclass(frozen=True)
class Footer:
    """A file's rows and columns, and the first version of Spark that can open it."""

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
        type, stored = _types(column.type)
        if logical.get(column.name) in ("UUID", "ENUM"):
            type, stored = pa.string(), logical[column.name].lower()
        fields.append(Field(column.name, type, stored))
    named = re.findall(r" \((\w+)", str(footer.schema))
    least_spark = max((_KNOWN_SINCE.get(name, 0) for name in named), default=0)
    if footer.num_row_groups:  # Spark comes without this codec
        chunks = map(footer.row_group(0).column, range(footer.num_columns))
        least_spark = inf if any(one.compression == "BROTLI" for one in chunks) else least_spark
    return Footer(footer.num_rows, tuple(fields), least_spark)


def _of_orc(stream: IO[bytes]) -> Footer:
    from pyarrow import orc

    file = orc.ORCFile(stream)
    return Footer(file.nrows, tuple(Field(one.name, *_types(one.type)) for one in file.schema))


def _types(stored: pa.DataType) -> tuple[pa.DataType | None, str]:
    """Return a `Field`'s type, and its word for the stored one."""
    kind = portable(stored := getattr(stored, "storage_type", stored))
    is_usable = is_number(kind) or kind in (pa.string(), pa.binary(), pa.null())
    is_exact = pa.types.is_decimal(stored) or not is_usable
    return kind if is_usable else None, type_name(stored) if is_exact else str(stored)
