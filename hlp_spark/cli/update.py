"""One update from a stored result and files of edges to an output folder."""

from dataclasses import replace
from typing import Any

from pyspark.sql import SparkSession
from pyspark.sql.types import StringType

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cli.job import Placement, read_options, scratch_for
from hlp_spark.cli.resume import Attempt
from hlp_spark.errors import InputError
from hlp_spark.reading.files import GraphFiles
from hlp_spark.spark.locations import Location
from hlp_spark.spark.paths import locate
from hlp_spark.storage.manifest import Manifest, read_manifest
from hlp_spark.storage.publish import check_output, readable, staged
from hlp_spark.storage.result import Result
from hlp_spark.update.pipeline import Updater
from hlp_spark.update.plan import Plan


class UpdateJob:
    """The settings of `update`, from the flags and the TOML file."""

    def __init__(self, previous: str, output: str, settings: dict[str, Any]) -> None:
        rest = dict(settings)
        self._previous, self._output = previous, output
        self._changes: dict[str, str] = {
            name: rest.pop(name) for name in ("add", "remove") if name in rest
        }
        self._reading, self._placement = read_options(rest), Placement.taken_from(rest)
        self._resume: bool = rest.pop("resume", False)
        self._given = rest
        self._files: dict[str, GraphFiles] | None = None

    @property
    def paths(self) -> list[str]:
        return [self._output, self._previous, *self._changes.values()]

    def prepare(self, spark: SparkSession | None) -> dict[str, GraphFiles]:
        """Check the paths and the files' beginnings, once. Local paths need no `spark`."""
        if self._files is None:
            self._folder = readable(locate(self._previous, spark))
            self._manifest = read_manifest(self._folder)
            output = locate(self._output, spark)
            if self._folder.holds(output):
                raise InputError(
                    f"An update leaves {self._folder} as it is. Choose an output path outside it."
                )
            self._plan = Plan.of(self._manifest, self._reading.columns, self._given)
            self._files = {name: self._opened(name, spark) for name in self._changes}
            overwrite = self._placement.overwrite
            check_output(output, overwrite=overwrite, inputs=self._inputs, resume=self._resume)
        return self._files

    def run(self, spark: SparkSession) -> Manifest:
        files, placement = self.prepare(spark), self._placement
        previous = Result(spark, self._folder, self._manifest)
        bad_rows, output = BadRows(self._plan.options.skip_bad_rows), locate(self._output, spark)
        with (
            staged(
                output, overwrite=placement.overwrite, inputs=self._inputs, resume=self._resume
            ) as stage,
            scratch_for(spark, stage, placement.scratch_dir) as scratch,
        ):
            engines = self._plan.engines(scratch)
            as_text = isinstance(previous.id_type, StringType)
            rows = {}
            for name, source in files.items():
                read = source.read(scratch, bad_rows, as_text=as_text)
                rows[name] = read.edges, read.names
                if read.bipartite and not self._plan.options.bipartite:
                    raise InputError(
                        f"{self._changes[name]} declares a bipartite graph, and the earlier "
                        "result is of none. Give the change as a plain table of edges."
                    )
            updater = Updater.of(previous, rows, self._plan, bad_rows, engines)
            compact = self._manifest.compact if placement.compact is None else placement.compact
            if self._resume:
                options, overwrite = self._plan.options, placement.overwrite
                this = Attempt(output, updater.fingerprint, options, compact, overwrite)
                if (manifest := this.take_over(stage, spark)) is not None:
                    return manifest
            return updater.build(stage.result, stage.checkpoints).finish(compact=compact).manifest

    @property
    def _inputs(self) -> list[Location]:
        files = (self._files or {}).values()
        return [self._folder, *(location for one in files for location in one.locations)]

    def _opened(self, name: str, spark: SparkSession | None) -> GraphFiles:
        options = self._plan.options
        reading = replace(self._reading, directed=options.directed, bipartite=options.bipartite)
        reading = replace(reading, columns=self._plan.columns[name])
        return GraphFiles(self._changes[name], None, reading, spark)
