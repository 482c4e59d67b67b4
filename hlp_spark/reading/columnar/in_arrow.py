"""Copy the columns in use to scratch, from Parquet or ORC files that Spark cannot read."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from hlp_spark.backends import parquet
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.footers import Field, parquet_metadata
from hlp_spark.reading.files.input_file import File

PARTITION = "partition"
"""The `stored` type of a column whose value is in a folder's name."""

_ROWS_PER_BATCH = 1 << 18
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def recoded(
    files: Sequence[File], format: str, fields: dict[str, Field], rows: int, scratch: Scratch
) -> DataFrame:
    """Return the `rows` rows of these fields, under their keys' names."""
    types = {role: _written_type(field) for role, field in fields.items()}
    schema, folder = pa.schema(types), scratch.new_location()
    names = [field.name for field in fields.values() if field.stored != PARTITION]
    for number, file in enumerate(files):
        tables = (
            pa.table({role: _column(batch, file, fields[role], types[role]) for role in fields})
            for batch in _batches(file, format, names)
        )
        try:
            parquet.write_part(tables, schema, folder, number)
        except (pa.ArrowException, OSError) as error:
            if getattr(error, "errno", None):
                raise
            raise InputError(f"{file} is damaged ({str(error)[:300]}). Fetch it again.") from error
    return scratch.adopt(folder, rows).frame


def _written_type(field: Field) -> pa.DataType:
    if field.type is None or isinstance(field.type, T.NullType):
        return pa.int8()
    return to_arrow_type(field.type)


def _batches(file: File, format: str, names: list[str]) -> Iterator[pa.RecordBatch]:
    with file.open() as stream:
        if format == "parquet":
            source = pq.ParquetFile(
                stream,
                metadata=parquet_metadata(stream),
                buffer_size=1 << 20,
                page_checksum_verification=True,
            )
            yield from source.iter_batches(_ROWS_PER_BATCH, columns=names, use_threads=False)
        else:
            from pyarrow import orc

            source = orc.ORCFile(stream)
            yield from (source.read_stripe(at, names or None) for at in range(source.nstripes))


def _column(batch: pa.RecordBatch, file: File, field: Field, type: pa.DataType) -> pa.Array:
    if field.stored == PARTITION:
        return pa.repeat(pa.scalar(file.partitions[field.name], type), batch.num_rows)
    values = batch[field.name]
    values = getattr(values, "storage", values)
    if field.stored == "halffloat":  # older pyarrow cannot cast it
        values = pa.array(values.to_numpy(zero_copy_only=False).astype(np.float32))
    return _uuid_texts(values) if field.stored == "uuid" else values.cast(type)


def _uuid_texts(values: pa.Array) -> pa.Array:
    """Return each as it is usually printed, in groups of 8, 4, 4, 4 and 12 digits."""
    stored = np.frombuffer(values.buffers()[1], np.uint8, 16 * len(values), 16 * values.offset)
    digits = _HEX_DIGITS[np.stack([stored >> 4, stored & 15], axis=1)].reshape(-1, 32)
    texts = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).reshape(-1).view("S36")
    return pa.array(texts, mask=values.is_null().to_numpy(False)).cast(pa.string())
