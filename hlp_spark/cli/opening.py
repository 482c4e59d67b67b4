"""Opening a result for a view. Spark starts only if the view cannot do without it."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import click

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.backends.paths import is_remote, locate_result
from hlp_spark.backends.site import needs_spark_to_find, reason_for_spark
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli import display
from hlp_spark.cli.failures import reported
from hlp_spark.errors import InputError, shown
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.storage.result import TABLES, Result
from hlp_spark.system import memory
from hlp_spark.system.digests import digest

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

    def fits(self, tables: Iterable[tuple[str, int | None]], other_bytes: int = 0) -> bool:
        """Whether a view of some of the result's tables, and of other files, fits in memory."""
        if self._master is not None or not isinstance(self.result.folder, LocalLocation):
            return False
        needed = _BYTES_PER_STORED_BYTE * other_bytes
        for table in tables:
            with parquet.local_files(*self.result.place(*table)) as files:
                stored = sum(map(os.path.getsize, files.footers))
                needed += _BYTES_PER_ROW * files.rows + _BYTES_PER_STORED_BYTE * stored
        left = memory.allowance(self.workspace.session)
        return needed <= (_WHERE_MEMORY_IS_UNKNOWN if left is None else left.size)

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


@contextmanager
def opened(
    inputs: list[str | None],
    file: str,
    endings: Collection[str],
    master: str | None,
    verbose: bool | None,
) -> Iterator[tuple[Opened, Path]]:
    """Lend the result that is first in `inputs`, and a path that replaces `file` on success."""
    with reported(verbose=bool(verbose)), display.progress_on_stderr(), ExitStack() as exits:
        paths = [path for path in inputs if path is not None]
        target = _target(file, endings, paths)
        path = exits.enter_context(_draft_folder(target)) / target.name
        yield Opened(paths, master, bool(verbose), exits), path
        os.replace(path, target)
    click.echo(f"Written to {file}")


@contextmanager
def _draft_folder(target: Path) -> Iterator[Path]:
    """Lend a hidden folder beside a file. Any that a killed command left for it is cleared first.

    A command holds a lock on its folder, so that one which still runs keeps it.
    """
    prefix = f".hlp-spark-draft-{digest(target.name)}-"
    for leftover in target.parent.glob(f"{prefix}*"):
        with _locked(leftover) as is_ours:
            if is_ours:
                shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=target.parent) as own, _locked(Path(own)):
        yield Path(own)


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Hold a folder's lock if it can be had at once, and say whether it could."""
    with ExitStack() as exits:
        is_held = False
        with suppress(OSError, ImportError):
            import fcntl

            exits.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_held = True
        yield is_held


def _target(file: str, endings: Collection[str], inputs: list[str]) -> Path:
    target = Path(file).expanduser()
    if target.suffix.lower() not in endings:
        raise InputError(f"The name {shown(file)} must end in {' or '.join(endings)}.")
    if is_remote(file) or target.is_dir() or not os.access(target.parent, os.W_OK):
        raise InputError(
            f"Cannot write {file}. Name a file in a folder of this machine that exists."
        )
    result, *others = (Path(path).expanduser().resolve() for path in inputs)
    read = [*others, *(result / table for table in TABLES)]
    if target.suffix.lower() in TABLE_ENDINGS and any(map(target.resolve().is_relative_to, read)):
        raise InputError(f"{file} would change what this command reads. Name another file.")
    return target
