"""Pick the reader for an input, from its content unless the user names a format."""

import re
from dataclasses import replace

from hlp_spark.errors import InputError
from hlp_spark.reading.inputs import Input
from hlp_spark.reading.json_lines import JsonLines
from hlp_spark.reading.matrix_market import MatrixMarket, is_matrix_market
from hlp_spark.reading.metis import Metis, is_metis
from hlp_spark.reading.source import ReadOptions, Source
from hlp_spark.reading.spark_sources import SparkSource, detected_format
from hlp_spark.reading.text import Text
from hlp_spark.reading.text_tables import TextEdges, TextNodes

_DOCUMENTS = ("gml", "graphml", "pajek")
_TEXT = ("csv", "tsv", "edgelist", "json", "mtx", "metis", *_DOCUMENTS)
FILE_FORMATS = ("parquet", "orc", *_TEXT)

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
    found = detected_format(input)
    if found is not None and format not in (None, found):
        if format == "parquet" and input.matches[0].is_folder():
            return SparkSource(input, format, options)
        raise InputError(f"{input} is {found}, not {format}. Leave out --format.")
    if found is not None:
        return SparkSource(input, found, options)
    if format not in (None, *_TEXT):
        raise InputError(f"{input} is not {format}. Leave out --format to have it detected.")
    if options.spark_options:
        raise InputError(f"{input} is text, which --read-option does not apply to. Leave it out.")

    text = Text(input, options.encoding, options.skip_lines)
    if format is None and options.delimiter is None and options.header is None:
        format = _text_format(text)
    if format in _DOCUMENTS:
        from hlp_spark.reading.documents.document import Document  # networkx is slow to import

        return Document(text, str(format), options)
    if format == "json":
        return JsonLines(text, options.columns)
    if format == "mtx":
        return MatrixMarket(text, options)
    return Metis(text, options) if format == "metis" else TextEdges(text, options)


def node_source(
    input: Input | str, options: ReadOptions, edges: Source
) -> SparkSource | JsonLines | TextNodes:
    if isinstance(input, str):
        return SparkSource(input, str(options.format), options)
    if found := detected_format(input):
        return SparkSource(input, found, replace(options, spark_options={}))
    text = Text(input, options.encoding)
    format = _signed_format(text)
    if format in _DOCUMENTS:
        raise InputError(f"{input} is a graph in {format}. Give --nodes a table of ids.")
    return JsonLines(text, None) if format == "json" else TextNodes(text, edges)


def _text_format(text: Text) -> str | None:
    if format := _signed_format(text):
        return format
    sample = text.sample()
    return "mtx" if is_matrix_market(sample) else "metis" if is_metis(sample) else None


def _signed_format(text: Text) -> str | None:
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
