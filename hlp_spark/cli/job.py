"""The command `run`, from its settings to a published output folder.

A `Job` checks the paths before any work is done. It then reads and cleans the input, and has
`pipeline.build_result` write the levels beside the output, to be moved there once they are whole.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any
from uuid import uuid4

from hlp_spark.backends.locations import Folder, Location
from hlp_spark.backends.paths import is_remote, locate
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.labels import KINDS, checked_labels
from hlp_spark.cleaning.pairs import Pairs, clean
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cli.resume import Attempt
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError, shown
from hlp_spark.logs import label_jobs
from hlp_spark.options import Options
from hlp_spark.pipeline import build_result, fingerprint_of
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.labels import LabelColumns, LabelFile
from hlp_spark.reading.source import ReadOptions
from hlp_spark.storage.manifest import Manifest, read_manifest
from hlp_spark.storage.publish import check_output, readable, staged
from hlp_spark.storage.result import Result
from hlp_spark.storage.stage import Stage
from hlp_spark.system.digests import digest
from hlp_spark.system.sessions import Session
from hlp_spark.update.inheriting import Inheritance

_READING = (
    "format",
    "delimiter",
    "header",
    "encoding",
    "decimal",
    "skip_lines",
    "id",
    "null",
    "quotes",
)


@dataclass(frozen=True)
class Placement:
    """Where and how a result is written."""

    scratch_dir: str | None = None
    compact: bool | None = None
    overwrite: bool = False

    @classmethod
    def taken_from(cls, settings: dict[str, Any]) -> "Placement":
        names = [field.name for field in fields(cls) if field.name in settings]
        return cls(**{name: settings.pop(name) for name in names})

    def check_scratch(self, taken: list[Location], spark: Session | None) -> None:
        """Raise InputError if the working tables would lie in the output or in an input."""
        if self.scratch_dir is None or (spark is None and is_remote(self.scratch_dir)):
            return
        for folder in (one for one in taken if one.holds(locate(self.scratch_dir, spark))):
            raise InputError(f"--scratch-dir is inside {folder}. Choose a folder outside it.")


def read_options(settings: dict[str, Any]) -> ReadOptions:
    """Take what concerns the edge files out of `settings`."""
    options = ReadOptions(
        Columns(*(settings.pop(name, None) for name in ("src", "dst", "weight"))),
        spark_options=dict(map(_key_and_value, settings.pop("read_option", ()))),
        **{name: settings.pop(name) for name in _READING if name in settings},
    )
    if options.skip_lines < 0:
        raise InputError(f"skip_lines must be at least 0, not {options.skip_lines}.")
    return options


class Job:
    """The settings of `run`, from the flags and the TOML file, checked."""

    def __init__(self, input: str, output: str, settings: dict[str, Any]) -> None:
        rest = dict(settings)
        reading, self._placement = read_options(rest), Placement.taken_from(rest)
        self._input, self._output = input, output
        self._nodes: str | None = rest.pop("nodes", None)
        if reading.id is not None and self._nodes is None:
            raise InputError("--id names a column of the node table. Add --nodes, or leave it out.")
        self._labels: dict[str, str] = {name: rest.pop(name) for name in KINDS if name in rest}
        self._label_files: dict[str, LabelFile] = {}
        self._ids_from: str | None = rest.pop("ids_from", None)
        self._earlier: tuple[Location, Manifest] | None = None
        self._resume: bool = rest.pop("resume", False)
        self._options = options = Options.parse(rest, weighted=reading.columns.weight is not None)
        self._id_names = reading.columns.id_names(reading.id)
        id = self._id_names if reading.id is None else reading.id
        self._reading = replace(
            reading, id=id, directed=options.directed, bipartite=options.bipartite
        )
        self._files: GraphFiles | None = None

    @property
    def paths(self) -> list[str]:
        optional = [path for path in (self._nodes, self._ids_from) if path is not None]
        return [self._output, self._input, *optional, *self._labels.values()]

    def prepare(self, spark: Session | None) -> GraphFiles:
        """Check the paths and the files' beginnings, once. Local paths need no `spark`."""
        if self._files is None:
            output, overwrite = locate(self._output, spark), self._placement.overwrite
            check = partial(check_output, output, overwrite=overwrite, resume=self._resume)
            if self._ids_from is not None:
                self._earlier = opened_earlier(self._ids_from, output, spark)
            check(inputs=[])
            self._files = GraphFiles(self._input, self._nodes, self._reading, spark)
            for name, path in self._labels.items():
                columns = LabelColumns(self._id_names, table=name)
                self._label_files[name] = LabelFile(columns, path, self._reading, spark)
                self._files.locations += self._label_files[name].locations
            if self._earlier is not None:
                self._files.locations.append(self._earlier[0])
            check(inputs=self._files.locations)
            self._placement.check_scratch([output, *self._files.locations], spark)
        return self._files

    def run(self, workspace: Workspace) -> Manifest:
        """Read and clean the input, write the levels beside the output, and move them there."""
        inputs = self.prepare(workspace.session).locations
        output = locate(self._output, workspace.session)
        overwrite, compact = self._placement.overwrite, bool(self._placement.compact)
        with (
            staged(output, overwrite=overwrite, inputs=inputs, resume=self._resume) as stage,
            scratch_for(workspace, stage, self._placement.scratch_dir),
        ):
            engines = Engines(workspace, self._options)
            pairs, options, names = self._cleaned(workspace)
            given = {
                name: one.read(workspace.backend, pairs.report, pairs.id_type)
                for name, one in self._label_files.items()
            }
            labels = checked_labels(given, pairs, workspace.backend)
            ids_from = None
            if self._earlier is not None:
                ids_from = Inheritance(Result(workspace.backend, *self._earlier), pairs, engines)
            if self._resume:
                fingerprint = fingerprint_of(pairs, labels, ids_from)
                this = Attempt(output, fingerprint, options, compact, overwrite)
                if (manifest := this.take_over(stage, workspace.backend)) is not None:
                    return manifest
            columns = self._reading.columns, names
            result = build_result(
                pairs, labels, options, *columns, engines, stage.result, stage.checkpoints, ids_from
            )
            return result.finish(compact=compact).manifest

    def _cleaned(self, workspace: Workspace) -> tuple[Pairs, Options, dict[str, str]]:
        """Return the pairs; the options, which a file can make bipartite; and the columns'
        names."""
        label_jobs("Reading the input")
        report = InputReport(self._options.skip_bad_rows)
        read = (files := self.prepare(workspace.session)).read(workspace.backend, report)
        options = replace(self._options, bipartite=read.bipartite or self._options.bipartite)
        names, backend = (read.names, self._id_names), workspace.backend
        with files.unchanged():
            pairs = clean(read.edges, read.listed, options, report, backend, read.declared, *names)
        return pairs, options, read.names


