"""From the inputs that a user names to rows, with one type for the ids."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import narwhals as nw

from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import first_rows, schema_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.locations import Location
from hlp_spark.backends.paths import locate
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import is_number
from hlp_spark.cleaning.composite_ids import ROLES, part_columns, parts_in
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import counted, shown
from hlp_spark.logs import log
from hlp_spark.reading.columnar.reader import COLUMNAR_FORMATS
from hlp_spark.reading.files.input_path import Input
from hlp_spark.reading.files.workbooks import EDGE_SHEETS, NODE_SHEETS
from hlp_spark.reading.formats import FILE_FORMATS, edge_source, node_source
from hlp_spark.reading.source import NAMED, ReadOptions, ReadRows
from hlp_spark.reading.text.text_table import TextTable
from hlp_spark.system.sessions import Session


@dataclass(frozen=True)
class GraphRows:
    """The rows (src, dst[, weight]); the node table's ids; those that the edges' file declares."""

    edges: Frame
    listed: Frame | None
    declared: Frame | None
    bipartite: bool
    names: dict[str, str]
    is_text: bool


class GraphFiles:
    """The edges and an optional node table. Making one checks them; local files need no `spark`."""

    def __init__(
        self, edges: str, nodes: str | None, options: ReadOptions, spark: Session | None
    ) -> None:
        self.locations: list[Location] = []
        self._options, sheets = options, EDGE_SHEETS if options.of_edges else NODE_SHEETS
        self._inputs = [_found(edges, options.format, spark, self.locations, sheets)]
        self._edges = edge_source(self._inputs[0], options)
        self._nodes = None
        if nodes is not None:
            format = options.format if options.format in NAMED else None
            self._inputs.append(_found(nodes, format, spark, self.locations, NODE_SHEETS))
            self._nodes = node_source(self._inputs[1], options, self._edges)

    def read(self, backend: Backend, report: InputReport, *, as_text: bool = False) -> GraphRows:
        """With `as_text`, a text file's ids stay text even if all of them are integers."""
        log.info("Reading %s as %s", self._inputs[0], self._edges.description)
        with _warnings_reported(self._inputs, report), self.unchanged():
            with backend.damage_reported(self._inputs[0]):
                contents = self._edges.read(backend, report)
            if self._options.of_edges and contents.columns:
                log.info("%s", contents.columns)
            tables = [_without(contents.edges, self._options.null)]
            if self._nodes is not None:
                with backend.damage_reported(self._inputs[1]):
                    tables.append(self._nodes.rows(backend, report))
        edges, *listed = _as_text(tables) if as_text else _typed(tables, report)
        nodes = next(iter(listed), None), contents.nodes
        return GraphRows(
            edges, *nodes, contents.bipartite, contents.names, isinstance(tables[0], TextTable)
        )

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Raise InputError after the block if a file has changed since it was listed."""
        try:
            yield
        finally:
            for input in (input for input in self._inputs if isinstance(input, Input)):
                input.check_unchanged()


class NodeFile:
    """A table of node ids that comes without edges. Making one checks it, as `GraphFiles` does.

    With `as_text`, the graph's ids are text, so a text file's stay so even if all are integers.
    """

    def __init__(
        self, path: str, options: ReadOptions, spark: Session | None, *, as_text: bool
    ) -> None:
        self._as_text = as_text
        self.locations: list[Location] = []
        format = options.format if options.format in NAMED else None
        self._input = _found(path, format, spark, self.locations, NODE_SHEETS)
        self._nodes = node_source(self._input, options, None, has_text_ids=as_text)

    def read(self, backend: Backend, report: InputReport) -> Frame:
        """Return the column id."""
        with _warnings_reported([self._input], report), backend.damage_reported(self._input):
            tables = [self._nodes.rows(backend, report)]
        return (_as_text(tables) if self._as_text else _typed(tables, report))[0]


def _found(
    name: str,
    format: str | None,
    spark: Session | None,
    locations: list[Location],
    sheets: Sequence[str],
) -> Input | str:
    """Return an input's files, or its name if Spark is to find it; and add to the `locations`."""
    if format in (None, *FILE_FORMATS):
        input = Input(locate(name, spark), sheets, into_tables=format in COLUMNAR_FORMATS)
        locations += input.matches
        return input
    if format not in NAMED and ":/" not in name:
        locations.append(locate(name, spark))
    return name


@contextmanager
def _warnings_reported(inputs: Sequence[Input | str], report: InputReport) -> Iterator[None]:
    try:
        yield
    finally:  # a warning may explain an error
        for input in (input for input in inputs if isinstance(input, Input)):
            report.warn(*input.warnings)


def _without(rows: ReadRows, null: str | None) -> ReadRows:
    """Turn each end that is spelt as `null` into a missing one."""
    if null is None:
        return rows
    if isinstance(rows, TextTable):
        return rows.without(null)
    for end in [part for role in ENDS for part in parts_in(rows.columns, role)]:
        rows = as_text(rows.with_columns(spelt=nw.col(end)), "spelt")
        rows = rows.with_columns(nw.when(nw.col("spelt") != null).then(end).alias(end))
    return rows.drop("spelt")


def _typed(tables: list[ReadRows], report: InputReport) -> list[Frame]:
    """Make text ids longs if all are whole numbers, and no typed table says otherwise.

    If an id has several columns, each of its parts gets a type of its own.
    """
    texts = [table for table in tables if isinstance(table, TextTable)]
    others = [
        one for table in tables if not isinstance(table, TextTable) for one in schema_of(table)
    ]
    count = max(len(parts_in(_as_text(tables)[0].columns, role)) for role in ROLES)
    integers = []
    for columns in map(part_columns, range(1, count + 1)):
        if all(is_number(field.type) for field in others if field.name in columns):
            checks = [text.has_whole_numbers(columns) for text in texts]
            if all(is_whole for is_whole, _ in checks):
                report.warn(*(warning for _, warnings in checks for warning in warnings))
                integers += columns
    for text in texts if count == 1 and not integers else []:
        # A few words among numbers are more often a total or a second header than ids.
        if 0 < (strays := text.lines - text.integers) < text.integers:
            example = shown(tuple(first_rows(text.strays(), 1)[0].values()))
            report.warn(
                f"Most ids are plain integers, but not in {counted(strays, 'row')}, such as "
                f"{example}, so all ids are kept as text. Remove such rows if they are not data."
            )
    return [one.typed(integers) if isinstance(one, TextTable) else one for one in tables]


def _as_text(tables: list[ReadRows]) -> list[Frame]:
    return [table.as_text() if isinstance(table, TextTable) else table for table in tables]
