"""The `Backend` that works on Spark DataFrames."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import narwhals as nw
import pyarrow as pa
import pyspark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from hlp_spark.backends.aggregates import Aggregate
from hlp_spark.backends.frames import aggregate
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder, LocalLocation
from hlp_spark.backends.rows import Frame, Rows, StoredRows, Table, native
from hlp_spark.backends.spark import functions, parquet, paths, sizing
from hlp_spark.backends.spark.damage import damage_reported
from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.errors import InputError
from hlp_spark.system.sessions import is_connect

if TYPE_CHECKING:
    from hlp_spark.backends.workspace import Workspace

# Fast to write, and in files that a Python worker can take whole.
_WRITING = {"parquet.enable.dictionary": "false", "maxRecordsPerFile": str(1 << 20)}

# Its encodings nearly halve the files of integer ids. Results keep the version that all tools read.
_WRITING_SCRATCH = _WRITING | {"parquet.writer.version": "v2"}


class SparkBackend(Backend):
    """Frames are lazy, and need not fit anywhere. What is materialized goes to scratch Parquet.

    Without a scratch folder it can still read a result, and take in or collect a few rows.
    """

    in_memory = False

    def __init__(self, workspace: "Workspace", session: SparkSession) -> None:
        if sys.platform == "win32":
            raise InputError(
                "hlp-spark does not run Spark on Windows. Use WSL, or the Docker image."
            )
        if is_connect(session) and pyspark.__version__.startswith("3."):
            raise InputError(
                "Over Spark Connect, hlp-spark needs PySpark 4.0 or later. Upgrade it."
            )
        super().__init__(workspace)
        self.session = session
        self._scratch: SparkScratch | None = None

    @property
    def scratch(self) -> SparkScratch:
        """The working tables, as the engines use them: without Narwhals."""
        assert self._scratch is not None
        return self._scratch

    @property
    def has_local_paths(self) -> bool:
        return paths.has_local_paths(self.session)

    @contextmanager
    def scratch_in(self, folder: Folder) -> Iterator[None]:
        with SparkScratch(self.session, folder) as self._scratch:
            yield
        self._scratch = None

    def frame(self, rows: Rows) -> Frame:
        if isinstance(rows, Table):
            is_ours = isinstance(native(rows.frame), DataFrame)
            rows = rows.frame if is_ours or rows.folder is None else rows.stored
        if isinstance(rows, StoredRows):
            rows = parquet.read(self.session, *rows)
        elif not isinstance(native(rows), DataFrame):
            rows = self._sent(rows) if self._scratch is None else self._scratch.share(rows)
        return nw.from_native(native(rows))

    def _sent(self, rows: Rows) -> DataFrame:
        """Without a scratch folder, rows in memory go to Spark through its driver."""
        table = self.workspace.collect(rows)
        schema = from_arrow_schema(table.schema)
        if pyspark.__version__.startswith("3."):  # it takes no Arrow table
            return self.session.createDataFrame(table.to_pylist(), schema)
        return self.session.createDataFrame(table, schema)

    def scan(self, rows: Rows) -> Frame:
        return self.frame(rows)

    def lookup(self, rows: Rows, count: int) -> Frame:
        return nw.from_native(sizing.lookup(self.frame(rows).to_native(), count))

    def materialize(self, frame: Frame, /, **aggregates: Aggregate) -> Table[Frame]:
        # Spark works out observed aggregates row by row, without generated code. From a local disk,
        # reading the rows again takes less time than that. Over Connect they may not arrive.
        is_near = isinstance(self.workspace.scratch_folder, LocalLocation)
        reads_again = is_near or is_connect(self.session)
        rows, columns = functions.with_helpers(frame.to_native(), {} if reads_again else aggregates)
        stored = self.scratch.materialize(rows, _WRITING_SCRATCH, **columns)
        table: Table[Frame] = replace(stored, frame=nw.from_native(stored.frame))  # type: ignore[arg-type]
        if reads_again and aggregates:
            scan = self.workspace.backend_for(table).scan(table)
            table.aggregates.update(aggregate(scan, **aggregates))
        return table

    def write(self, frame: Frame, folder: Folder) -> int:
        return int(parquet.write_observed(frame.to_native(), folder, _WRITING)["rows"])

    def check(self, stored: StoredRows) -> None:
        parquet.check(self.session, *stored)

    def damage_reported(self, input: object) -> AbstractContextManager[None]:
        return damage_reported(input, self.scratch)

    def collect(self, rows: DataFrame) -> pa.Table:
        if self._scratch is not None:
            return self._scratch.collect(rows)
        return pa.Table.from_pylist(functions.to_dicts(rows), functions.schema_of(rows))
