"""Checking the tables that a user gives to an update, and casting their ids to the earlier type."""

from collections.abc import Mapping, Sequence
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends.spark.damage import damage_reported
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import WRITING, fingerprint_figures, with_checked_weights
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.cleaning.sides import LEFT, RIGHT
from hlp_spark.errors import InputError, shown
from hlp_spark.options import Options
from hlp_spark.update.tables import PAIR


def checked_edges(
    given: Mapping[str, DataFrame],
    id_type: T.DataType,
    options: Options,
    report: InputReport,
    scratch: Scratch,
) -> Table:
    """Return the rows of all `given` tables together, with the columns of `Change.table`.

    Each has the columns src, dst and perhaps weight. Those of the table named remove are not
    `adding`.
    """
    with damage_reported("The change", scratch):
        typed = (_typed_edges(*one, id_type, options, report, scratch) for one in given.items())
        rows = union([rows for rows in typed if rows is not None] or [_no_edges(id_type, scratch)])
        if not options.directed and not options.bipartite:  # least would skip a missing end
            ends = "IF(src > dst, dst, src) AS src", "IF(src > dst, src, dst) AS dst"
            rows = rows.selectExpr(*ends, "weight", "adding")
        incomplete = F.expr("src IS NULL OR dst IS NULL")
        figures = fingerprint_figures(rows) | {"added": F.count_if("adding")}
        table = scratch.materialize(rows, WRITING, incomplete=F.count_if(incomplete), **figures)
    if table.aggregates["incomplete"]:
        faulty = table.frame.where(incomplete).select(PAIR)
        report.missing_ends(table.aggregates["incomplete"], faulty)
        table = edge_table(table.frame.where(~incomplete), scratch)
    return table


def edge_table(rows: DataFrame, scratch: Scratch) -> Table:
    """Store checked rows of a change, with the figures that a `Change` needs."""
    return scratch.materialize(
        rows, WRITING, added=F.count_if("adding"), **fingerprint_figures(rows)
    )


def checked_nodes(
    name: str,
    rows: DataFrame,
    id_type: T.DataType,
    options: Options,
    report: InputReport,
    scratch: Scratch,
) -> DataFrame | None:
    """Return the rows of a list of nodes, or None if it is empty.

    It has the column id and, in a bipartite graph, side.
    """
    if (is_bipartite := options.bipartite) and "side" not in rows.columns:
        raise InputError(
            f"The {name} declares nodes without saying on which side of the bipartite graph they "
            "are. Give it as a plain table of edges."
        )
    with damage_reported(f"The table {name}", scratch):
        [rows] = ids.comparable([rows], bipartite=is_bipartite)
        is_bad = F.col("id").isNull()
        if is_bipartite:
            rows = rows.withColumn("side", F.col("side").cast("string"))
            is_bad |= ~F.col("side").isin(LEFT, RIGHT).eqNullSafe(True)
        table = scratch.materialize(rows, bad=F.count_if(is_bad))
    if count := table.aggregates["bad"]:
        fault = f"no id{f', or a side other than {LEFT} and {RIGHT},' * is_bipartite} in {name}"
        report.bad_rows(
            count, fault, examples(table.frame.where(is_bad)), "Correct or remove them."
        )
    if table.rows == count:
        return None
    rows = table.frame.where(~is_bad)
    if rows.schema["id"].dataType != id_type:
        _check_ids(rows, ["id"], name, id_type, is_bipartite)
    return rows.withColumn("id", F.col("id").cast(id_type))


def union(tables: Sequence[DataFrame]) -> DataFrame:
    return reduce(lambda one, other: one.union(other), tables)


def _no_edges(id_type: T.DataType, scratch: Scratch) -> DataFrame:
    ends = (f"CAST(NULL AS {id_type.simpleString()}) AS {end}" for end in PAIR)
    return scratch.spark.range(0).selectExpr(*ends, "1.0d AS weight", "true AS adding")


def _typed_edges(
    name: str,
    rows: DataFrame,
    id_type: T.DataType,
    options: Options,
    report: InputReport,
    scratch: Scratch,
) -> DataFrame | None:
    """Return the columns of a `Change`; or None for an empty table, whose types mean nothing."""
    [rows] = ids.comparable([rows], bipartite=options.bipartite)
    if report.skip:
        rows = ids.without_blanks(rows)
    weight = F.lit(1.0)
    if "weight" in rows.columns:
        rows, weight = with_checked_weights(rows, report, scratch), F.col("weight")
    if any(rows.schema[end].dataType != id_type for end in PAIR):
        if (table := scratch.materialize(rows)).rows == 0:
            return None
        rows = table.frame
        _check_ids(rows.dropna(subset=PAIR), PAIR, name, id_type, options.bipartite)
    ends = (F.expr(f"try_cast({end} AS {id_type.simpleString()}) AS {end}") for end in PAIR)
    return rows.select(*ends, weight.alias("weight"), F.lit(name != "remove").alias("adding"))


def _check_ids(
    rows: DataFrame, columns: Sequence[str], name: str, id_type: T.DataType, bipartite: bool
) -> None:
    """Numbers of another type will do, if each of them is also a value of `id_type`."""
    wanted, misfits = id_type.simpleString(), []
    for column in columns:
        kind = ids.common_type({f"{column} column of {name}": rows.schema[column].dataType})
        if kind == id_type or (bipartite and isinstance(id_type, T.StringType)):
            continue
        if not isinstance(kind, T.NumericType) or not isinstance(id_type, T.NumericType):
            raise InputError(
                f"The earlier result's ids are {wanted}, but those in {name} are "
                f"{kind.simpleString()}, such as {shown(_example(rows, column))}. Give ids of the "
                "same type, or run anew on the whole graph."
            )
        fits = F.expr(f"try_cast({column} AS {wanted}) <=> {column}")
        misfits.append(rows.where(~fits).select(column))
    if misfits and (found := union(misfits).take(1)):
        raise InputError(
            f"The earlier result's ids are {wanted}, which cannot hold {shown(found[0][0])} in "
            f"{name}. Run anew on the whole graph, with a wider type of id."
        )


def _example(rows: DataFrame, column: str) -> object:
    """Prefer an id that is no number, as one such makes a whole text file's ids strings."""
    is_number = F.expr(f"try_cast(CAST({column} AS string) AS long) IS NOT NULL")
    return next((row[column] for row in rows.orderBy(is_number).take(1)), None)
