"""Edge and node tables as delimited text."""

import re
from dataclasses import replace

import narwhals as nw

from hlp_spark.backends.frames import count_rows
from hlp_spark.backends.interface import Backend
from hlp_spark.cleaning.composite_ids import parts_in
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.column_names import is_numbering
from hlp_spark.reading.columns import id_positions, names_at
from hlp_spark.reading.ends import chosen_columns
from hlp_spark.reading.preview import Preview
from hlp_spark.reading.source import Contents, ReadOptions, described, refuse_direction
from hlp_spark.reading.text import decimals, lookalikes
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.delimiters import parse_delimiter, split
from hlp_spark.reading.text.dialect import edge_dialect, node_dialect
from hlp_spark.reading.text.header_groups import HeaderGroups
from hlp_spark.reading.text.sample import SAMPLE_ROWS, is_bare_comment, is_comment
from hlp_spark.reading.text.text_table import TextTable, is_integral

_KONECT = re.compile(r"\s*%\s*(sym|bip)\b")
_ID_SPACE = re.compile(r":(?:START|END)_ID\((.*)\)")


class TextEdges:
    """A table of edges. Making one tells its dialect and its columns from a sample."""

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self._text, sample = text, text.sample()
        given = options.delimiter or ("tab" if options.format == "tsv" else None)
        delimiter = None if given is None else parse_delimiter(given)
        self.dialect = dialect = edge_dialect(
            sample, options.columns, delimiter, options.header, options.quotes
        )
        names, width = dialect.names or [], dialect.width
        skipped, lines = {dialect.header, *dialect.preamble}, dialect.quoting.applied(sample).lines
        lines = [line for line in lines if line not in skipped]
        is_whole = sample.complete and len(lines) <= SAMPLE_ROWS
        rows = (split(line, dialect.delimiter) for line in lines)
        self._rows = [row for row in rows if len(row) == width > 0]
        self._is_guessed = options.header is None and not names and options.columns.src is None
        self._positions, self._columns = {"src": 0, "dst": 1}, ""
        if options.of_edges and options.header is None and options.columns.src is None:
            lookalikes.check_rows(text, dialect, self._rows[:SAMPLE_ROWS], complete=is_whole)
        if width:
            self._choose_columns(options)
        elif options.columns.weight:  # there are no rows, and so no columns to choose from
            self._positions["weight"] = 2
        lookalikes.refuse_partitioned(text, options.columns, names)
        if options.quotes and options.of_edges:
            lookalikes.check_quotes(text, dialect, lines, [self._positions[end] for end in ENDS])
        if {"_id", "_start", "_end"} <= set(names) and names[self._positions["src"]] == "_start":
            self._positions["id"] = names.index("_id")
        if options.directed and (place := _direction_column(names, self._rows)) is not None:
            self._positions["direction"] = place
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

    def _choose_columns(self, options: ReadOptions) -> None:
        input, dialect = self._text.input, self.dialect
        names, width = dialect.names, dialect.width
        is_comment_too = is_comment if dialect.marks_are_comments else is_bare_comment
        rows = [row for row in self._rows[:SAMPLE_ROWS] if any(row) and not is_comment_too(row[0])]
        # Beside a header of 0, 1, 2 that the user did not mention, --src 1 is a position.
        by_place = options.header is None and is_numbering(names or []) and (names or [])[0] == "0"
        preview = Preview(str(input), names, width, lambda: rows, dialect.delimiter, by_place)
        self._positions = chosen_columns(preview, options, input.warn)
        self._columns = described(options.columns, names, width, self._positions)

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
        if "direction" in self._positions:
            table = _undirected_both_ways(table)
        names = names_at(self.dialect.names or None, self._positions)
        return Contents(table, None, self._is_bipartite, names, self._columns)


class TextNodes:
    """A table of nodes. The `edges`, if they are text too, help to tell its dialect."""

    def __init__(self, text: Text, options: ReadOptions, edges: object, has_text_ids: bool) -> None:
        id, delimiter, known = options.id, ",", set[str]()
        if isinstance(edges, TextEdges):
            delimiter, known = edges.dialect.delimiter, edges.sampled_ids()
        dialect = node_dialect(text.sample(), id, delimiter, known, has_text_ids, options.quotes)
        places = id_positions(id if dialect.width else None, dialect.names, dialect.width)
        self._header_groups = HeaderGroups(text, dialect, places)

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


def _direction_column(names: list[str], rows: list[list[str]]) -> int | None:
    """Return the place of the column in which Gephi says whether each edge is directed."""
    for place in (place for place, name in enumerate(names) if name.casefold() == "type"):
        if {row[place].casefold() for row in rows} & {"directed", "undirected"}:
            return place
    return None


def _undirected_both_ways(table: TextTable) -> TextTable:
    src, dst = (parts_in(table.rows.columns, end) for end in ENDS)
    pairs = zip(src + dst, dst + src, strict=True)
    swapped = {end + kind: other + kind for end, other in pairs for kind in ("", "_long")}
    rows = table.rows.filter(nw.col("direction").str.to_lowercase() == "undirected")
    rows = rows.with_columns(**swapped)
    both = table + TextTable(
        rows, count_rows(rows), count_rows(rows.filter(is_integral(src + dst)))
    )
    return replace(both, rows=both.rows.drop("direction"))
