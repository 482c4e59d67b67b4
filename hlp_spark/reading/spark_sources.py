"""What Spark reads by itself: Parquet, ORC, catalog tables, and any other source by its name."""

import re

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import select_edges, select_nodes
from hlp_spark.reading.inputs import Input
from hlp_spark.reading.source import Contents, ReadOptions
from hlp_spark.spark.parquet import STRICT
from hlp_spark.spark.scratch import Scratch

NAMED = ("table", "jdbc")
"""Formats whose input is the name of a table, not a path."""

_FILE_SIGNS = {
    "parquet": rb"(?s)PAR1.*[\x00-\x08\x15]",
    "orc": rb"(?s)ORC.*[\x00-\x08]",
    "avro": rb"Obj\x01",
}
_FOLDER_SIGNS = {"delta": {"_delta_log"}, "hudi": {".hoodie"}, "iceberg": {"data", "metadata"}}
_NAMES = {"parquet": "Parquet", "orc": "ORC", "table": "a catalog table"}


def detected_format(input: Input) -> str | None:
    """A table format's folder holds old files too, so it is never read as plain Parquet."""
    if input.matches[0].is_folder():
        children = {child.name for child in input.matches[0].children()}
        for format, signs in _FOLDER_SIGNS.items():
            if signs <= children:
                return format
    for file in input.files():
        with file.open() as stream:
            if head := stream.read(64):
                return next(
                    (name for name, sign in _FILE_SIGNS.items() if re.match(sign, head)), None
                )
    return None


class SparkSource:
    def __init__(self, input: Input | str, format: str, options: ReadOptions) -> None:
        self._input, self._format, self._options = input, format, options
        self.description = _NAMES.get(format, f"the Spark source {shown(format)}")
        for match in [] if isinstance(input, str) else input.matches:
            if not match.is_folder() and (match.name[0] in "_." or ":" in match.name):
                raise InputError(
                    f"Spark skips {match}, as its name starts with _ or a dot, or has a colon. "
                    "Rename it."
                )

    def read(self, scratch: Scratch, bad_rows: BadRows) -> Contents:
        return Contents(select_edges(self._table(scratch.spark), self._options.columns))

    def rows(self, scratch: Scratch, bad_rows: BadRows) -> DataFrame:
        """Read it as a node table."""
        return select_nodes(self._table(scratch.spark))

    def _table(self, spark: SparkSession) -> DataFrame:
        paths = [self._input] if isinstance(self._input, str) else self._input.uris
        strict = STRICT if self._format in _FILE_SIGNS else {}
        reader = spark.read.options(**(strict | self._options.spark_options))
        try:
            if self._format == "table":
                table = reader.table(paths[0])
            elif self._format == "jdbc":
                table = reader.format("jdbc").option("dbtable", paths[0]).load()
            else:
                table = reader.format(self._format).load(paths if len(paths) > 1 else paths[0])
            table.schema  # noqa: B018 (Spark Connect reads the footer only now)
        except (Py4JJavaError, PySparkException) as error:
            said = error.java_exception.getMessage() if isinstance(error, Py4JJavaError) else error
            cause = str(said).strip().partition("\n")[0][:300]
            raise InputError(
                f"Spark cannot open {self._input} as {self.description}: {cause}\nCheck --format, "
                "that the data is whole, and that Spark has the jars of the source."
            ) from error
        return table