def opened_earlier(path: str, output: Location, spark: Session | None) -> tuple[Location, Manifest]:
    """Return the folder and the manifest of the result whose ids the `output` is to inherit."""
    folder = readable(locate(path, spark))
    manifest = read_manifest(folder)
    if folder.holds(output):
        raise InputError(
            f"The earlier result, {folder}, is left as it is. Choose an output path outside it."
        )
    return folder, manifest


@contextmanager
def scratch_for(workspace: Workspace, stage: Stage, scratch_dir: str | None) -> Iterator[None]:
    """Keep working tables in a folder named after the output, so a killed run's is cleared too."""
    workspace.check_shared(stage.folder, "OUTPUT")
    folder: Folder = stage.folder / "scratch"
    folder.delete()
    if scratch_dir is not None:
        folder = workspace.new_scratch_folder(scratch_dir, digest(stage.output.full_uri))
        for leftover in folder.children():
            leftover.delete()
    try:
        # Executors of a killed run may still be writing to its tables, so names are not reused.
        with workspace.scratch_in(folder / uuid4().hex):
            yield
    finally:
        if stage.is_held():
            folder.delete()


def _key_and_value(option: str) -> tuple[str, str]:
    key, equals, value = option.partition("=")
    if not key or not equals:
        raise InputError(f"read_option must be KEY=VALUE, not {shown(option)}.")
    return key, value
