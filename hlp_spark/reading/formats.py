"""Pick the reader for an input, from its content unless the user names a format."""

import re
from contextlib import suppress
from dataclasses import replace

from hlp_spark.errors import InputError
from hlp_spark.reading.columnar.footers import UnknownFooterError
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS, Columnar
from hlp_spark.reading.columns import typed_id_position
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.files.listing import table_above
from hlp_spark.reading.graph_formats.document import PARSERS, Document
from hlp_spark.reading.graph_formats.matrix_market import MatrixMarket, is_matrix_market
from hlp_spark.reading.graph_formats.metis import Metis, is_metis
from hlp_spark.reading.source import ReadOptions, Source
from hlp_spark.reading.spark_sources import SparkSource
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.edges_and_nodes import TextEdges, TextNodes
from hlp_spark.reading.text.json_lines import JsonLines

_TEXT = ("csv", "tsv", "edgelist", "json", "mtx", "metis", *PARSERS)
FILE_FORMATS = ("parquet", "orc", *_TEXT)

_BINARY_SIGNS = {
    "parquet": rb"(?s)PAR1.*[\x00-\x08\x15]",
    "orc": rb"(?s)ORC.*[\x00-\x08]",
    "avro": rb"Obj\x01",
}
_SIGNS = {
    "graphml": r"<(\?xml|!--|!doctype)(?s:.*)<graphml\b|<graphml\b",
    "json": r'\{\s*["}]',
    "gml": r'(#.*\n|\n)*[ \t]*(Creator\s+"|graph\s*\[)',
    "pajek": r"(%.*\n|\n)*[ \t]*\*(vertices|network)\s",
}
_UNSUPPORTED = {
    "XML or HTML, but not GraphML": r"<(\?xml|gexf|!doctype|html)",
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
            return Columnar(
                input, found, lambda names: options.columns.positions(names, len(names))
            )
    if found is not None:
        return SparkSource(input, found, options)
    if format not in (None, *_TEXT):
        raise InputError(f"{input} is not {format}. Leave out --format to have it detected.")
    if options.spark_options:
        raise InputError(f"{input} is text, which --read-option does not apply to. Leave it out.")

    text = Text(input, options.encoding, options.skip_lines)
    if format is None and options.delimiter is None and options.header is None:
        format = _text_format(text)
    if format in PARSERS:
        return Document(text, format, options)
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
            return Columnar(
                input, found, lambda names: {"id": typed_id_position(options.id, names)}
            )
    if found is not None:
        return SparkSource(input, found, replace(options, spark_options={}))
    text = Text(input, options.encoding)
    format = signed_format(text)
    if format in PARSERS:
        raise InputError(f"{input} is a graph in {format}. Give --nodes a table of ids.")
    if format == "json":
        return JsonLines(text, options, of_nodes=True)
    return TextNodes(text, options.id, edges, has_text_ids)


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


def _text_format(text: Text) -> str | None:
    if format := signed_format(text):
        return format
    sample = text.sample()
    return "mtx" if is_matrix_market(sample) else "metis" if is_metis(sample) else None


def signed_format(text: Text) -> str | None:
    start = text.head(text.first).lstrip()[:20_000]
    for format, sign in _SIGNS.items():
        if re.match(sign, start, re.IGNORECASE):
            return format
    for kind, sign in _UNSUPPORTED.items():
        if re.match(sign, start, re.IGNORECASE):
            raise InputError(
                f"{text.input} is {kind}, which hlp-spark does not read. Convert it to CSV, JSON "
                "Lines or Parquet."
            )
    return None
