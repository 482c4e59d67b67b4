"""The tables that a Python caller gives, and gets back: Spark, pandas, Polars and Arrow.

A networkx graph and a GraphFrame stand for a table of edges and a table of nodes. None of these
libraries is imported here, as whoever has such a table has done that already.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import pyarrow as pa

from hlp_spark.backends.arrow.casts import to_portable
from hlp_spark.backends.frames import by_position
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log
from hlp_spark.reading.columns import Choice, in_use, names_at, typed_id_positions
from hlp_spark.reading.ends import chosen_columns
from hlp_spark.reading.labels import LabelColumns
from hlp_spark.reading.node_table import NodeRows
from hlp_spark.reading.preview import Preview, TextRows, rows_of_columns, rows_of_dataframe
from hlp_spark.reading.source import ReadOptions, refuse_direction
from hlp_spark.reading.text.sample import SAMPLE_ROWS
from hlp_spark.system.sessions import Session

Kind = Literal["spark", "pandas", "polars", "arrow"]


@dataclass(frozen=True)
class UserTable:
    """One of the caller's tables. Only the columns that are selected get converted.

    Attributes:
        select: Returns the columns at some positions, under their keys' names.
        first_rows: Returns the rows of a `Preview`.
        session: The session of a Spark DataFrame.
    """

    name: str
    kind: Kind
    columns: list[str]
    select: Callable[[Mapping[str, int]], Rows]
    first_rows: Callable[[], TextRows]
    session: Session | None = None

    def edges(self, options: ReadOptions, report: InputReport) -> tuple[Rows, dict[str, str]]:
        """Return the columns src, dst and any weight; and the names that they had."""
        names, width = self.columns, len(self.columns)
        preview = Preview(self.name, names, width, self.first_rows)
        positions = chosen_columns(preview, options, report.warn)
        log.info("%s", in_use(names, positions))
        if (unused := options.columns.unused_weight(names, width, positions)) is not None:
            log.warning(
                "The column %s is not used, so each edge weighs 1. If it holds weights, pass "
                "weight=%s.",
                *[shown(unused)] * 2,
            )
        return self.select(positions), names_at(names, positions)

    def ids(self, id: Choice) -> Rows:
        return self.select(typed_id_positions(id, self.columns))

    def attributes(self, id: Choice) -> NodeRows:
        """Return the ids, with all other columns."""
        ids = typed_id_positions(id, self.columns)
        return NodeRows.of(self.select, self.columns, ids, self.name)

    def labels(self, columns: LabelColumns) -> Rows:
        """Return the column id, and the one that `columns.label` names."""
        found = columns.positions(self.columns, len(self.columns))
        return self.select({name: found[role] for role, name in columns.renamed(found).items()})


def user_tables(given: Mapping[str, Any], graph: str, options: ReadOptions) -> dict[str, UserTable]:
    """Check the arguments that are not None.

    The one named `graph` may also be a whole graph, whose nodes then stand in for `nodes`.
    """
    tables, whole = dict(given), given[graph]
    if _library(whole, "networkx"):
        tables[graph], nodes = _of_networkx(whole, graph, options)
    elif not _is_table(whole) and hasattr(whole, "vertices") and hasattr(whole, "edges"):
        tables[graph], nodes = whole.edges, whole.vertices
    else:
        nodes = None
    tables["nodes"] = nodes if tables["nodes"] is None else tables["nodes"]
    return {name: user_table(name, one) for name, one in tables.items() if one is not None}


def session_of(tables: Mapping[str, UserTable]) -> Session | None:
    return next((one.session for one in tables.values() if one.session is not None), None)


def converted(frame: Frame, kind: Kind) -> Any:
    """Return a whole frame as the caller's kind of table. It is Spark's only if that kind is."""
    rows = frame.to_native()
    if kind == "polars":
        import polars

        return polars.from_arrow(rows)
    if kind != "pandas":
        return rows
    import pandas as pd

    table = rows.to_pandas()
    for name in rows.column_names:  # as floats, integers beside a null could lose digits
        if pa.types.is_integer(kind := rows[name].type) and rows[name].null_count:
            nullable = pd.api.types.pandas_dtype(str(kind).capitalize())
            table[name] = nullable.__from_arrow__(rows[name])
    return table


def user_table(name: str, table: Any) -> UserTable:
    """Raise InputError unless the argument of this `name` is a table."""
    if isinstance(table, UserTable):
        return table
    if not _is_table(table):
        raise InputError(
            f"{name} must be a Spark, pandas or Polars DataFrame or an Arrow table, not "
            f"{type(table).__name__}."
        )
    if _library(table, "pyspark"):
        if table.isStreaming:
            raise InputError(
                f"{name} is a streaming DataFrame, but a graph is read whole. Call "
                "Hierarchy.update on each batch, in writeStream.foreachBatch."
            )
        select, rows = partial(by_position, table), partial(rows_of_dataframe, table)
        return UserTable(name, "spark", table.columns, select, rows, table.sparkSession)
    if _library(table, "pandas"):
        names = list(map(str, table.columns))
        return _in_memory("pandas", name, names, lambda at, rows: pa.array(table.iloc[rows, at]))
    if _library(table, "polars"):
        return _in_memory(
            "polars", name, table.columns, lambda at, rows: table.to_series(at)[rows].to_arrow()
        )
    return _in_memory("arrow", name, table.schema.names, lambda at, rows: table.column(at)[rows])


def _in_memory(
    kind: Kind, name: str, names: list[str], column: Callable[[int, slice], Any]
) -> UserTable:
    """`column` returns a slice of the column at a position as Arrow values."""

    def values(place: int) -> Any:
        try:
            return to_portable(column(place, slice(None)))
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(
                f"The column {shown(names[place])} of {name} cannot be read ({str(error)[:200]}). "
                "Make its values all numbers, or all text."
            ) from error

    def select(positions: Mapping[str, int]) -> pa.Table:
        return pa.table({role: values(place) for role, place in positions.items()})

    heads = [partial(column, place, slice(SAMPLE_ROWS)) for place in range(len(names))]
    return UserTable(name, kind, names, select, partial(rows_of_columns, heads))


def _of_networkx(graph: Any, name: str, options: ReadOptions) -> tuple[UserTable, UserTable]:
    """The edges' attributes follow their two ends. As in networkx, a missing weight is 1."""
    if not graph.is_directed():
        refuse_direction(name, options)
    if options.bipartite:
        raise InputError(
            "The nodes of a networkx graph are all different already. Leave out bipartite."
        )
    if any(isinstance(node, tuple | frozenset) for node in graph):
        raise InputError(
            f"The nodes of {name} must be numbers or text. Rename them with "
            "networkx.convert_node_labels_to_integers or networkx.relabel_nodes."
        )
    edges = list(graph.edges(data=True))
    keys = list(
        {key: None for *_, attributes in edges for key in attributes if key not in ("src", "dst")}
    )

    def column(place: int, rows: slice) -> pa.Array:
        return pa.array(
            [one[place] if place < 2 else one[2].get(keys[place - 2], 1) for one in edges[rows]]
        )

    nodes = _in_memory("pandas", name, ["id"], lambda *_: pa.array(list(graph)))
    return _in_memory("pandas", name, ["src", "dst", *map(str, keys)], column), nodes


def _is_table(value: object) -> bool:
    is_frame = any(one.__name__ == "DataFrame" for one in type(value).__mro__)
    is_known = any(_library(value, name) for name in ("pyspark.sql", "pandas", "polars"))
    return (is_frame and is_known) or isinstance(value, pa.Table | pa.RecordBatch)


def _library(value: object, name: str) -> bool:
    """Whether a value's class, or one that it extends, is from this library."""
    return any(f"{one.__module__}.".startswith(f"{name}.") for one in type(value).__mro__)
