"""From the inputs that a user names to rows, with one type for the ids."""

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import IntegralType

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cleaning.ids import common_type
from hlp_spark.errors import counted, shown
from hlp_spark.logs import log
from hlp_spark.reading.formats import FILE_FORMATS, edge_source, node_source
from hlp_spark.reading.inputs import Input
from hlp_spark.reading.lines import TextTable
from hlp_spark.reading.source import ReadOptions, Rows
from hlp_spark.reading.spark_sources import NAMED
from hlp_spark.spark.locations import Location, locate
from hlp_spark.spark.scratch import Scratch


class GraphFiles:
    """The edges and an optional node table. Making one checks them; local files need no `spark`."""

    def __init__(
        self, edges: str, nodes: str | None, options: ReadOptions, spark: SparkSession | None
    ) -> None:
        self.locations: list[Location] = []
        self._input = self._found(edges, options.format, spark)
        self._edges = edge_source(self._input, options)
        self._nodes = None
        if nodes is not None:
            format = options.format if options.format in NAMED else None
            self._nodes = node_source(self._found(nodes, format, spark), options, self._edges)

    def read(
        self, scratch: Scratch, bad_rows: BadRows, *, as_text: bool = False
    ) -> tuple[DataFrame, DataFrame | None, bool]:
        """Return the rows (src, dst[, weight]), further nodes, and whether it is bipartite.

        With `as_text`, a text file's ids stay text even if all of them are integers.
        """
        log.info("Reading %s as %s", self._input, self._edges.description)
        contents = self._edges.read(scratch, bad_rows)
        if as_text and isinstance(contents.edges, TextTable):
            return contents.edges.typed(False), contents.nodes, contents.bipartite
        if self._nodes is None:
            return _typed([contents.edges])[0], contents.nodes, contents.bipartite
        edges, nodes = _typed([contents.edges, self._nodes.rows(scratch, bad_rows)])
        if contents.nodes is not None and not contents.bipartite:
            declared, listed = contents.nodes.schema[0].dataType, nodes.schema[0].dataType
            common_type({"graph file's id": declared, "node table's id": listed})
            nodes = nodes.union(contents.nodes)
        return edges, nodes, contents.bipartite

    def _found(self, name: str, format: str | None, spark: SparkSession | None) -> Input | str:
        if format in (None, *FILE_FORMATS):
            input = Input.find(locate(name, spark))
            self.locations += input.matches
            return input
        if format not in NAMED and ":/" not in name:
            self.locations.append(locate(name, spark))
        return name


def _typed(tables: list[Rows]) -> list[DataFrame]:
    """Make text ids longs if that changes none of them, and no typed table says otherwise."""
    texts = [table for table in tables if isinstance(table, TextTable)]
    integers = all(text.integers == text.lines for text in texts) and all(
        isinstance(table.schema[0].dataType, IntegralType)
        for table in tables
        if isinstance(table, DataFrame)
    )
    for text in texts:
        _warn_of_strays(text)
    return [table.typed(integers) if isinstance(table, TextTable) else table for table in tables]


def _warn_of_strays(text: TextTable) -> None:
    """A few words among numbers are more often a total or a second header than ids."""
    strays = text.lines - text.integers
    if 0 < strays < text.integers:
        log.warning(
            "Most ids are plain integers, but not in %s, such as %s, so all ids are kept as text. "
            "Remove such rows if they are not data.",
            counted(strays, "row"),
            shown(tuple(text.strays().take(1)[0])),
        )
