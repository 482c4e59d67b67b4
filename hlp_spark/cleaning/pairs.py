"""From a user's rows to checked pairs of ids, which an engine merges into a simple graph.

The input is read once, and the pairs are stored. If the graph then proves too large for this
process, Spark takes them over as they are.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import Aggregate, checksums, count_if
from hlp_spark.backends.columns import in_units
from hlp_spark.backends.frames import aggregate, first_rows, stacked, type_of
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame, Rows, Table
from hlp_spark.backends.types import type_name
from hlp_spark.cleaning import id_warnings, ids, weights
from hlp_spark.cleaning.composite_ids import IdColumns, merged, part_role
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.cleaning.sides import Sides
from hlp_spark.errors import EXAMPLES, InputError, shown
from hlp_spark.logs import announce, log
from hlp_spark.options import Options
from hlp_spark.system.digests import digest

_IS_INCOMPLETE = nw.col("src").is_null() | nw.col("dst").is_null()


@dataclass(frozen=True)
class Pairs:
    """Checked rows, with their repeats, and a self-loop for each listed node.

    Attributes:
        table: The columns src and dst, and if `weighted` the double weight, which is 0 in a loop.
        stored_type: The type of src and dst there. In a bipartite graph they are tagged text.
        scale: The units in a weight of 1: see `weights`.
        fingerprint: A hash of the rows that does not depend on their order.
        id_columns: If the user's ids have several columns, those. Here they are merged into a text.
    """

    table: Table[Frame]
    stored_type: pa.DataType
    scale: float
    weighted: bool
    sides: Sides | None
    report: InputReport
    fingerprint: str
    id_columns: IdColumns | None = None

    @property
    def id_type(self) -> pa.DataType:
        """The type of the user's ids."""
        return self.stored_type if self.sides is None else self.sides.id_type

    @property
    def ids_are_keys(self) -> bool:
        return bool(pa.types.is_integer(self.stored_type))

    @property
    def bytes_per_id(self) -> int:
        return ids.bytes_per_id(self.stored_type, self.table.aggregates, 2 * self.table.rows)

    @property
    def key_range(self) -> int:
        """How many keys there can be."""
        least, most = (self.table.aggregates.get(name) for name in ("least", "most"))
        return 2**64 if least is None or most is None else int(most - least + 1)


def clean(
    rows: Rows,
    listed: Rows | None,
    options: Options,
    report: InputReport,
    backend: Backend,
    declared: Rows | None = None,
    names: Mapping[str, str] | None = None,
    id_names: Sequence[str] | None = None,
) -> Pairs:
    """Check the rows, give their ids one type, and put each one's ends in order unless directed.

    `rows` has the columns src, dst and, if weighted, weight. The nodes that the user has `listed`,
    and those that a graph file has `declared`, have the column id. Unless a row is refused or its
    ids are floating-point numbers, each is evaluated once. Ids of several columns are merged;
    `names` and `id_names` are what `IdColumns.of` takes.
    """
    announce("Cleaning the edges")
    with backend.damage_reported("The input"):
        given = [backend.scan(one) for one in (rows, listed, declared) if one is not None]
        id_columns = IdColumns.of(given[0], given[1:], names or {}, id_names or ())
        given = _with_merged_ids(given, id_columns, options, report)
        rows, *nodes = ids.comparable(given, bipartite=options.bipartite)
        rows = ids.without_blanks(rows) if report.skip else rows
        sides = Sides.of(rows) if options.bipartite else None
        frame = _pairs(rows, nodes, sides, options)

        id_type, has_units = type_of(frame, "src"), "weight" in frame.columns
        aggregates = ids.length_aggregates(id_type, ENDS) | ({} if has_units else checksums(ENDS))
        if pa.types.is_integer(id_type):
            aggregates["least"] = Aggregate("min", nw.min_horizontal(*ENDS))
            aggregates["most"] = Aggregate("max", nw.max_horizontal(*ENDS))
        table = without_bad_rows(frame, [rows], nodes, report, backend, aggregates)
        log_first_edges(table.frame, options)
        scanner = backend.workspace.backend_for(table)
        if listed is not None:
            report.warn(*id_warnings.about_listed(backend.scan(table), nodes[0], backend))

    scale, sums = 1.0, table.aggregates
    if has_units:
        stored = scanner.scan(table)
        if not options.count_repeats:
            scale = (magnitudes := weights.Magnitudes.of(stored)).scale()
            report.warn(*magnitudes.blurred(scale))
        sums = aggregate(in_units(stored, "weight", scale), **checksums([*ENDS, "weight"]))
    inputs = table.rows, sums["xor"], sums["sum"], scale, type_name(id_type)
    fingerprint = digest(repr(inputs if id_columns is None else (inputs, id_columns)))
    return Pairs(table, id_type, scale, has_units, sides, report, fingerprint, id_columns)


