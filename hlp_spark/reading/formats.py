"""Pick the reader for an input, from its content unless the user names a format."""

import re
from contextlib import suppress
from dataclasses import replace

from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.footers import UnknownFooterError
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS, Columnar
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.files.listing import table_above
from hlp_spark.reading.files.unpacking import LARGEST_DOCUMENT, unpacks_to_more
from hlp_spark.reading.graph_formats import edge_lists, matrix, node_link
from hlp_spark.reading.graph_formats.document import PARSERS, Document, Parser
from hlp_spark.reading.graph_formats.matrix_market import MatrixMarket, is_matrix_market
from hlp_spark.reading.graph_formats.metis import Metis, is_metis
from hlp_spark.reading.source import ReadOptions, Source
from hlp_spark.reading.spark_sources import SparkSource
from hlp_spark.reading.text import lookalikes
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.edges_and_nodes import TextEdges, TextNodes
from hlp_spark.reading.text.json_lines import JsonLines
from hlp_spark.reading.text.sample import SAMPLE_ROWS, Sample

_TEXT = ("csv", "tsv", "edgelist", "json", "mtx", "metis", *PARSERS)
FILE_FORMATS = ("parquet", "orc", *_TEXT, "xlsx")

_BINARY_SIGNS = {
    "parquet": rb"(?s)PAR1.*[\x00-\x08\x15]",
    "orc": rb"(?s)ORC.*[\x00-\x08]",
    "avro": rb"Obj\x01",
}
_SIGNS = {
    "graphml": r"<(\?xml|!--|!doctype)(?s:.*)<graphml\b|<graphml\b",
    "gexf": r"<(\?xml|!--)(?s:.*)<gexf\b|<gexf\b",
    "json": r'\{\s*["}]',
    "gml": r'(#.*\n|\n)*[ \t]*(Creator\s+"|graph\s*\[)',
    "pajek": r"([%#].*\n|\n)*[ \t]*\*(vertices|network)\s",
}
_UNSUPPORTED = {
    "XGMML": r"<\?xml(?s:.*)xgmml",
    "XML or HTML, but neither GraphML nor GEXF": r"<(\?xml|!doctype|html)",
    "DIMACS": r"(c( .*)?\n|\n)*p +[a-z]+ +[0-9]+ +[0-9]+\s",
    "UCINET's DL": r"dl[\s,]+n[rc]?\s*=",
    "GUESS's GDF": r"nodedef>",
    "Netdraw's VNA": r"\*(node|tie) (data|properties)\s",
    "Tulip's TLP": r"\(tlp\s",
    "LEDA's graph format": r"(#.*\n)*leda\.graph\s",
    "graph6 or sparse6": r">>(di)?(graph|sparse)6<<",
    "a JSON array": r"\[\s*[\[{]",
    "DOT": r"(strict\s+)?(di)?graph\b[^\n]*\{",
}


def edge_source(input: Input | str, options: ReadOptions) -> Source:
    """`input` is the user's own words where the format is not one of `FILE_FORMATS`."""
    format = options.format
    if isinstance(input, str):
        return SparkSource(input, str(format), options)
    found = binary_format(input, format)
    if found is not None and format not in (None, found):
        raise InputError(f"{input} is {found}, not {format}. Leave out --format.")
    if found in COLUMNAR_FORMATS and not options.spark_options:
        with suppress(UnknownFooterError):
            return Columnar(input, found, options, of_nodes=False)
    if found is not None:
        return SparkSource(input, found, options)
    if format not in (None, "xlsx", *_TEXT):
        raise InputError(f"{input} is not {format}. Leave out --format to have it detected.")
    if options.spark_options:
        raise InputError(f"{input} is text, which --read-option does not apply to. Leave it out.")

    text = Text(input, options.encoding, options.skip_lines)
    if format in (None, "xlsx") and (detected := _detected(text, options)) is not None:
        if not isinstance(detected, str):
            return Document(text, detected, options)
        format = detected
    if format in PARSERS:
        return Document(text, PARSERS[format], options)
    if format == "json":
        return JsonLines(text, options, of_nodes=False)
    if format == "mtx":
        return MatrixMarket(text, options)
    return Metis(text, options) if format == "metis" else TextEdges(text, options)


