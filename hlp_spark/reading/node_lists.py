"""A list of nodes for an update: a table of ids or, for a bipartite graph, of ids and sides."""

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, StringType

from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Choice, by_position, checked_frame, select_nodes
from hlp_spark.reading.graph_files import NodeFile
from hlp_spark.reading.labels import LabelColumns, LabelFile
from hlp_spark.reading.source import ReadOptions


def select_node_list(name: str, table: object, id: Choice, *, bipartite: bool) -> DataFrame:
    """Return the column id of a user's DataFrame, and side if the graph is `bipartite`."""
    rows = checked_frame(name, table)
    if not bipartite:
        return select_nodes(rows, id)
    positions = _side_columns(name, id).positions(rows.columns, len(rows.columns))
    return by_position(rows, positions).toDF("id", "side")


class NodeListFile:
    """A list of nodes in a file. Making one checks it; a local file needs no `spark`.

    A text file's ids are read as the graph's, which have `id_type`.
    """

    def __init__(
        self,
        name: str,
        path: str,
        id_type: DataType,
        options: ReadOptions,
        spark: SparkSession | None,
    ) -> None:
        self._file: LabelFile | NodeFile
        if options.bipartite:
            self._file = LabelFile(_side_columns(name, options.id), path, options, spark)
        else:
            self._file = NodeFile(path, options, spark, as_text=isinstance(id_type, StringType))
        self.locations, self._id_type = self._file.locations, id_type

    def read(self, scratch: Scratch, report: InputReport) -> DataFrame:
        if isinstance(self._file, NodeFile):
            return self._file.read(scratch, report)
        found = self._file.read(scratch, report)
        id = f"try_cast(id AS {self._id_type.simpleString()})" if found.is_text else "id"
        return found.rows.select(F.expr(id).alias("id"), F.col("label").alias("side"))


def _side_columns(name: str, id: Choice) -> LabelColumns:
    return LabelColumns(src=id, table=name, label="side")
