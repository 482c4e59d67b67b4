"""The `Backend` that works on Arrow tables in this process."""

import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from itertools import chain

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends import parquet
from hlp_spark.backends.aggregates import Aggregate
from hlp_spark.backends.arrow import functions
from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Folder
from hlp_spark.backends.rows import Frame, Rows, StoredRows, Streamed, Table, native
from hlp_spark.system import memory

_SHARE_OF_MEMORY, _WHERE_MEMORY_IS_UNKNOWN = 0.125, 256 << 20


class ArrowBackend(Backend):
    """Whole frames are in memory. Scans are `Batches`, which go to disk if they prove too large."""

    in_memory = True

    def frame(self, rows: Rows) -> Frame:
        rows = _contents(rows)
        if isinstance(rows, Batches):
            rows = pa.concat_tables(list(rows.tables()) or [rows.empty])
        elif isinstance(rows, StoredRows):
            rows = parquet.read_arrow(*rows)
        elif isinstance(rows, Streamed):
            folder = self.workspace.new_folder()
            rows = parquet.read_arrow(folder, self.write(rows, folder))
            folder.delete()
        elif not isinstance(rows, pa.Table):
            rows = self.workspace.spark.collect(rows)
        return nw.from_native(rows)

    def scan(self, rows: Rows) -> Batches:
        rows = _contents(rows)
        if not isinstance(rows, StoredRows):
            return rows if isinstance(rows, Batches) else Batches.of(self.frame(rows).to_native())
        with ExitStack() as download:
            files = download.enter_context(parquet.local_files(*rows))
            weakref.finalize(files, download.pop_all().close)  # a copy lasts as long as the scan
        return Batches.of_files(files)

    def lookup(self, rows: Rows, count: int) -> Frame:
        return self.frame(rows)

    def materialize(self, frame: Frame, /, **aggregates: Aggregate) -> Table[Frame]:
        if not isinstance(frame, Batches):
            return Table(frame, len(frame), functions.aggregate(frame.to_native(), aggregates))
        found = [functions.aggregate(frame.empty, aggregates)]

        def tables() -> Iterator[pa.Table]:
            for table, own in frame.each(lambda one: (one, functions.aggregate(one, aggregates))):
                found.append(own)
                yield table

        held, rest, bytes_left = list[pa.Table](), tables(), self.most_bytes()
        for table in rest:
            held.append(table)
            if (bytes_left := bytes_left - table.nbytes) < 0:
                break
        else:
            sums, rows = functions.combined(found, aggregates), sum(map(len, held))
            return Table(Batches(lambda: held, frame.empty), rows, sums, None, held.clear)
        spilled = Batches(lambda: chain((held.pop(0) for _ in range(len(held))), rest), frame.empty)
        stored = StoredRows(folder := self.workspace.new_folder(), self.write(spilled, folder))
        sums = functions.combined(found, aggregates)
        return Table(self.scan(stored), stored.rows, sums, folder, folder.delete)

    def write(self, frame: Frame, folder: Folder) -> int:
        return parquet.write(frame, folder) or 0

    def check(self, stored: StoredRows) -> None:
        with parquet.local_files(*stored):
            pass

    def damage_reported(self, input: object) -> AbstractContextManager[None]:
        return nullcontext()  # the readers know which file they have open, and say so themselves

    def most_bytes(self) -> int:
        """Return how many bytes a scan may take in memory. The rest is left for the graph."""
        allowed = memory.allowance(self.workspace.session)
        return _WHERE_MEMORY_IS_UNKNOWN if allowed is None else int(_SHARE_OF_MEMORY * allowed.size)


def _contents(rows: Rows) -> Rows:
    """Unwrap a `Table`, whose files are read past the JVM; and a Narwhals frame."""
    if isinstance(rows, Table):
        rows = rows.frame if rows.folder is None else rows.stored
    return rows if isinstance(rows, Batches) else native(rows)
