"""Parquet folders whose row counts are checked, so that a lost file is an error.

Spark on its own reads whichever files it finds in a folder.
"""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.rows import Rows, Streamed, native
from hlp_spark.errors import LostDataError
from hlp_spark.system import threads

ROWS_PER_BATCH = 1 << 18
ROWS_PER_FILE = 1 << 20  # a thread writes a file, and a Python worker of Spark takes one whole
_DISTINCT_COLUMNS = ("id", "src", "dst", "node", "top_member", "top_key")
_Group: TypeAlias = tuple[str, pq.FileMetaData, int]


@dataclass(frozen=True)
class Piece:
    """Row groups for one thread to read: each is a file's path, its footer, and a number."""

    groups: list[_Group]

    def batches(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        for path, footer, group in self.groups:
            with (
                _damage_named(path),
                pq.ParquetFile(
                    path,
                    metadata=footer,
                    buffer_size=1 << 20,
                    pre_buffer=False,
                    page_checksum_verification=True,
                ) as file,
            ):
                yield from file.iter_batches(rows, [group], columns, use_threads=False)

    def tables(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """Yield tables of at most `rows` rows, whose columns may all have nulls."""
        held: list[pa.Table] = []
        for batch in self.batches(rows, columns):
            if sum(map(len, held)) + len(batch) > rows:
                yield pa.concat_tables(held)
                held = []
            held.append(pa.table(batch.columns, batch.schema.names))
        if held:
            yield pa.concat_tables(held)


@dataclass(frozen=True)
class LocalFiles:
    """A table's Parquet files on this machine: the footer of each, by its path."""

    footers: dict[str, pq.FileMetaData]

    @property
    def schema(self) -> pa.Schema:
        stored = next(iter(self.footers.values())).schema.to_arrow_schema()
        return pa.schema(zip(stored.names, stored.types, strict=True))

    @property
    def rows(self) -> int:
        return sum(footer.num_rows for footer in self.footers.values())

    def batches(self, rows: int, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        return Piece(self._groups()).batches(rows, columns)

    def tables(self, rows: int) -> Iterator[pa.Table]:
        return Piece(self._groups()).tables(rows)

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


def write(rows: Rows, folder: Folder, options: dict[str, str] | None = None) -> int | None:
    """Write rows of either back end. An empty table still gets a file that states its schema.

    Return the number of rows; or None if Spark wrote them, with the `options` for its writer.
    """
    rows = native(rows)
    if isinstance(rows, Streamed):
        return rows.write(folder)
    if not isinstance(rows, pa.Table):
        folder.save(rows, options or {})
        return None

    def write_file(part: int) -> None:
        write_part([rows.slice(part * ROWS_PER_FILE, ROWS_PER_FILE)], rows.schema, files, part)

    with folder.filling() as files:
        threads.every(write_file, list(range(max(-(-len(rows) // ROWS_PER_FILE), 1))))
    return len(rows)


def part_name(part: int) -> str:
    """No name is used twice, so a DataFrame over a folder that is then replaced fails."""
    return f"part-{part:05}-{uuid4().hex}.parquet"


def write_part(tables: Iterable[pa.Table], schema: pa.Schema, folder: Location, part: int) -> str:
    """Write some tables as one file of a folder, and return the file's name."""
    repeating = [field.name for field in schema if _repeats(field)]
    with (
        (folder / (name := part_name(part))).uploading() as path,
        pq.ParquetWriter(
            path, schema, use_dictionary=repeating, store_schema=False, write_page_checksum=True
        ) as writer,
    ):
        for table in tables:
            writer.write_table(table)
    return name


def dictionary_options(schema: pa.Schema) -> dict[str, str]:
    """Return the options that make Spark's writer do as `write_part` does."""
    return {f"parquet.enable.dictionary#{one.name}": "false" for one in schema if not _repeats(one)}


def _repeats(field: pa.Field) -> bool:
    """The ids of nodes would fill a dictionary, which takes time, and then go without it."""
    return field.name not in _DISTINCT_COLUMNS


def read_arrow(folder: Folder, rows: int) -> pa.Table:
    """Read a folder that must hold `rows` rows into memory."""
    with local_files(folder, rows) as files:
        pieces = threads.every(
            lambda one: list(one.tables(rows or 1)), files.pieces(ROWS_PER_BATCH)
        )
        tables = [table for piece in pieces for table in piece]
        return pa.concat_tables(tables or [files.schema.empty_table()])


@contextmanager
def local_files(folder: Folder, rows: int) -> Iterator[LocalFiles]:
    """Lend the files of a folder that must hold `rows` rows, to be read as often as needed."""
    with _downloaded(folder) as path:
        files = _files_in(LocalLocation(path))
        if not files.footers:
            raise lost(folder, "is gone")
        compare(folder, files.rows, rows)
        yield files


def count_rows(files: list[Location]) -> int:
    """Return the number of rows in some files, from their footers."""

    def of_file(file: Location) -> int:
        with _damage_named(str(file)), file.open() as stream:
            return int(pq.read_metadata(stream).num_rows)

    is_local = all(isinstance(file, LocalLocation) for file in files)
    return sum(map(of_file, files) if is_local else threads.waiting(of_file, files))


def _downloaded(folder: Folder) -> AbstractContextManager[Path]:
    if not folder.exists():
        raise lost(folder, "is gone")
    return folder.downloaded()


def _files_in(folder: LocalLocation) -> LocalFiles:
    footers = {}
    for path in map(str, folder.data_files()):
        with _damage_named(path):
            footers[path] = pq.read_metadata(path)
    return LocalFiles(footers)


@contextmanager
def _damage_named(path: str) -> Iterator[None]:
    """Arrow's own errors do not say which file it was reading."""
    try:
        yield
    except (pa.ArrowInvalid, OSError) as error:
        if getattr(error, "errno", None):  # the system's fault, which has the name
            raise
        raise LostDataError(
            f"{path} is cut short or damaged ({str(error)[:200]}). Restore it from a copy, or run "
            "again."
        ) from error


def compare(folder: Folder, found: int, rows: int) -> None:
    if found != rows:
        raise lost(folder, f"holds {found:,} rows, but {rows:,} were written to it")


def lost(folder: Folder, fault: str) -> LostDataError:
    return LostDataError(
        f"{folder} {fault}. Its files were removed or changed, or the driver and the executors "
        "do not share this storage. Run again on storage that they share and nothing else clears."
    )