def _with_merged_ids(
    tables: list[Frame], columns: IdColumns | None, options: Options, report: InputReport
) -> list[Frame]:
    """Treat each part of an id as a whole id is treated, and merge them. The edges come first."""
    for number in range(1, len(columns.id) + 1) if columns else []:
        tables = ids.comparable(tables, bipartite=options.bipartite, suffix=part_role("", number))
    edges = merged(tables[0], columns, "the edges", skip_blanks=report.skip)
    return [edges, *(merged(one, columns, "the node table") for one in tables[1:])]


def without_bad_rows(
    frame: Frame,
    given: Sequence[Frame],
    nodes: Sequence[Frame],
    report: InputReport,
    backend: Backend,
    aggregates: dict[str, Aggregate],
) -> Table[Frame]:
    """Store pairs, in which null stands for a bad weight or a missing end, and report those.

    The messages show rows as they were `given`. A missing end may also come from the `nodes`.
    """
    is_bad = nw.col("weight").is_null() if "weight" in frame.columns else nw.lit(False)
    faults = {"incomplete": count_if(_IS_INCOMPLETE & ~is_bad)}
    if "weight" in frame.columns:
        faults["bad_weights"] = count_if(is_bad)
    table = backend.materialize(frame, **faults, **aggregates)

    def some(select: Callable[[Frame], Frame], tables: Sequence[Frame]) -> list[str]:
        return list(islice(chain.from_iterable(examples(select(one)) for one in tables), EXAMPLES))

    if bad_weights := table.aggregates.get("bad_weights"):
        weighted = [rows for rows in given if "weight" in rows.columns]
        found = [row for rows in weighted for row in first_rows(_with_bad_weights(rows), EXAMPLES)]
        advice = weights.advice([row["weight"] for row in found])
        faulty = some(_with_bad_weights, weighted)
        report.bad_rows(bad_weights, table.rows, "a bad weight", faulty, *advice)
    if incomplete := table.aggregates["incomplete"]:
        if any(first_rows(rows.filter(nw.col("id").is_null()), 1) for rows in nodes):
            raise InputError("The node table has rows without an id. Remove them.")
        faulty = some(lambda rows: rows.filter(_IS_INCOMPLETE), given)
        fix = "Remove them, or fill in the ids."
        report.bad_rows(incomplete, table.rows, "a missing end", faulty, fix)
    if not bad_weights and not incomplete:
        return table
    rest = backend.materialize(table.frame.drop_nulls(), **aggregates)
    table.drop()
    return rest


def fingerprint_inputs(table: Table[Frame]) -> tuple[int, int | None, int | None]:
    """Return what tells a table that has `checksums` from another, whatever its order."""
    return table.rows, table.aggregates["xor"], table.aggregates["sum"]


def log_first_edges(pairs: Frame, options: Options) -> None:
    """Show the user how the input was understood. A bipartite graph's ids have their tags here."""
    if not log.isEnabledFor(logging.INFO):  # on Spark it costs a job
        return
    edges = [
        f"{shown(row['src'], 40)} {'->' if options.directed else '--'} {shown(row['dst'], 40)}"
        + (f" ({row['weight']:g})" if "weight" in row else "")
        for row in first_rows(pairs, EXAMPLES)
    ]
    log.info("The first edges are: %s", ", ".join(edges) or "none")


def _pairs(rows: Frame, nodes: list[Frame], sides: Sides | None, options: Options) -> Frame:
    """Return the columns of `Pairs.table`, with nulls where a row is bad."""
    if sides is not None:
        rows, *nodes = map(sides.tagged, [rows, *nodes])
    types = {ids.DESCRIPTIONS[end]: type_of(rows, end) for end in ENDS}
    names = ids.DESCRIPTIONS["id"], "graph file's id"
    id_type = ids.common_type(
        types | {names[at]: type_of(one, "id") for at, one in enumerate(nodes)}
    )

    rows = ids.cast_all(rows, ENDS, id_type)
    if "weight" in rows.columns or options.count_repeats:
        rows = (
            rows.with_columns(weight=nw.lit(1.0)) if options.count_repeats else weights.parsed(rows)
        )
        is_loop, weight = (nw.col("src") == nw.col("dst")).fill_null(False), nw.col("weight")
        rows = rows.with_columns(weight=nw.when(is_loop).then(weight * 0).otherwise(weight))
    columns = [name for name in (*ENDS, "weight") if name in rows.columns]
    loops = (
        ids.cast_all(one, ["id"], id_type).select(src="id", dst="id", weight=nw.lit(0.0))
        for one in nodes
    )
    rows = rows if options.directed else ids.in_order(rows)
    return stacked([one.select(columns) for one in (rows, *loops)])


def _with_bad_weights(rows: Frame) -> Frame:
    checked = weights.parsed(rows.with_columns(given=nw.col("weight")))
    return checked.filter(nw.col("weight").is_null()).select(*ENDS, weight="given")
