"""The rows that a user adds and removes, checked, in the earlier result's type of id."""

from dataclasses import dataclass
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.cleaning import ids
from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cleaning.pairs import WRITING, fingerprint_figures, with_checked_weights
from hlp_spark.errors import InputError, shown
from hlp_spark.options import Options
from hlp_spark.spark.damage import damage_reported
from hlp_spark.spark.scratch import Scratch, Table
from hlp_spark.update.tables import PAIR


@dataclass(frozen=True)
class Change:
    """`table` has the columns src and dst, in the stored order; weight; and adding, else false."""

    table: Table

    @property
    def added_rows(self) -> int:
        return int(self.table.figures["added"])

    @property
    def traits(self) -> tuple[object, ...]:
        """What tells it from another change, whatever the order of the rows."""
        return self.table.rows, self.table.figures["xor"], self.table.figures["sum"]


def checked_change(
    given: dict[str, DataFrame],
    id_type: T.DataType,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
) -> Change:
    """`given` may have the tables add and remove, with the columns src, dst and perhaps weight."""
    with damage_reported("The change", scratch):
        typed = (_typed(*one, id_type, options, bad_rows, scratch) for one in given.items())
        tables = [rows for rows in typed if rows is not None] or [_nothing(id_type, scratch)]
        rows = reduce(lambda one, other: one.union(other), tables)
        if not options.directed and not options.bipartite:  # least would skip a missing end
            ends = "IF(src > dst, dst, src) AS src", "IF(src > dst, src, dst) AS dst"
            rows = rows.selectExpr(*ends, "weight", "adding")
        incomplete = F.expr("src IS NULL OR dst IS NULL")
        figures = fingerprint_figures(rows) | {"added": F.count_if("adding")}
        table = scratch.cut(rows, WRITING, incomplete=F.count_if(incomplete), **figures)
    if table.figures["incomplete"]:
        faulty = table.frame.where(incomplete).select(PAIR)
        bad_rows.report_missing_ends(table.figures["incomplete"], faulty)
        table = scratch.cut(table.frame.where(~incomplete), **figures)
    return Change(table)


def _nothing(id_type: T.DataType, scratch: Scratch) -> DataFrame:
    ends = (f"CAST(NULL AS {id_type.simpleString()}) AS {end}" for end in PAIR)
    return scratch.spark.range(0).selectExpr(*ends, "1.0d AS weight", "true AS adding")


def _typed(
    name: str,
    rows: DataFrame,
    id_type: T.DataType,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
) -> DataFrame | None:
    """Return the columns of a `Change`; or None for an empty table, whose types mean nothing."""
    [rows] = ids.comparable([rows], bipartite=options.bipartite)
    if bad_rows.skip:
        rows = ids.without_blanks(rows)
    weight = F.lit(1.0)
    if "weight" in rows.columns:
        rows, weight = with_checked_weights(rows, bad_rows, scratch), F.col("weight")
    if any(rows.schema[end].dataType != id_type for end in PAIR):
        if (table := scratch.cut(rows)).rows == 0:
            return None
        rows = table.frame
        _check_ids(rows.dropna(subset=PAIR), name, id_type, options.bipartite)
    ends = (F.expr(f"try_cast({end} AS {id_type.simpleString()}) AS {end}") for end in PAIR)
    return rows.select(*ends, weight.alias("weight"), F.lit(name == "add").alias("adding"))


def _check_ids(rows: DataFrame, name: str, id_type: T.DataType, bipartite: bool) -> None:
    """Numbers of another type will do, if each of them is also a value of `id_type`."""
    wanted, misfits = id_type.simpleString(), []
    for end in PAIR:
        kind = ids.common_type({f"{end} column of {name}": rows.schema[end].dataType})
        if kind == id_type or (bipartite and isinstance(id_type, T.StringType)):
            continue
        if not isinstance(kind, T.NumericType) or not isinstance(id_type, T.NumericType):
            raise InputError(
                f"The earlier result's ids are {wanted}, but those in {name} are "
                f"{kind.simpleString()}, such as {shown(_example(rows, end))}. Give ids of the "
                "same type, or run anew on the whole graph."
            )
        fits = F.expr(f"try_cast({end} AS {wanted}) <=> {end}")
        misfits.append(rows.where(~fits).select(end))
    if misfits and (found := reduce(lambda one, other: one.union(other), misfits).take(1)):
        raise InputError(
            f"The earlier result's ids are {wanted}, which cannot hold {shown(found[0][0])} in "
            f"{name}. Run anew on the whole graph, with a wider type of id."
        )


def _example(rows: DataFrame, end: str) -> object:
    """Prefer an id that is no number, as one such makes a whole text file's ids strings."""
    is_number = F.expr(f"try_cast(CAST({end} AS string) AS long) IS NOT NULL")
    return next((row[end] for row in rows.orderBy(is_number).take(1)), None)