def node_source(
    input: Input | str, options: ReadOptions, edges: Source | None, *, has_text_ids: bool = False
) -> SparkSource | Columnar | JsonLines | TextNodes:
    if isinstance(input, str):
        return SparkSource(input, str(options.format), options)
    found = binary_format(input, None)
    if found in COLUMNAR_FORMATS:
        with suppress(UnknownFooterError):
            return Columnar(input, found, options, of_nodes=True)
    if found is not None:
        return SparkSource(input, found, replace(options, spark_options={}))
    text = Text(input, options.encoding)
    format = signed_format(text)
    if format in PARSERS:
        raise InputError(f"{input} is a graph in {format}. Give --nodes a table of ids.")
    if format == "json":
        return JsonLines(text, options, of_nodes=True)
    return TextNodes(text, options, edges, has_text_ids)


def binary_format(input: Input, given: str | None) -> str | None:
    """A table's folder holds superseded files too, so it is plain Parquet only if `given` so."""
    start = b""
    if given in COLUMNAR_FORMATS or not input.tables:
        start = next((file.start[:64] for file in input.files() if file.start), b"")
    elif [input.tables[0][0].uri] == [match.uri for match in input.matches]:
        return input.tables[0][1]
    found = next((name for name, sign in _BINARY_SIGNS.items() if re.match(sign, start)), None)
    table = input.tables[0] if input.tables else found and table_above(input.matches[0])
    if not table:
        return found
    folder, format = table
    warning = f"{input} has files of the {format.title()} table {folder}, which may be superseded."
    is_one_file = input.matches == [input.path] and not input.path.is_folder()
    if given not in COLUMNAR_FORMATS and not is_one_file:
        raise InputError(
            f"{warning} Give that table's own folder, or filter it in Spark and call detect. To "
            f"read every file all the same, add --format {found or 'parquet'}."
        )
    input.warn(f"{warning} They are read all the same.")
    return found


def _detected(text: Text, options: ReadOptions) -> str | Parser | None:
    """Return a format's name, the parser of one that has none, or None for a delimited table."""
    is_open = options.delimiter is None and options.header is None
    if is_open and (format := signed_format(text)):
        return format
    sample, could_be_graph = text.sample(), options.of_edges and options.columns.src is None
    if is_open and (is_matrix_market(sample) or is_metis(sample)):
        return "mtx" if is_matrix_market(sample) else "metis"
    if could_be_graph and options.header is not False and matrix.has_names_both_ways(sample):
        return "matrix"
    if not is_open or not could_be_graph:
        return None
    if edge_lists.is_sif(sample):
        return "sif"
    if _is_lgl(sample):
        raise _unsupported(text, "in igraph's LGL format")
    found: Parser | None = None
    if edge_lists.has_dictionaries(sample):
        found = "networkx's list of edges", edge_lists.parse_dictionaries
    elif options.columns.weight is None and edge_lists.has_optional_weights(sample):
        found = "a list of edges with optional weights", edge_lists.parse_optional_weights
    if found and len(text.files) == 1 and not unpacks_to_more(text.first, LARGEST_DOCUMENT):
        return found
    lookalikes.refuse_uneven_lists(sample)
    return None


def _is_lgl(sample: Sample) -> bool:
    """Each node is a line "# name", and its neighbours follow, each perhaps with a weight."""
    rows = [row for row in map(str.split, sample.lines[:SAMPLE_ROWS]) if row]
    if not rows or rows[0][0] != "#" or any(len(row) > 2 for row in rows):
        return False
    nodes, others = {row[-1] for row in rows if row[0] == "#"}, {row[0] for row in rows}
    # Integers alone could as well be edges, in sections that are headed by a year or a number.
    could_be_edges = all(
        len(row) == 2 and all(map(str.isdigit, row)) for row in rows if row[0] != "#"
    )
    is_named = ".lgl" in sample.file.name.lower()
    return is_named or (len(nodes) > 1 and not nodes.isdisjoint(others) and not could_be_edges)


def _unsupported(text: Text, kind: str) -> InputError:
    return InputError(
        f"{text.input} is {kind}, which hlp-spark does not read. Convert it to CSV, JSON Lines or "
        "Parquet."
    )


def signed_format(text: Text) -> str | None:
    """Return the format that a file's first characters announce, if they do."""
    head = text.head(text.first).lstrip()
    if node_link.has_key(head, "elements|adjacency"):
        raise _unsupported(text, "Cytoscape's JSON or networkx's adjacency JSON")
    if node_link.has_key(head, "nodes|links|edges"):
        return "node-link"
    start = head[:20_000]
    for format, sign in _SIGNS.items():
        if re.match(sign, start, re.IGNORECASE):
            return format
    for kind, sign in _UNSUPPORTED.items():
        if re.match(sign, start, re.IGNORECASE):
            raise _unsupported(text, kind)
    return None
