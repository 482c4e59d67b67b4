"""Reading the columns in use from Parquet or ORC files in this process, a batch at a time."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.arrow.casts import to_portable, uuid_texts
from hlp_spark.backends.parquet import ROWS_PER_BATCH
from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.footers import Field, parquet_metadata
from hlp_spark.reading.files.input_file import File

PARTITION = "partition"
"""The `stored` type of a column whose value is in a folder's name."""


def scan(files: Sequence[File], format: str, fields: dict[str, Field]) -> Batches:
    """Return the rows of these fields, under their keys' names."""
    types = {role: pa.int8() if one.type == pa.null() else one.type for role, one in fields.items()}
    names = [field.name for field in fields.values() if field.stored != PARTITION]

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


def _batches(file: File, format: str, names: list[str]) -> Iterator[pa.RecordBatch]:
    with file.open() as stream:
        if format == "parquet":
            source = pq.ParquetFile(
                stream,
                metadata=parquet_metadata(stream),
                buffer_size=1 << 20,
                page_checksum_verification=True,
            )
            yield from source.iter_batches(ROWS_PER_BATCH, columns=names, use_threads=False)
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
