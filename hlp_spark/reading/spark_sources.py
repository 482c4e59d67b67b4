"""What Spark opens by itself: catalog tables, table formats, and any other source by its name."""

from functools import partial

from hlp_spark.backends.frames import by_position
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS
from hlp_spark.reading.columns import names_at, typed_id_positions
from hlp_spark.reading.ends import chosen_columns
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.preview import Preview, rows_of_dataframe
from hlp_spark.reading.source import Contents, ReadOptions, described

_OF_FILES = ("parquet", "orc", "avro")
_NAMES = COLUMNAR_FORMATS | {"table": "a catalog table"}


class SparkSource:
    """A table that only Spark reads. Reading it starts Spark, if that is not running yet."""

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

    def read(self, backend: Backend, report: InputReport) -> Contents:
        names = (table := self.table(backend)).columns
        preview = Preview(str(self._input), names, len(names), partial(rows_of_dataframe, table))
        positions = chosen_columns(preview, self._options, report.warn)
        columns = described(self._options.columns, names, len(names), positions)
        return Contents(
            by_position(table, positions), names=names_at(names, positions), columns=columns
        )

    def rows(self, backend: Backend, report: InputReport) -> Frame:
        """Read it as a node table."""
        table = self.table(backend)
        return by_position(table, typed_id_positions(self._options.id, table.columns))

    def table(self, backend: Backend, **more: str) -> Frame:
        """Return all the columns, with `more` options for Spark's reader."""
        spark = backend.workspace.on_spark(f"only it reads {self._input}").session
        from pyspark.errors import PySparkException

        from hlp_spark.backends.spark import strict
        from hlp_spark.backends.spark.java_errors import Py4JJavaError, cause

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
