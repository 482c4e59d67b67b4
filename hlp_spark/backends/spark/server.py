"""Places that only a Spark Connect server opens: its paths, and tables in its catalog.

A client can write a DataFrame to a path, and read it. It cannot move the files, and deletes them
only by writing nothing over them. Unless the user names a path for working tables, they go in the
catalog, where dropping a table deletes them.
"""

import posixpath
import re
import tempfile
import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.java_errors import cause
from hlp_spark.errors import InputError

# Both pass through the heap of the server's driver, which may be the stock 1 GB.
ROWS_PER_FETCH, BYTES_PER_SEND = 2_000_000, 16 << 20
_VALUES_PER_ARRAY = 4096
_ROOT_AND_PATH = re.compile(r"(?s)([A-Za-z][\w+.-]*:(?://[^/]*)?|)(.*)")


class ServerFolder(Folder):
    """A table that this process reaches only by sending DataFrames, and fetching them."""

    spark: SparkSession

    @abstractmethod
    def load(self) -> DataFrame: ...

    @abstractmethod
    def _save(self, frame: DataFrame, mode: str) -> None: ...

    def save(self, frame: DataFrame, options: dict[str, str]) -> None:
        self._save(frame, "overwrite")

    @contextmanager
    def downloaded(self) -> Iterator[Path]:
        frame = self.load()
        slices = frame.count() // ROWS_PER_FETCH + 1
        slice_of_row = F.pmod(F.xxhash64(*frame.columns), F.lit(slices))
        with tempfile.TemporaryDirectory() as copy:
            for number in range(slices):
                rows = (frame.where(slice_of_row == number) if slices > 1 else frame).toArrow()
                pq.write_table(rows, Path(copy, f"part-{number}.parquet"), store_schema=False)
            yield Path(copy)

    @contextmanager
    def filling(self) -> Iterator[Location]:
        with tempfile.TemporaryDirectory() as copy:
            yield LocalLocation(Path(copy))
            for number, rows in enumerate(_pieces(sorted(Path(copy).iterdir()))):
                self._save(self._frame(rows), "append" if number else "overwrite")

    def _frame(self, table: pa.Table) -> DataFrame:
        """The server makes an object of each row that it is sent, so a row holds many."""
        if not len(table):
            return self.spark.createDataFrame([], from_arrow_schema(table.schema))
        starts = pa.array([*range(0, len(table), _VALUES_PER_ARRAY), len(table)], pa.int32())
        arrays = [pa.ListArray.from_arrays(starts, one.combine_chunks()) for one in table.columns]
        packed = self.spark.createDataFrame(pa.table(arrays, table.column_names))
        return packed.select(F.inline(F.arrays_zip(*table.column_names)))

    def _line(self, text: str) -> DataFrame:
        return self.spark.range(0, 1, 1, 1).select(F.lit(text.removesuffix("\n")).alias("value"))


class ServerPath(ServerFolder):
    """An absolute path or a URI. Spark shows no file whose name starts with _ or a dot."""

    def __init__(self, spark: SparkSession, uri: str) -> None:
        root, path = _split(uri)
        self._path = posixpath.normpath(path or "/")
        self.spark, self.uri = spark, root + self._path

    def __truediv__(self, name: str) -> "ServerPath":
        return ServerPath(self.spark, f"{self.uri.rstrip('/')}/{name}")

    def files(self) -> list[str]:
        """Return the paths of the files below this one, relative to it. A file's own is empty."""
        try:
            found = self.binary_files().inputFiles()
        except PySparkException as error:
            if isinstance(error, AnalysisException) and "PATH_NOT_FOUND" in cause(error):
                return []
            raise InputError(
                f"The Spark Connect server cannot open {self}: {cause(error)}. Check the address, "
                "and that the server may read it."
            ) from error
        return [unquote(_split(uri)[1]).removeprefix(self._path).lstrip("/") for uri in found]

    def data_files(self) -> list["ServerPath"]:
        return [self / name if name else self for name in sorted(self.files())]

    def binary_files(self) -> DataFrame:
        return strict.load(self.spark, "binaryFile", [self.uri], recursiveFileLookup="true")

    def exists(self) -> bool:
        return bool(self.files())

    def children(self) -> list["ServerPath"]:
        names = {file.split("/")[0] for file in self.files() if file}
        return [self / name for name in sorted(names)]

    def delete(self) -> None:
        """An empty folder stays: partitioned, no rows make no file."""
        self.spark = _usable(self.spark)
        nothing = self.spark.range(0).selectExpr("id", "id AS part").write.partitionBy("part")
        nothing.option("partitionOverwriteMode", "static").parquet(self.uri, "overwrite")

    def read_text(self) -> str:
        if len(files := self.binary_files().select("content").take(2)) != 1:
            raise OSError(f"{self} is a folder")
        return bytes(files[0][0]).decode()

    def write_text(self, text: str) -> None:
        """Spark writes only folders, so this becomes one with one file."""
        self._line(text).write.mode("overwrite").text(self.uri, compression="none")

    def load(self) -> DataFrame:
        return strict.load(self.spark, "parquet", [self.uri])

    def save(self, frame: DataFrame, options: dict[str, str]) -> None:
        frame.write.options(**options).parquet(self.uri, "overwrite")

    def _save(self, frame: DataFrame, mode: str) -> None:
        frame.write.parquet(self.uri, mode)


