"""A table of nodes with all its columns, read without Spark where its format allows."""

from collections.abc import Iterator, Sequence
from itertools import islice

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession

from hlp_spark.backends import parquet
from hlp_spark.backends.paths import locate
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS
from hlp_spark.reading.columns import Choice, Columns, id_position, typed_id_position
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.formats import binary_format, signed_format
from hlp_spark.reading.source import ReadOptions
from hlp_spark.reading.spark_sources import SparkSource
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.dialect import node_dialect
from hlp_spark.reading.text.records import delimited_records, json_keys, json_records

_ROWS_PER_BATCH = 1 << 16


class NodeTable:
    """The values of a text file stay text."""

    def __init__(
        self, path: str, id: Choice, encoding: str | None, spark: SparkSession | None
    ) -> None:
        self._input, self._id, self._encoding = Input(locate(path, spark)), id, encoding
        self._format = binary_format(self._input, None)

    def __str__(self) -> str:
        return str(self._input)

    @property
    def needs_spark(self) -> bool:
        return self._format not in (None, *COLUMNAR_FORMATS)

    @property
    def stored_bytes(self) -> int:
        return sum(file.location.size() for file in self._input.files() if file.location)

    def id_position(self, names: Sequence[str]) -> int:
        if self._format is None:
            return id_position(self._id, names, len(names))
        return typed_id_position(self._id, names)

    def arrow(self) -> pa.Table:
        if self._format is None:
            return pa.concat_tables(self._text_parts())
        try:
            parts = [self._columnar(file) for file in self._input.files() if not file.is_empty]
            return pa.concat_tables(parts, promote_options="permissive")
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self} cannot be read as one table ({error}). Check that its files are whole, "
                "and that each column has one type in all of them."
            ) from error

    def frame(self, scratch: Scratch) -> DataFrame:
        if self._format is not None:
            source = SparkSource(self._input, self._format, ReadOptions(Columns()))
            return source.table(scratch.spark, mergeSchema="true")
        # Spark's names for columns need not be those of Parquet's.
        parts, folder, rows = self._text_parts(), scratch.new_folder(), [0]
        names = (first := next(parts)).column_names
        plain = [f"column_{place}" for place in range(len(names))]

        def renamed(part: pa.Table) -> pa.Table:
            rows[0] += len(part)
            return part.rename_columns(plain)

        with folder.filling() as files:
            parquet.write_part(map(renamed, parts), renamed(first).schema, files, 0)
        return scratch.adopt(folder, rows[0]).frame.toDF(*names)

    def _columnar(self, file: File) -> pa.Table:
        with file.open() as stream:
            if self._format == "orc":
                from pyarrow import orc  # not in every build of Arrow

            table = (orc if self._format == "orc" else pq).read_table(stream)
        for name, value in file.partitions.items():
            if name not in table.column_names:
                table = table.append_column(
                    name, pa.repeat(pa.scalar(value, pa.string()), len(table))
                )
        return table

    def _text_parts(self) -> Iterator[pa.Table]:
        """The first has no rows."""
        text = Text(self._input, self._encoding)
        text.open_all()
        format = signed_format(text)
        if format == "json":
            names = json_keys(text)
            records = json_records(text, names)
        elif format is not None:
            raise InputError(f"{self} is a graph in {format}. Give --nodes a table.")
        else:
            dialect = node_dialect(text.sample(), self._id, ",", ())
            if (header := dialect.names) is None:
                raise InputError(
                    f"{self} has no header that names a column of ids. Add one, or set --id."
                )
            names, records = header, delimited_records(text, dialect)
        yield pa.table([pa.array([], pa.string())] * len(names), names)
        while rows := list(islice(records, _ROWS_PER_BATCH)):
            yield pa.table([pa.array(one, pa.string()) for one in zip(*rows, strict=True)], names)


def matches_no_node(path: str) -> InputError:
    return InputError(f"No id in {path} is a node of the result. Check --nodes and --id.")
