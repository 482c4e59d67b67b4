"""Opening a result for a view. Spark starts only if the view cannot do without it."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import click

from hlp_spark.analysis.attributes import Attributes
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import Folder, LocalLocation
from hlp_spark.backends.paths import locate_result
from hlp_spark.backends.site import needs_spark_to_find, reason_for_spark
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli import display
from hlp_spark.cli.failures import reported
from hlp_spark.errors import InputError
from hlp_spark.logs import log
from hlp_spark.reading.columns import usual_id
from hlp_spark.reading.node_table import NodeTable
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.storage.result import TABLES, Result
from hlp_spark.system import memory
from hlp_spark.viewing.files import checked_target, drafted

StoredTable = tuple[str, int | None]
"""The name of one of a result's tables, and its level if it has one."""

INPUT_GRAPH: list[StoredTable] = [("edges", None), ("membership", 1)]
TABLE_ENDINGS = (".csv", ".parquet")
_BYTES_PER_ROW, _BYTES_PER_STORED_BYTE = 250, 20
_WHERE_MEMORY_IS_UNKNOWN = 2 << 30


class Opened:
    """A result that a view has opened. Naming a master asks for Spark, even if the view would
    fit."""

    def __init__(
        self, paths: list[str], master: str | None, verbose: bool, exits: ExitStack
    ) -> None:
        self._master, self._exits = master, exits
        settings = {} if master is None else {"spark.master": master}
        self.workspace = exits.enter_context(Workspace(None, settings, verbose=verbose))
        if not needs_spark_to_find(paths[:1], {}):
            read_manifest(readable(locate_result(paths[0], None)))  # before Java starts
        if master is not None or needs_spark_to_find(paths, {}):
            self.workspace.on_spark(str(reason_for_spark(paths, settings)))
        folder = readable(locate_result(paths[0], self.workspace.session))
        self.result = Result(self.workspace.arrow, folder, read_manifest(folder))

    def fits(self, tables: Iterable[StoredTable], besides: int = 0) -> bool:
        """Whether a view of some of the result's tables fits in memory, `besides` some bytes."""
        if self._master is not None or not isinstance(self.result.folder, LocalLocation):
            return False
        needed = besides
        for table in tables:
            with parquet.local_files(*self.result.place(*table)) as files:
                stored = sum(map(os.path.getsize, files.footers))
                needed += _BYTES_PER_ROW * files.rows + _BYTES_PER_STORED_BYTE * stored
        left = memory.allowance(self.workspace.session)
        return needed <= (_WHERE_MEMORY_IS_UNKNOWN if left is None else left.size)

    def beside(self, folder: Folder, scratch_dir: str | None) -> tuple[Result, Result]:
        """Return this result and the one in another folder, on a back end that holds the nodes of
        both."""
        other = Result(self.workspace.arrow, folder, read_manifest(folder))
        besides = _BYTES_PER_ROW * other.manifest.nodes
        in_memory = isinstance(folder, LocalLocation) and self.fits([("membership", 1)], besides)
        result = self.with_scratch(scratch_dir, in_memory=in_memory)
        return result, replace(other, backend=result.backend)

    def for_view(self, *, in_memory: bool) -> Result:
        """Return the result with its tables in memory, or in Spark."""
        if in_memory:
            return self.result
        return replace(
            self.result, backend=self.workspace.on_spark("this view does not fit in memory")
        )

    def with_scratch(self, scratch_dir: str | None, *, in_memory: bool) -> Result:
        """Return it for a view that also needs working tables. In memory, they stay on this
        machine."""
        result = self.for_view(in_memory=in_memory)
        if in_memory:
            result = replace(result, backend=Workspace().arrow)
        folder = result.workspace.new_scratch_folder(None if in_memory else scratch_dir)
        self._exits.enter_context(result.workspace.scratch_in(folder))
        return result

    def node_table(
        self, path: str | None, id: str | None, encoding: str | None, name: str | None = None
    ) -> NodeTable | None:
        """Check the file that --nodes names, if there is one."""
        for flag, value in {"--id": id, "--encoding": encoding, "--name": name}.items():
            if path is None and value is not None:
                log.warning("%s is ignored, as it is for a table of nodes. Add --nodes.", flag)
        ids = usual_id(id, self.result.manifest.id_columns)
        return None if path is None else NodeTable(path, ids, encoding, self.workspace.session)

    def for_table(
        self, tables: Iterable[StoredTable], nodes: NodeTable | None, scratch_dir: str | None
    ) -> Result:
        """Return the result for a view of some of its tables, and of any node table."""
        if nodes is None:
            return self.with_scratch(scratch_dir, in_memory=self.fits(tables))
        in_memory = not nodes.needs_spark and self.fits(
            tables, _BYTES_PER_STORED_BYTE * nodes.stored_bytes
        )
        return self.with_scratch(scratch_dir, in_memory=in_memory)

    def with_attributes(
        self, tables: Iterable[StoredTable], nodes: NodeTable | None, scratch_dir: str | None
    ) -> tuple[Result, Attributes | None]:
        """Return what `for_table` does, and the node table's checked rows."""
        result = self.for_table(tables, nodes, scratch_dir)
        return result, Attributes.of(result, nodes.read(result.backend)) if nodes else None


@contextmanager
def opened(inputs: list[str | None], master: str | None, verbose: bool | None) -> Iterator[Opened]:
    """Lend the result that is first in `inputs`, and report any failure in the block."""
    with reported(verbose=bool(verbose)), display.progress_on_stderr(), ExitStack() as exits:
        yield Opened([path for path in inputs if path is not None], master, bool(verbose), exits)


@contextmanager
def opened_for_file(
    inputs: list[str | None],
    file: str,
    endings: Collection[str],
    master: str | None,
    verbose: bool | None,
) -> Iterator[tuple[Opened, Path]]:
    """Lend the `opened` result, and a path that replaces `file` on success."""
    with reported(verbose=bool(verbose)):
        target = checked_target(file, endings)
        result, *others = (Path(path).expanduser().resolve() for path in inputs if path is not None)
        read = [*others, *(result / table for table in TABLES)]
        is_table = target.suffix.lower() in TABLE_ENDINGS
        if is_table and any(map(target.resolve().is_relative_to, read)):
            raise InputError(f"{file} would change what this command reads. Name another file.")
    with opened(inputs, master, verbose) as source, drafted(target) as path:
        yield source, path
    click.echo(f"Written to {file}")
