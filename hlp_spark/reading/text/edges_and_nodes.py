"""Edge and node tables as delimited text."""

import re
from dataclasses import replace

import narwhals as nw

from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Choice, id_position, is_numbering, names_at
from hlp_spark.reading.source import Contents, ReadOptions, refuse_direction
from hlp_spark.reading.text import decimals, lookalikes
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import parse_delimiter, split
from hlp_spark.reading.text.dialect import edge_dialect, node_dialect
from hlp_spark.reading.text.header_groups import HeaderGroups
from hlp_spark.reading.text.text_table import TextTable

_KONECT = re.compile(r"\s*%\s*(sym|bip)\b")
_ID_SPACE = re.compile(r":(?:START|END)_ID\((.*)\)")


class TextEdges:
    """A table of edges. Making one tells its dialect and its columns from a sample."""

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, sample = text, text.sample()
        given = options.delimiter or ("tab" if options.format == "tsv" else None)
        delimiter = None if given is None else parse_delimiter(given)
        self.dialect = dialect = edge_dialect(sample, options.columns, delimiter, options.header)
        names = dialect.names or []
        skipped, lines = {dialect.header, *dialect.preamble}, dialect.quoting.applied(sample).lines
        rows = (split(line, dialect.delimiter) for line in lines if line not in skipped)
        self._rows = [row for row in rows if len(row) == dialect.width > 0]
        self._is_guessed = options.header is None and not names and options.columns.src is None

        if dialect.width == 0:  # no rows, and so no columns to choose from
            self._positions = {"src": 0, "dst": 1} | (
                {"weight": 2} if options.columns.weight else {}
            )
        else:
            columns = options.columns
            # Beside a header of 0, 1, 2 that the user did not mention, --src 1 is a position.
            by_place = options.header is None and is_numbering(names) and names[0] == "0"
            by_place &= columns.src is not None and "0" not in (columns.src, columns.dst)
            self._positions = columns.positions(None if by_place else dialect.names, dialect.width)
        lookalikes.refuse_partitioned(text, options.columns, names)
        if {"_id", "_start", "_end"} <= set(names) and names[self._positions["src"]] == "_start":
            self._positions["id"] = names.index("_id")
        if self._is_guessed:
            lookalikes.check_rows(text, self._rows, dialect.delimiter, complete=sample.complete)
        self._header_groups = HeaderGroups(text, dialect, self._positions)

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

    def read(self, backend: Backend, report: InputReport) -> Contents:
        table = self._header_groups.read(backend, report)
        if self._is_guessed and self.dialect.width == 2 and self._rows:
            lookalikes.check_size_line(self._text, self._rows, table.lines)
        if self._decimal is not None and "weight" in self._positions:
            table = replace(table, rows=decimals.with_point(table.rows, self._decimal))
        if "id" in self._positions:
            table = _nodes_as_loops(table)
        names = names_at(self.dialect.names or None, self._positions)
        return Contents(table, bipartite=self._is_bipartite, names=names)


class TextNodes:
    """A table of nodes. The `edges`, if they are text too, help to tell its dialect."""

    def __init__(self, text: Text, id: Choice, edges: object, has_text_ids: bool = False) -> None:
        if isinstance(edges, TextEdges):
            dialect = node_dialect(text.sample(), id, edges.dialect.delimiter, edges.sampled_ids())
        else:
            dialect = node_dialect(text.sample(), id, ",", (), has_text_ids)
        place = id_position(id if dialect.width else None, dialect.names, dialect.width)
        self._header_groups = HeaderGroups(text, dialect, {"id": place})

    def rows(self, backend: Backend, report: InputReport) -> TextTable:
        return self._header_groups.read(backend, report)


def _nodes_as_loops(table: TextTable) -> TextTable:
    """Neo4j's APOC export lists nodes and relationships in one table. A self-loop keeps a node."""
    names = {end + kind: "id" + kind for end in ("src", "dst") for kind in ("", "_long")}
    is_node = nw.all_horizontal(nw.col(*names).is_null(), ignore_nulls=False)
    columns = {end: nw.when(is_node).then(id).otherwise(end) for end, id in names.items()}
    if "weight" in table.rows.columns:
        columns["weight"] = nw.when(is_node).then(nw.lit("0")).otherwise("weight")
    return replace(table, rows=table.rows.with_columns(**columns).drop("id", "id_long"))
