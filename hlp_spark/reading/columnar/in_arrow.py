"""Reading the columns in use from Parquet or ORC files in this process, a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.arrow.casts import to_portable, uuid_texts
from hlp_spark.backends.parquet import ROWS_PER_BATCH
from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.footers import Field, parquet_metadata
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.preview import MOST_COLUMNS, TextRows, rows_of_columns
from hlp_spark.reading.text.sample import SAMPLE_ROWS

PARTITION = "partition"
"""The `stored` type of a column whose value is in a folder's name."""


def scan(files: Sequence[File], format: str, fields: dict[str, Field]) -> Batches:
    """Return the rows of these fields, under their keys' names."""
    types = {role: pa.int8() if one.type == pa.null() else one.type for role, one in fields.items()}
    names = list({field.name: None for field in fields.values() if field.stored != PARTITION})

    def batches() -> Iterator[tuple[pa.RecordBatch, File]]:
        for file in files:
            try:
                yield from ((batch, file) for batch in _batches(file, format, names))
            except (pa.ArrowException, OSError) as error:
                if getattr(error, "errno", None):
                    raise
                raise InputError(
                    f"{file} is cut short or damaged ({str(error)[:300]}). Fetch it again."
                ) from error

    def table(read: tuple[pa.RecordBatch, File]) -> pa.Table:
        return pa.table({role: _column(*read, fields[role], types[role]) for role in fields})

    return Batches(batches, pa.schema(types).empty_table(), table)


def first_rows(file: File, format: str, names: list[str]) -> TextRows:
    """Return a `Preview`'s rows. Damage gives none here, as the whole reading will report it."""
    with suppress(pa.ArrowException, OSError, UnicodeError, KeyError):
        stored = [name for name in names[:MOST_COLUMNS] if name not in file.partitions]
        for batch in _batches(file, format, list(dict.fromkeys(stored)), SAMPLE_ROWS):
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            return rows_of_columns([partial(columns.get, name, pa.array([])) for name in names])
    return []


def _batches(
    file: File, format: str, names: list[str], rows: int = ROWS_PER_BATCH
) -> Iterator[pa.RecordBatch]:
    with file.open() as stream:
        if format == "parquet":
            source = pq.ParquetFile(
                stream,
                metadata=parquet_metadata(stream),
                buffer_size=1 << 20,
                page_checksum_verification=True,
            )
            if source.num_row_groups:  # Arrow 18 fails without any
                yield from source.iter_batches(rows, columns=names, use_threads=False)
        else:
            from pyarrow import orc

            source = orc.ORCFile(stream)
            yield from (source.read_stripe(at, names or None) for at in range(source.nstripes))


def _column(batch: pa.RecordBatch, file: File, field: Field, type: pa.DataType) -> pa.Array:
    if field.stored == PARTITION:
        return pa.repeat(pa.scalar(file.partitions[field.name], type), batch.num_rows)
    values = batch[field.name]
    values = getattr(values, "storage", values)
    return uuid_texts(values) if field.stored == "uuid" else to_portable(values).cast(type)
