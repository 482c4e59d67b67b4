"""One run from files to an output folder."""

from dataclasses import replace
from typing import Any

from pyspark.sql import SparkSession

from hlp_spark.bad_rows import BadRows
from hlp_spark.errors import InputError, shown
from hlp_spark.options import Options
from hlp_spark.pipeline import build_result
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.files import GraphFiles
from hlp_spark.reading.source import ReadOptions
from hlp_spark.storage.locations import locate
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.publish import check_output, staged
from hlp_spark.storage.scratch import Scratch, scratch_folder

_READING = ("format", "delimiter", "header", "encoding", "decimal", "skip_lines")


class Job:
    """The settings of `run`, from the flags and the TOML file, checked."""

    def __init__(self, input: str, output: str, settings: dict[str, Any]) -> None:
        rest = dict(settings)
        columns = Columns(*(rest.pop(name, None) for name in ("src", "dst", "weight")))
        reading = {name: rest.pop(name) for name in _READING if name in rest}
        spark_options = dict(map(_key_and_value, rest.pop("read_option", ())))
        self._input, self._output = input, output
        self._nodes: str | None = rest.pop("nodes", None)
        self._scratch_dir: str | None = rest.pop("scratch_dir", None)
        self._compact: bool = rest.pop("compact", False)
        self._overwrite: bool = rest.pop("overwrite", False)
        self._options = options = Options.parse(rest, weighted=columns.weight is not None)
        self._reading = ReadOptions(
            columns,
            spark_options=spark_options,
            directed=options.directed,
            bipartite=options.bipartite,
            **reading,
        )
        if self._reading.skip_lines < 0:
            raise InputError(f"skip_lines must be at least 0, not {self._reading.skip_lines}.")
        self._files: GraphFiles | None = None

    @property
    def paths(self) -> list[str]:
        return [self._output, self._input, *([] if self._nodes is None else [self._nodes])]

    def prepare(self, spark: SparkSession | None) -> GraphFiles:
        """Check the paths and the files' beginnings, once. Local paths need no `spark`."""
        if self._files is None:
            output = locate(self._output, spark)
            check_output(output, overwrite=self._overwrite, inputs=[])
            self._files = GraphFiles(self._input, self._nodes, self._reading, spark)
            check_output(output, overwrite=self._overwrite, inputs=self._files.locations)
        return self._files

    def run(self, spark: SparkSession) -> Manifest:
        files, bad_rows = self.prepare(spark), BadRows(self._options.skip_bad_rows)
        output = locate(self._output, spark)
        with staged(output, overwrite=self._overwrite, inputs=files.locations) as folder:
            if self._scratch_dir is None:
                work = folder / "scratch"
            else:
                work = scratch_folder(spark, self._scratch_dir)
            with Scratch(spark, work) as scratch:
                rows, nodes, bipartite = files.read(scratch, bad_rows)
                options = replace(self._options, bipartite=bipartite or self._options.bipartite)
                result = build_result(rows, nodes, options, bad_rows, scratch, folder)
            return result.finish(compact=self._compact).manifest


def _key_and_value(option: str) -> tuple[str, str]:
    key, equals, value = option.partition("=")
    if not key or not equals:
        raise InputError(f"read_option must be KEY=VALUE, not {shown(option)}.")
    return key, value
