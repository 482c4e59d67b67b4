"""Parquet folders whose row counts are checked, so that a lost file is an error.

Spark on its own reads whichever files it finds in a folder.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.server import ServerFolder
from hlp_spark.errors import LostDataError

_DISTINCT_COLUMNS = ("id", "src", "dst", "node", "top_member", "top_key")
_Group: TypeAlias = tuple[str, pq.FileMetaData, int]


@dataclass(frozen=True)
class Streamed:
    """Rows that are made as they are written, and so never held at once."""

    write: Callable[[Location], None]
    count: int


@dataclass(frozen=True)
class WithOptions:
    """A DataFrame, and options for Spark's Parquet writer."""

    frame: DataFrame
    options: dict[str, str]


@dataclass(frozen=True)
class Piece:
    """Row groups for one thread to read: each is a file's path, its footer, and a number."""

    groups: list[_Group]

    def batches(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        for path, footer, group in self.groups:
            with pq.ParquetFile(
                path,
                metadata=footer,
                buffer_size=1 << 20,
                pre_buffer=False,
                page_checksum_verification=True,
            ) as file:
                yield from file.iter_batches(rows, [group], columns, use_threads=False)

    def tables(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """Yield tables of under twice `rows` rows, whose columns may all have nulls."""
        held: list[pa.Table] = []
        for batch in self.batches(rows, columns):
            if sum(map(len, held)) + len(batch) >= 2 * rows:
                yield pa.concat_tables(held)
                held = []
            held.append(pa.table(batch.columns, batch.schema.names))
        if held:
            yield pa.concat_tables(held)


@dataclass(frozen=True)
class LocalFiles:
    """The footer of each file, by its path."""

    footers: dict[str, pq.FileMetaData]

    @property
    def schema(self) -> pa.Schema:
        return next(iter(self.footers.values())).schema.to_arrow_schema()

    @property
    def rows(self) -> int:
        return sum(footer.num_rows for footer in self.footers.values())

    def batches(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        return Piece(self._groups()).batches(rows, columns)

    def pieces(self, rows: int) -> list[Piece]:
        """Cut between row groups. Each piece but the last has at least `rows` rows."""
        pieces, held = list[Piece](), rows
        for group in self._groups():
            if held >= rows:
                pieces.append(Piece([]))
                held = 0
            pieces[-1].groups.append(group)
            held += group[1].row_group(group[2]).num_rows
        return pieces

    def _groups(self) -> list[_Group]:
        footers = self.footers.items()
        return [(*file, group) for file in footers for group in range(file[1].num_row_groups)]


Rows: TypeAlias = DataFrame | pa.Table | Streamed


def write(rows: Rows | WithOptions, folder: Folder) -> None:
    """Write any engine's rows. An empty table still gets a file that states its schema."""
    if isinstance(rows, DataFrame):
        rows = WithOptions(rows, {})
    if not isinstance(rows, WithOptions):
        with folder.filling() as files:
            if isinstance(rows, Streamed):
                rows.write(files)
            else:
                write_part([rows], rows.schema, files, 0)
    elif isinstance(folder, ServerFolder):
        folder.save(rows.frame)
    else:
        rows.frame.write.options(**rows.options).parquet(folder.uri)


def write_part(tables: Iterable[pa.Table], schema: pa.Schema, folder: Location, part: int) -> None:
    """No name is used twice, so a DataFrame over a folder that is then replaced fails."""
    repeating = [field.name for field in schema if _repeats(field)]
    with (
        (folder / f"part-{part:05}-{uuid4().hex}.parquet").uploading() as path,
        pq.ParquetWriter(
            path, schema, use_dictionary=repeating, store_schema=False, write_page_checksum=True
        ) as writer,
    ):
        for table in tables:
            writer.write_table(table)


def dictionary_options(schema: pa.Schema) -> dict[str, str]:
    """Return the options that make Spark's writer do as `write_part` does."""
    return {f"parquet.enable.dictionary#{one.name}": "false" for one in schema if not _repeats(one)}


def _repeats(field: pa.Field) -> bool:
    """Numbers of nodes would fill a dictionary, which takes time, and then go without it."""
    return field.name not in _DISTINCT_COLUMNS or not pa.types.is_integer(field.type)


def write_observed(
    frame: DataFrame, folder: Folder, options: dict[str, str] | None = None, **aggregates: Column
) -> dict[str, Any]:
    """Write a DataFrame; return its count of `rows` and other aggregates, from the same pass."""
    observation = Observation()
    named = (aggregate.alias(name) for name, aggregate in aggregates.items())
    frame = frame.observe(observation, F.count(F.lit(1)).alias("rows"), *named)
    write(WithOptions(frame, options or {}), folder)
    return dict(observation.get)


def read(
    spark: SparkSession, folder: Folder, rows: int, schema: StructType | None = None
) -> DataFrame:
    """Open a folder that must hold `rows` rows. A file lost later fails the job that needs it."""
    if isinstance(folder, ServerFolder):
        check(spark, folder, rows)
        return folder.load()
    return _checked(spark, "parquet", folder, rows, schema)


def read_bytes(spark: SparkSession, folder: Folder, rows: int) -> DataFrame:
    """The same, with a row for each file: its `path` and its `content`."""
    return _checked(spark, "binaryFile", folder, rows)


def _checked(
    spark: SparkSession, format: str, folder: Folder, rows: int, schema: StructType | None = None
) -> DataFrame:
    try:
        return strict.load(spark, format, [folder.uri], schema)
    finally:
        # After Spark has listed the files, so that no moment is left unguarded.
        check(spark, folder, rows)


def read_arrow(folder: Folder, rows: int) -> pa.Table:
    """Read a folder that must hold `rows` rows into memory, past the JVM where that can be."""
    with _downloaded(folder) as path:
        table = pq.read_table(path, partitioning=None, page_checksum_verification=True)
    _compare(folder, table.num_rows, rows)
    return table


def read_in_parts(folder: Folder, rows: int, rows_per_part: int) -> Iterator[pa.Table]:
    """The same, a part at a time. The first part has no rows, so there is always a schema."""
    with local_files(folder, rows) as files:
        yield files.schema.empty_table()
        yield from map(pa.table, files.batches(rows_per_part))


@contextmanager
def local_files(folder: Folder, rows: int) -> Iterator[LocalFiles]:
    """Lend the files of a folder that must hold `rows` rows, to be read as often as needed."""
    with _downloaded(folder) as path:
        files = _files_in(LocalLocation(path))
        if not files.footers:
            raise _lost(folder, "is gone")
        _compare(folder, files.rows, rows)
        yield files


def _downloaded(folder: Folder) -> AbstractContextManager[Path]:
    if not folder.exists():
        raise _lost(folder, "is gone")
    return folder.downloaded()


def _files_in(folder: LocalLocation) -> LocalFiles:
    return LocalFiles({str(file): pq.read_metadata(str(file)) for file in folder.data_files()})


def check(spark: SparkSession, folder: Folder, rows: int) -> None:
    """Raise LostDataError unless the folder holds `rows` rows."""
    if not folder.exists() or (isinstance(folder, Location) and not folder.data_files()):
        raise _lost(folder, "is gone")
    if isinstance(folder, LocalLocation):  # footers take milliseconds, a Spark job much longer
        found = _files_in(folder).rows
    elif isinstance(folder, ServerFolder):
        found = folder.load().count()
    else:
        found = strict.load(spark, "parquet", [folder.uri]).count()
    _compare(folder, found, rows)


def _compare(folder: Folder, found: int, rows: int) -> None:
    if found != rows:
        raise _lost(folder, f"holds {found:,} rows, but {rows:,} were written to it")


def _lost(folder: Folder, fault: str) -> LostDataError:
    return LostDataError(
        f"{folder} {fault}. Its files were removed or changed, or the driver and the executors "
        "do not share this storage. Run again on storage that they share and nothing else clears."
    )
