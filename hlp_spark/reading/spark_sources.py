"""What Spark opens by itself: catalog tables, table formats, and any other source by its name."""

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from hlp_spark.backends.spark import strict
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.backends.spark.sessions import Py4JJavaError, cause
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS
from hlp_spark.reading.columns import select_edges, select_nodes
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.source import Contents, ReadOptions

NAMED = ("table", "jdbc")
"""Formats whose input is the name of a table, not a path."""

_OF_FILES = ("parquet", "orc", "avro")
_NAMES = COLUMNAR_FORMATS | {"table": "a catalog table"}


class SparkSource:
    def __init__(self, input: Input | str, format: str, options: ReadOptions) -> None:
        self._input, self._format, self._options = input, format, options
        self.description = _NAMES.get(format, f"the Spark source {shown(format)}")
        self._paths = [input] if isinstance(input, str) else [one.uri for one in input.matches]
        self._settings: dict[str, str] = {}
        if isinstance(input, Input) and format in _OF_FILES:
            files = input.files()
            for file in (file for file in files if not file.spark_finds):
                raise InputError(
                    f"Spark skips {file}, as it is in an archive, or its name starts with _ or a "
                    "dot, or has a colon. Unpack or rename it."
                )
            self._paths = input.uris(files)
            # Unless every folder is a partition, Spark reads some of them and skips the others.
            depths = {(len(file.path) - 1, len(file.partitions)) for file in files}
            if len(depths) > 1 or any(folders > keys for folders, keys in depths):
                self._settings["recursiveFileLookup"] = "true"
            elif len(input.matches) == 1 and input.matches[0].is_folder():
                self._settings["basePath"] = input.matches[0].uri

    def read(self, scratch: Scratch, report: InputReport) -> Contents:
        rows, names = select_edges(self.table(scratch.spark), self._options.columns)
        return Contents(rows, names=names)

    def rows(self, scratch: Scratch, report: InputReport) -> DataFrame:
        """Read it as a node table."""
        return select_nodes(self.table(scratch.spark), self._options.id)

    def table(self, spark: SparkSession, **more: str) -> DataFrame:
        paths, options = self._paths, self._settings | more | self._options.spark_options
        reader = spark.read.options(**options)
        try:
            if self._format in _OF_FILES:
                table = strict.load(spark, self._format, paths, **options)
            elif self._format == "table":
                table = reader.table(paths[0])
            elif self._format == "jdbc":
                table = reader.format("jdbc").option("dbtable", paths[0]).load()
            else:
                table = reader.format(self._format).load(paths if len(paths) > 1 else paths[0])
            table.schema  # noqa: B018 (Spark Connect reads the footer only now)
        except (Py4JJavaError, PySparkException) as error:
            raise InputError(
                f"Spark cannot open {self._input} as {self.description}: {cause(error)}\n"
                "Check --format, that the data is whole, and that Spark has the jars of the source."
            ) from error
        return table
