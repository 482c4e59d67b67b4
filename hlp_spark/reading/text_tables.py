"""Edge and node tables as delimited text."""

import re
from dataclasses import replace

from pyspark.sql import functions as F

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log
from hlp_spark.reading import decimals
from hlp_spark.reading.columns import id_position
from hlp_spark.reading.delimited import read_table
from hlp_spark.reading.dialect import edge_dialect, is_integer, node_dialect, parse_delimiter, split
from hlp_spark.reading.lines import TextTable
from hlp_spark.reading.source import Contents, ReadOptions, refuse_direction
from hlp_spark.reading.text import Text
from hlp_spark.spark.scratch import Scratch

_KONECT = re.compile(r"\s*%\s*(sym|bip)\b")
_ID_SPACE = re.compile(r":(?:START|END)_ID\((.*)\)")


class TextEdges:
    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, sample = text, text.sample()
        given = options.delimiter or ("tab" if options.format == "tsv" else None)
        delimiter = None if given is None else parse_delimiter(given)
        self.dialect = dialect = edge_dialect(sample, options.columns, delimiter, options.header)
        names = dialect.names or []
        skipped = {dialect.header, *dialect.preamble}
        rows = (split(line, dialect.delimiter) for line in sample.lines if line not in skipped)
        self._rows = [row for row in rows if len(row) == dialect.width > 0]
        self._is_guessed = options.header is None and not names and options.columns.src is None

        if dialect.width == 0:  # no rows, and so no columns to choose from
            self._positions = {"src": 0, "dst": 1} | (
                {"weight": 2} if options.columns.weight else {}
            )
        else:
            self._positions = options.columns.positions(dialect.names, dialect.width)
        if {"_id", "_start", "_end"} <= set(names) and names[self._positions["src"]] == "_start":
            self._positions["id"] = names.index("_id")
        if self._is_guessed and sample.complete:
            _refuse_adjacency(text, self._rows)

        konect = _KONECT.match("".join(dialect.preamble[:1]))
        if konect and konect[1] == "sym":
            refuse_direction(text.input, options)
        spaces = {space for name in names for space in _ID_SPACE.findall(name)}
        self._is_bipartite = len(spaces) > 1 or bool(konect and konect[1] == "bip")
        self._decimal = options.decimal
        if self._decimal is None and "weight" in self._positions:
            weights = [row[self._positions["weight"]] for row in self._rows]
            self._decimal = decimals.detected_mark(text.input, weights, dialect.delimiter)
        notes = [" and decimal commas"] * (self._decimal == "comma") + [
            ", bipartite"
        ] * self._is_bipartite
        self.description = text.describe(f"{dialect}{''.join(notes)}")

    def sampled_ids(self) -> set[str]:
        return {row[self._positions[end]] for row in self._rows for end in ("src", "dst")}

    def read(self, scratch: Scratch, bad_rows: BadRows) -> Contents:
        table = read_table(self._text, self.dialect, self._positions, scratch, bad_rows)
        if self._is_guessed and self.dialect.width == 2 and self._rows:
            _refuse_size_line(self._text, self._rows, table.lines)
        if self._decimal is not None and "weight" in self._positions:
            weight = decimals.with_point(F.col("weight"), self._decimal)
            table = replace(table, rows=table.rows.withColumn("weight", weight))
        if "id" in self._positions:
            table = _nodes_as_loops(table)
        return Contents(table, bipartite=self._is_bipartite)


class TextNodes:
    def __init__(self, text: Text, edges: object) -> None:
        self._text = text
        if isinstance(edges, TextEdges):
            self._dialect = node_dialect(
                text.sample(), edges.dialect.delimiter, edges.sampled_ids()
            )
        else:
            self._dialect = node_dialect(text.sample(), ",", ())

    def rows(self, scratch: Scratch, bad_rows: BadRows) -> TextTable:
        positions = {"id": id_position(self._dialect.names)}
        return read_table(self._text, self._dialect, positions, scratch, bad_rows)


def _nodes_as_loops(table: TextTable) -> TextTable:
    """Neo4j's APOC export lists nodes and relationships in one table. A self-loop keeps a node."""
    is_node = F.expr("coalesce(src, dst) IS NULL AND coalesce(src_long, dst_long) IS NULL")
    columns = {
        end + kind: F.when(is_node, F.col("id" + kind)).otherwise(F.col(end + kind))
        for end in ("src", "dst")
        for kind in ("", "_long")
    }
    if "weight" in table.rows.columns:
        columns["weight"] = F.when(is_node, "0").otherwise(F.col("weight"))
    return replace(table, rows=table.rows.withColumns(columns).drop("id", "id_long"))


def _refuse_adjacency(text: Text, rows: list[list[str]]) -> None:
    """Lists of equal length, and matrices, would pass for edges with further columns."""
    if len(rows) < 3 or len(rows[0]) < 3:
        return
    lists = {node: set(others) for node, *others in rows}
    is_lists = len(lists) == len(rows) and all(
        node != other and node in lists.get(other, ()) for node in lists for other in lists[node]
    )
    is_matrix = len(rows) == len(rows[0]) and all(set(row) <= {"0", "1"} for row in rows)
    if is_matrix or (is_lists and all(len(lists[row[0]]) == len(row) - 1 for row in rows)):
        raise InputError(
            f"{text.input} looks like an adjacency {'matrix' if is_matrix else 'list'}. Save it "
            "with one edge a line or, if it has that already, add --no-header."
        )


def _refuse_size_line(text: Text, rows: list[list[str]], lines: int) -> None:
    """A first line of 'nodes edges' would pass for an edge."""
    if not all(is_integer(field) and len(field) < 20 for field in rows[0]):
        return
    nodes, edges = map(int, rows[0])
    ids = {field for row in rows[1:] for field in row}
    if edges != lines - 1 or not ids or len(ids) > nodes:
        return
    doubt = (
        f"The first row of {text.input}, {shown(' '.join(rows[0]))}, may be an edge or the numbers "
        "of nodes and edges. Add --header to skip it, or --no-header to keep it."
    )
    if edges > 2:
        raise InputError(doubt)
    log.warning("%s It is read as an edge.", doubt)
