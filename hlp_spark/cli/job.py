"""One run from files to an output folder."""

from typing import Any

from pyspark.sql import SparkSession

from hlp_spark.options import Options
from hlp_spark.pipeline import build_result
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.files import GraphFiles, ReadOptions
from hlp_spark.storage.locations import locate
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.publish import check_output, staged
from hlp_spark.storage.scratch import Scratch, scratch_folder


class Job:
    """The settings of `run`, from the flags and the TOML file, checked."""

    def __init__(self, input: str, output: str, settings: dict[str, Any]) -> None:
        rest = dict(settings)
        columns = Columns(*(rest.pop(name, None) for name in ("src", "dst", "weight")))
        format, delimiter, header = (
            rest.pop(key, None) for key in ("format", "delimiter", "header")
        )
        self._input, self._output = input, output
        self._nodes: str | None = rest.pop("nodes", None)
        self._scratch_dir: str | None = rest.pop("scratch_dir", None)
        self._compact: bool = rest.pop("compact", False)
        self._overwrite: bool = rest.pop("overwrite", False)
        self._options = Options.parse(rest, weighted=columns.weight is not None)
        self._reading = ReadOptions(columns, format, delimiter, header, self._options.directed)
        self._files: GraphFiles | None = None

    @property
    def paths(self) -> list[str]:
        return [self._output, *self._inputs]

    def prepare(self, spark: SparkSession | None) -> GraphFiles:
        """Check the paths and the files' beginnings, once. Local paths need no `spark`."""
        if self._files is None:
            output, *inputs = (locate(path, spark) for path in self.paths)
            check_output(output, overwrite=self._overwrite, inputs=inputs)
            nodes = None if self._nodes is None else inputs[1]
            self._files = GraphFiles(inputs[0], nodes, self._reading)
        return self._files

    def run(self, spark: SparkSession) -> Manifest:
        files = self.prepare(spark)
        output, *inputs = (locate(path, spark) for path in self.paths)
        with staged(output, overwrite=self._overwrite, inputs=inputs) as folder:
            if self._scratch_dir is None:
                work = folder / "scratch"
            else:
                work = scratch_folder(spark, self._scratch_dir)
            with Scratch(spark, work) as scratch:
                result = build_result(*files.read(scratch), self._options, scratch, folder)
            return result.finish(compact=self._compact).manifest

    @property
    def _inputs(self) -> list[str]:
        return [self._input] if self._nodes is None else [self._input, self._nodes]