class CatalogFolder(ServerFolder):
    """A tree whose leaves are managed tables, named after their paths, in the catalog's own format.

    `made` has the path of each table in the whole tree.
    """

    def __init__(
        self, spark: SparkSession, schema: tuple[str, ...], uri: str, made: set[str] | None = None
    ) -> None:
        self.spark, self._schema, self.uri = spark, schema, uri
        self._made = set() if made is None else made

    def __str__(self) -> str:
        return f"The table {self._table}"

    def __truediv__(self, name: str) -> "CatalogFolder":
        return CatalogFolder(self.spark, self._schema, f"{self.uri}/{name}", self._made)

    def exists(self) -> bool:
        return self.uri in self._made or bool(self.children())

    def children(self) -> list["CatalogFolder"]:
        start = f"{self.uri}/"
        below = (path.removeprefix(start) for path in self._made if path.startswith(start))
        return [self / name for name in sorted({path.split("/")[0] for path in below})]

    def delete(self) -> None:
        self.spark = _usable(self.spark)
        for child in self.children():
            child.delete()
        if self.uri in self._made:
            try:  # without PURGE, Iceberg keeps the files and Hive moves them to its trash
                self.spark.sql(f"DROP TABLE IF EXISTS {self._table} PURGE")
            except PySparkException:  # some catalogs lack the option
                self.spark.sql(f"DROP TABLE IF EXISTS {self._table}")
            self._made.discard(self.uri)

    def read_text(self) -> str:
        return str(self.load().collect()[0][0])

    def write_text(self, text: str) -> None:
        self._save(self._line(text), "overwrite")

    def load(self) -> DataFrame:
        return self.spark.read.table(self._table)

    def _save(self, frame: DataFrame, mode: str) -> None:
        is_new = self.uri not in self._made
        self._made.add(self.uri)  # first, as an interrupted write may yet make the table
        frame.write.saveAsTable(self._table, mode="error" if is_new else mode)

    @property
    def _table(self) -> str:
        names = *self._schema, re.sub(r"\W", "_", self.uri)
        return ".".join(f"`{name.replace('`', '``')}`" for name in names)


def _usable(spark: Any) -> SparkSession:
    """Return a session that can delete, also after `stop` or while Python exits."""
    with suppress(Exception):  # a client has newSession from 4.3 on
        spark = spark.newSession() if spark.is_stopped else spark
    if not threading.main_thread().is_alive():  # its pool of threads has been shut down
        spark.client.disable_reattachable_execute()
    return cast(SparkSession, spark)


def _pieces(files: list[Path]) -> Iterator[pa.Table]:
    """Yield the rows of Parquet files in tables of a size to send; at least one."""
    schema = pq.read_schema(files[0])
    waiting: list[pa.RecordBatch] = []
    for path in files:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(_VALUES_PER_ARRAY):
                if sum(one.nbytes for one in waiting) >= BYTES_PER_SEND:
                    yield pa.Table.from_batches(waiting, schema)
                    waiting = []
                waiting.append(batch)
    yield pa.Table.from_batches(waiting, schema)


def _split(uri: str) -> tuple[str, str]:
    """Return the scheme with any authority, and the path. In Hadoop's, ? and # are characters."""
    root, path = _ROOT_AND_PATH.findall(uri)[0]
    return root, path
