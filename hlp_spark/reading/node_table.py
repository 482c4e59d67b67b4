"""A table of nodes with all its columns, read without Spark where its format allows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.arrow.casts import to_portable
from hlp_spark.backends.frames import by_position
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.paths import locate
from hlp_spark.backends.rows import Rows
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS
from hlp_spark.reading.columns import (
    Choice,
    Columns,
    first_position,
    id_positions,
    typed_id_positions,
)
from hlp_spark.reading.files.input_file import File
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.files.workbooks import NODE_SHEETS
from hlp_spark.reading.formats import binary_format, signed_format
from hlp_spark.reading.source import ReadOptions
from hlp_spark.reading.spark_sources import SparkSource
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text
from hlp_spark.reading.text.dialect import node_dialect
from hlp_spark.reading.text.in_arrow import split_delimited, split_json
from hlp_spark.reading.text.records import Kind, json_object
from hlp_spark.system.sessions import Session


@dataclass(frozen=True)
class NodeRows:
    """A table of nodes as it was read: see `analysis.attributes`, which checks it."""

    rows: Rows
    names: dict[str, str]
    source: str
    is_text: bool = False

    @classmethod
    def of(
        cls,
        select: Callable[[dict[str, int]], Rows],
        names: Sequence[str],
        ids: dict[str, int],
        source: str,
    ) -> "NodeRows":
        """`select` returns the columns at some positions, of which `ids` has those of the ids."""
        others = {f"other_{at}": at for at in range(len(names)) if at not in ids.values()}
        return cls(select(ids | others), {key: names[at] for key, at in others.items()}, source)


class NodeTable:
    """A file of nodes, whose other columns a view uses. A text file's values stay text."""

    def __init__(self, path: str, id: Choice, encoding: str | None, spark: Session | None) -> None:
        self._input, self._id, self._encoding = (
            Input(locate(path, spark), NODE_SHEETS),
            id,
            encoding,
        )
        self._format = binary_format(self._input, None)

    def __str__(self) -> str:
        return str(self._input)

    @property
    def needs_spark(self) -> bool:
        return self._format not in (None, *COLUMNAR_FORMATS)

    @property
    def stored_bytes(self) -> int:
        return sum(file.location.size() for file in self._input.files() if file.location)

    def read(self, backend: Backend) -> NodeRows:
        if self._format is None:
            rows, names = self._text()
            ids = id_positions(self._id, names, len(names))
        elif backend.in_memory:
            names = (rows := self._whole()).column_names
            ids = typed_id_positions(self._id, names)
            for place in ids.values():
                rows = rows.set_column(place, names[place], to_portable(rows.column(place)))
        else:
            source = SparkSource(self._input, self._format, ReadOptions(Columns()))
            names = (rows := source.table(backend, mergeSchema="true")).columns
            ids = typed_id_positions(self._id, names)
        found = NodeRows.of(partial(by_position, rows), names, ids, str(self))
        return replace(found, is_text=self._format is None)

    def _whole(self) -> pa.Table:
        try:
            parts = [self._columnar(file) for file in self._input.files() if not file.is_empty]
            return pa.concat_tables(parts, promote_options="permissive")
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self} cannot be read as one table ({error}). Check that its files are whole, "
                "and that each column has one type in all of them."
            ) from error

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

    def _text(self) -> tuple[Batches, list[str]]:
        """Return the rows, which have a column for each name, and then kind and value."""
        text, join, header = Text(self._input, self._encoding), None, None
        text.open_all()
        if (format := signed_format(text)) == "json":
            lines = (
                line for file in text.files for one in text.chunks(file) for line in one.split("\n")
            )
            names = list({key: None for line in lines for key in json_object(line) or ()})
            split = partial(split_json, {str(at): name for at, name in enumerate(names)})
            fault = "is not one JSON object. Correct it."
        elif format is not None:
            raise InputError(f"{self} is a graph in {format}. Give --nodes a table.")
        else:
            dialect = node_dialect(text.sample(), self._id, ",", ())
            if dialect.names is None and first_position(self._id) is None:
                raise InputError(
                    f"{self} has no header that names a column of ids. Add one, or set --id."
                )
            names = dialect.names or [str(at + 1) for at in range(dialect.width)]
            header = dialect.header
            dialect = replace(dialect, quoting=replace(dialect.quoting, spans=dialect.delimiter))
            join = partial(dialect.quoting.joined, width=dialect.width)
            split = partial(split_delimited, dialect, {str(at): at for at in range(len(names))})
            fault = (
                f"does not have {counted(dialect.width, 'well-formed field')}, as {dialect} "
                "should. Quote fields that hold the delimiter, and close each quote."
            )

        def tables() -> Iterator[pa.Table]:
            for file in text.files:
                has_header = header is None
                for table in map(split, text.chunks(file, join)):
                    kinds = table["kind"].to_numpy()
                    has_header |= Kind.HEADER in kinds
                    if not has_header and Kind.ROW in kinds:
                        raise InputError(
                            f"{file} lacks the header {shown(header)} that the first part has. "
                            "Give every part that header."
                        )
                    if Kind.UNDECODABLE in kinds:
                        raise InputError(f"{file} has text that is not UTF-8. {ENCODING_FIX}")
                    for line in table["value"].filter(kinds > Kind.UNDECODABLE)[:1].to_pylist():
                        raise InputError(
                            f"In {file}, the row {shown(line.decode(errors='replace'))} {fault}"
                        )
                    yield table.filter(kinds == Kind.ROW)

        return Batches(tables, split("")), names
