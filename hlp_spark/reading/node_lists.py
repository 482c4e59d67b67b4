"""A list of nodes for an update: a table of ids or, for a bipartite graph, of ids and sides."""

import pyarrow as pa

from hlp_spark.backends.columns import try_cast
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Choice
from hlp_spark.reading.graph_files import NodeFile
from hlp_spark.reading.labels import LabelColumns, LabelFile
from hlp_spark.reading.source import ReadOptions
from hlp_spark.system.sessions import Session


class NodeListFile:
    """A list of nodes in a file. Making one checks it; a local file needs no `spark`.

    A text file's ids are read as the graph's, which have `id_type`.
    """

    def __init__(
        self,
        name: str,
        path: str,
        id_type: pa.DataType,
        options: ReadOptions,
        spark: Session | None,
    ) -> None:
        self._file: LabelFile | NodeFile
        if options.bipartite:
            self._file = LabelFile(side_columns(name, options.id), path, options, spark)
        else:
            self._file = NodeFile(path, options, spark, as_text=id_type == pa.string())
        self.locations, self._id_type = self._file.locations, id_type

    def read(self, backend: Backend, report: InputReport) -> Frame:
        if isinstance(self._file, NodeFile):
            return self._file.read(backend, report)
        found = self._file.read(backend, report, self._id_type)
        rows = found.rows.rename({"label": "side"})
        return try_cast(rows, "id", self._id_type) if found.is_text else rows


def side_columns(name: str, id: Choice) -> LabelColumns:
    return LabelColumns(src=id, table=name, label="side")
