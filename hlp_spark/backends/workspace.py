"""Where a run works: in this process alone at first, and on Spark once something needs it."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import pyarrow as pa

from hlp_spark.backends import site
from hlp_spark.backends.arrow.backend import ArrowBackend
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.paths import locate, new_folder_in
from hlp_spark.backends.rows import Rows, StoredRows, Table
from hlp_spark.errors import InputError
from hlp_spark.logs import log
from hlp_spark.system import machine
from hlp_spark.system.sessions import Session

if TYPE_CHECKING:
    from hlp_spark.backends.spark.backend import SparkBackend

MOST_LOCAL_ROWS, _MOST_DOWNLOADED_ROWS = 50_000_000, 5_000_000
"""Up to these sizes, the driver passes over a stored table sooner than a Spark job does."""


class Workspace:
    """A run's two back ends, and the scratch folder for their working tables.

    A Spark that `on_spark` starts is stopped at the end of the workspace's `with` block.

    Attributes:
        session: The SparkSession, or None while there is none.
        scratch_folder: The folder of working tables, inside a `scratch_in` block.
        engine: The slowest engine that has been chosen so far. On joins, the driver may lack memory
            or Numba, and so is spared all passes over the rows.
    """

    def __init__(
        self,
        session: Session | None = None,
        spark_settings: Mapping[str, str] | None = None,
        *,
        verbose: bool = False,
    ) -> None:
        self.session, self._settings, self._verbose = session, spark_settings or {}, verbose
        self.arrow = ArrowBackend(self)
        self.scratch_folder: Folder | None = None
        self.engine = "driver"
        self._spark: SparkBackend | None = None
        self._exits, self._scratch_exits, self._names = ExitStack(), ExitStack(), count()

    def __enter__(self) -> "Workspace":
        return self

    def __exit__(self, *raised: Any) -> None:
        self._exits.__exit__(*raised)

    @property
    def backend(self) -> Backend:
        """The back end for tables of any size: Spark if it runs, and otherwise Arrow."""
        return self.arrow if self.session is None else self.spark

    @property
    def spark(self) -> "SparkBackend":
        """The Spark back end, which must have a session already."""
        assert self.session is not None
        if self._spark is None:
            from hlp_spark.backends.spark.backend import SparkBackend

            self._spark = SparkBackend(self, self.session)
        return self._spark

    def on_spark(self, reason: str) -> "SparkBackend":
        """Return the Spark back end. If there is no session yet, say why, and start one."""
        if self.session is None:
            is_ours = not (site.is_submitted() or "SPARK_REMOTE" in os.environ)
            if is_ours and site.active_session() is None and (fault := machine.java_fault()):
                raise InputError(f"This needs Spark, as {reason}. {fault}")
            from hlp_spark.backends.spark.starting import spark_session

            log.info("Using Spark, as %s.", reason)
            session = spark_session(self._settings, verbose=self._verbose)
            self.session = self._exits.enter_context(session)
            if isinstance(self.scratch_folder, Location):
                self.check_shared(self.scratch_folder, "scratch_dir")
                self._scratch_exits.enter_context(self.spark.scratch_in(self.scratch_folder))
        return self.spark

    def backend_for(self, rows: StoredRows | Table[Any]) -> Backend:
        """Return the back end that is quickest at a `Backend.scan` of these rows."""
        is_near = rows.folder is None or isinstance(rows.folder, LocalLocation)
        is_short = rows.rows <= (MOST_LOCAL_ROWS if is_near else _MOST_DOWNLOADED_ROWS)
        return self.arrow if is_short and self.engine != "joins" else self.backend

    def collect(self, rows: Rows) -> pa.Table:
        """Return rows of any form in this process's memory."""
        return self.arrow.frame(rows).to_native()

    def new_scratch_folder(
        self, scratch_dir: str | os.PathLike[str] | None, name: str | None = None
    ) -> Folder:
        """Create a folder that any executors share, in `scratch_dir` or wherever there is one."""
        name = name or uuid4().hex
        if self.session is None and scratch_dir is None:
            return LocalLocation(Path(tempfile.mkdtemp(prefix="hlp-spark-")))
        if self.session is None and scratch_dir is not None:
            return new_folder_in(locate(scratch_dir, None), name)
        from hlp_spark.backends.spark import sharing

        if scratch_dir is None:
            return sharing.default_scratch_folder(self.spark.session)
        return sharing.folder_in(self.spark.session, scratch_dir, name)

    def check_shared(self, folder: Location, option: str) -> None:
        """Raise InputError, which names the `option`, if there are executors that lack a folder."""
        if self.session is not None:
            from hlp_spark.backends.spark import sharing

            sharing.check_shared(self.session, folder, option)

    @contextmanager
    def scratch_in(self, folder: Folder) -> Iterator[None]:
        """Keep working tables in a folder, which is deleted at the end of the block."""
        with self._scratch_exits as exits:
            exits.callback(folder.delete)
            exits.callback(setattr, self, "scratch_folder", None)
            self.scratch_folder = folder
            if self.session is not None:
                exits.enter_context(self.spark.scratch_in(folder))
            yield

    def new_folder(self) -> Folder:
        """Return a place in the scratch folder that nothing else uses."""
        assert self.scratch_folder is not None
        return self.scratch_folder / f"table-a{next(self._names)}"

    def spark_tables(self) -> set[Table[Any]]:
        """Return Spark's working tables so far, so that the caller can drop them once they are
        spent."""
        return set() if self.session is None else self.spark.scratch.tables()
