"""Checking the tables that a user gives to an update, and casting their ids to the earlier type."""

from collections.abc import Mapping, Sequence

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import checksums, count_if
from hlp_spark.backends.columns import exact_cast, try_cast
from hlp_spark.backends.frames import first_rows, stacked, type_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, Table
from hlp_spark.backends.types import is_number, type_name
from hlp_spark.cleaning import id_warnings, ids, weights
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.pairs import log_first_edges, without_bad_rows
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.errors import InputError, shown
from hlp_spark.options import Options

COLUMNS = [*ENDS, "weight", "adding"]
_AGGREGATES = {"added": count_if(nw.col("adding")), **checksums(COLUMNS)}


def checked_edges(
    given: Mapping[str, Rows],
    id_type: pa.DataType,
    options: Options,
    report: InputReport,
    backend: Backend,
) -> Table[Frame]:
    """Return the rows of all `given` tables together, with the columns of `Change.table`.

    Each has the columns src, dst and perhaps weight. Those of the table named remove are not
    `adding`.
    """
    with backend.damage_reported("The change"):
        sources, typed = [], []
        for name, table in given.items():
            [rows] = ids.comparable([backend.scan(table)], bipartite=options.bipartite)
            rows = ids.without_blanks(rows) if report.skip else rows
            if any(type_of(rows, end) != id_type for end in ENDS):
                rows, count = backend.counted(rows)
                if count == 0:  # its types mean nothing
                    continue
                _check_ids(rows.drop_nulls(ENDS), ENDS, name, id_type, options.bipartite)
            sources.append(rows)
            rows = (
                weights.parsed(rows)
                if "weight" in rows.columns
                else rows.with_columns(weight=nw.lit(1.0))
            )
            rows = ids.cast_all(rows, ENDS, id_type).with_columns(adding=nw.lit(name != "remove"))
            typed.append(rows.select(COLUMNS))
        types = zip(COLUMNS, [id_type, id_type, pa.float64(), pa.bool_()], strict=True)
        rows = stacked(typed or [backend.scan(pa.schema(types).empty_table())])
        rows = rows if options.directed or options.bipartite else ids.in_order(rows)
        lengths = ids.length_aggregates(id_type, ENDS)
        table = without_bad_rows(rows, sources, [], report, backend, _AGGREGATES | lengths)
        log_first_edges(table.frame.select(COLUMNS[:-1]), options)
        report.warn(*id_warnings.about_nulls(backend.workspace.backend_for(table).scan(table)))
        return table


def edge_table(parts: Sequence[Rows], backend: Backend) -> Table[Frame]:
    """Store checked rows of a change, with the aggregates that a `Change` needs."""
    rows = stacked([backend.scan(part).select(COLUMNS) for part in parts])
    return backend.materialize(rows, **_AGGREGATES)


def checked_nodes(
    name: str,
    given: Rows,
    id_type: pa.DataType,
    options: Options,
    report: InputReport,
    backend: Backend,
) -> Frame | None:
    """Return the rows of a list of nodes, or None if it is empty.

    It has the column id and, in a bipartite graph, side.
    """
    with backend.damage_reported(f"The table {name}"):
        [rows] = ids.comparable([backend.frame(given)], bipartite=options.bipartite)
        is_bad = nw.col("id").is_null()
        if (is_bipartite := options.bipartite) and "side" not in rows.columns:
            raise InputError(
                f"The {name} declares nodes without saying on which side of the bipartite graph "
                "they are. Give it as a plain table of edges."
            )
        if is_bipartite:
            rows = try_cast(rows, "side", pa.string())
            is_bad = is_bad | ~nw.col("side").is_in([LEFT, RIGHT]).fill_null(False)
        table = backend.materialize(rows, bad=count_if(is_bad))
    if count := table.aggregates["bad"]:
        fault = f"no id{f', or a side other than {LEFT} and {RIGHT},' * is_bipartite} in {name}"
        report.bad_rows(
            count,
            table.rows,
            fault,
            examples(table.frame.filter(is_bad)),
            "Correct or remove them.",
        )
    if table.rows == count:
        return None
    rows = table.frame.filter(~is_bad)
    _check_ids(rows, ["id"], name, id_type, is_bipartite)
    return try_cast(rows, "id", id_type)


def _check_ids(
    rows: Frame, columns: Sequence[str], name: str, id_type: pa.DataType, bipartite: bool
) -> None:
    """Numbers of another type will do, if each of them is also a value of `id_type`."""
    wanted = type_name(id_type)
    for column in columns:
        kind = ids.common_type({f"{column} column of {name}": type_of(rows, column)})
        if kind == id_type or (bipartite and id_type == pa.string()):
            continue
        values = rows.select(given=column, cast=column)
        if not is_number(kind) or not is_number(id_type):
            # One word makes all ids of a text file strings, so it is the example to show.
            words = _misfits(try_cast(values, "cast", pa.string()), pa.int64())
            some = words or [row["given"] for row in first_rows(values, 1)] or [None]
            raise InputError(
                f"The earlier result's ids are {wanted}, but those in {name} are "
                f"{type_name(kind)}, such as {shown(some[0])}. Give ids of the same type, or run "
                "anew on the whole graph."
            )
        for id in _misfits(values, id_type):
            raise InputError(
                f"The earlier result's ids are {wanted}, which cannot hold {shown(id)} in {name}. "
                "Run anew on the whole graph, with a wider type of id."
            )


def _misfits(values: Frame, kind: pa.DataType) -> list[object]:
    """Return the first `given` value, if any, whose column cast would change in this type."""
    rows = exact_cast(values, "cast", kind).filter(nw.col("cast").is_null())
    return [row["given"] for row in first_rows(rows, 1)]
