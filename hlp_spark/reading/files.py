"""From the paths that a user gives to rows: pick each file's reader, and give the ids a type."""

import re
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType, LongType

from hlp_spark.errors import InputError, counted, shown
from hlp_spark.ids import common_type
from hlp_spark.logs import log
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.delimited import TextTable, has_integer_ids, id_roles
from hlp_spark.reading.dialect import parse_delimiter
from hlp_spark.reading.matrix_market import MatrixMarket, is_matrix_market
from hlp_spark.reading.metis import Metis, is_metis
from hlp_spark.reading.sample import PARQUET_MAGIC, Sample, read_head, text_sample
from hlp_spark.reading.source import Rows, Source
from hlp_spark.reading.tables import NodeTable, ParquetEdges, TextEdges
from hlp_spark.storage.locations import Location
from hlp_spark.storage.scratch import Scratch

FORMATS = ("parquet", "csv", "tsv", "edgelist", "mtx", "metis")

_SYMMETRIC = re.compile(r"\s*%+\s*(sym\b|MatrixMarket.*(symmetric|hermitian))", re.IGNORECASE)
_CONVERT = "Convert it to CSV or Parquet."
_UNSUPPORTED = [
    (r"<(\?xml|graphml|gexf|!doctype|html)", "XML or HTML", _CONVERT),
    (r'\{\s*["}]|\[\s*[\[{]', "JSON", _CONVERT),
    (r'(Creator\s+"|graph\s*\[)', "GML", _CONVERT),
    (r"(strict\s+)?(di)?graph\b[^\n]*\{", "DOT", _CONVERT),
    (r"\*(vertices|network)\s", "Pajek", _CONVERT),
    (
        r"%\s*bip\b",
        "a bipartite KONECT file, whose two sides both count from 1",
        "Give each side its own ids, and remove the '% bip' line.",
    ),
]


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about the edge file; None leaves a matter to be detected."""

    columns: Columns
    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    directed: bool = False


class GraphFiles:
    """An edge file and an optional node table. Making one checks them, and needs no Spark."""

    def __init__(self, edges: Location, nodes: Location | None, options: ReadOptions) -> None:
        self._location = edges
        self._edges = _edge_source(edges, options)
        self._nodes = None
        if nodes is not None:
            file = _first_part(nodes)
            sample = None if _is_parquet(file) else _table_sample(file)
            self._nodes = NodeTable(nodes, sample, self._edges)

    def read(self, scratch: Scratch) -> tuple[DataFrame, DataFrame | None]:
        """Return the rows (src, dst[, weight]), and the ids (id) of any further nodes."""
        log.info("Reading %s as %s", self._location, self._edges.description)
        contents = self._edges.read(scratch)
        declared = contents.nodes(scratch.spark)
        if self._nodes is None:
            return _typed([contents.edges])[0], declared
        edges, nodes = _typed([contents.edges, self._nodes.read(scratch)])
        if declared is None:
            return edges, nodes
        common_type({"graph file's id": LongType(), "node table's id": nodes.schema[0].dataType})
        return edges, nodes.union(declared)


def _edge_source(location: Location, options: ReadOptions) -> Source:
    file, format = _first_part(location), options.format
    if _is_parquet(file):
        if format not in (None, "parquet"):
            raise InputError(f"{location} is Parquet, not {format}. Leave out --format.")
        return ParquetEdges(location, options.columns)
    if format == "parquet":
        raise InputError(f"{location} is not Parquet. Leave out --format to have it detected.")

    told_table = options.delimiter is not None or options.header is not None
    if format is None and not told_table:
        sample = _table_sample(file)
        format = "mtx" if is_matrix_market(sample) else "metis" if is_metis(sample) else None
    else:
        sample = text_sample(file)
    if options.directed and (format == "metis" or _SYMMETRIC.match("\n".join(sample.lines[:5]))):
        raise InputError(
            f"{location} declares an undirected graph, so the order of an edge's ends means "
            "nothing. Leave out --directed."
        )
    if format in ("mtx", "metis"):
        if location.is_folder():
            raise InputError(f"{location} is a folder, but a {format} graph is one file. Name it.")
        return (MatrixMarket if format == "mtx" else Metis)(sample, options.columns)
    delimiter = options.delimiter or ("tab" if format == "tsv" else None)
    delimiter = None if delimiter is None else parse_delimiter(delimiter)
    return TextEdges(location, sample, options.columns, delimiter, options.header)


def _first_part(location: Location) -> Location:
    if not location.exists():
        raise InputError(f"{location} does not exist. Check the path.")
    if not location.is_folder() and location.name.startswith(("_", ".")):
        raise InputError(f"Spark skips {location}, as its name starts with _ or a dot. Rename it.")
    if not location.is_folder() and ":" in location.name:
        raise InputError(f"Spark cannot open {location}, as its name has a colon. Rename it.")
    files = location.data_files()
    if not files:
        raise InputError(f"The folder {location} holds no data files. Check the path.")
    return next((file for file in files if read_head(file, 1)), files[0])


def _is_parquet(file: Location) -> bool:
    head = read_head(file, 64)
    return head.startswith(PARQUET_MAGIC) and re.search(rb"[\x00-\x08\x15]", head) is not None


def _table_sample(file: Location) -> Sample:
    sample = text_sample(file)
    start = "\n".join(sample.lines[:5]).lstrip()
    for signature, kind, fix in _UNSUPPORTED:
        if re.match(signature, start, re.IGNORECASE):
            raise InputError(f"{file} is {kind}, which hlp-spark does not read. {fix}")
    return sample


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

    def typed(table: Rows) -> DataFrame:
        if not isinstance(table, TextTable):
            return table
        if not integers:
            return table.frame
        ids = id_roles(table.frame.columns)
        return table.frame.withColumns({role: F.col(role).cast("long") for role in ids})

    return [typed(table) for table in tables]


def _warn_of_strays(text: TextTable) -> None:
    """A few words among numbers are more often a total or a second header than ids."""
    strays = text.lines - text.integers
    if 0 < strays < text.integers:
        example = tuple(text.frame.where(~has_integer_ids(text.frame.columns)).take(1)[0])
        log.warning(
            "Most ids are plain integers, but not in %s, such as %s, so all ids are kept as text. "
            "Remove such rows if they are not data.",
            counted(strays, "row"),
            shown(example),
        )
