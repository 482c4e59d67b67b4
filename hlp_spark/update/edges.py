"""The earlier edges, less those to remove, plus those to add. All in the user's ids."""

from dataclasses import dataclass
from functools import reduce

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.cleaning import ids
from hlp_spark.cleaning.bad_rows import BadRows, examples
from hlp_spark.cleaning.pairs import with_checked_weights
from hlp_spark.errors import InputError, counted, listed, shown
from hlp_spark.options import Options
from hlp_spark.spark.damage import damage_reported
from hlp_spark.spark.scratch import Scratch
from hlp_spark.spark.sizing import lookup

_PAIR = ["src", "dst"]


@dataclass(frozen=True)
class Edit:
    """`rows` are the new graph's. `lost` and `changed` have the (src, dst) that differ."""

    rows: DataFrame
    lost: DataFrame
    changed: DataFrame
    figures: dict[str, int]
    warnings: list[str]


def edit(
    edges: DataFrame,
    add: DataFrame | None,
    remove: DataFrame | None,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
) -> Edit:
    """Remove first, then add. All three have src and dst; `edges` and `add` may have weight."""
    weighted = "weight" in edges.columns
    with damage_reported("The change", scratch):
        add, remove = (
            edges.limit(0)
            if one is None
            else _checked(one, name, edges, options, bad_rows, scratch)
            for name, one in [("add", add), ("remove", remove)]
        )
    wishes = add.where("src != dst").selectExpr(*_PAIR, "true AS adding", "false AS removing")
    wishes = wishes.union(remove.selectExpr(*_PAIR, "false", "true"))
    either = (F.max(name).alias(name) for name in ("adding", "removing"))
    asked = scratch.cut(wishes.groupBy(*_PAIR).agg(*either))
    present = edges.join(lookup(asked.frame, asked.rows), _PAIR, "left_semi")
    adding, removing, is_there = F.col("adding"), F.col("removing"), F.col("there").isNotNull()
    stays = is_there & ~removing
    kinds = {
        "added": adding & ~stays,
        "repeated": adding & stays,
        "removed": removing & is_there,
        "absent": removing & ~is_there,
    }
    table = scratch.cut(
        asked.frame.join(present.selectExpr(*_PAIR, "true AS there"), _PAIR, "left"),
        **{name: F.count_if(kind) for name, kind in kinds.items()},
    )
    figures, known = {name: table.figures[name] for name in kinds}, table.frame

    warnings = []
    if figures["absent"]:
        some = listed(examples(known.where(kinds["absent"]).select(_PAIR)))
        warnings.append(f"The graph lacks {counted(figures['absent'], 'edge')} to remove{some}")
    removed = lookup(known.where(kinds["removed"]).select(_PAIR), figures["removed"])
    return Edit(
        rows=edges.join(removed, _PAIR, "left_anti").unionByName(add),
        lost=known.where(kinds["removed"] & ~adding).select(_PAIR),
        changed=known.where(adding if weighted else adding & ~is_there).select(_PAIR),
        figures=figures,
        warnings=warnings,
    )


def _checked(
    rows: DataFrame,
    name: str,
    edges: DataFrame,
    options: Options,
    bad_rows: BadRows,
    scratch: Scratch,
) -> DataFrame:
    """Return whole rows with the earlier type of id, and their ends in the stored order."""
    [rows] = ids.comparable([rows], bipartite=options.bipartite)
    if bad_rows.skip:
        rows = ids.without_blanks(rows)
    if "weight" in rows.columns:
        rows = with_checked_weights(rows, bad_rows, scratch)
    id_type, incomplete = edges.schema["src"].dataType, F.expr("src IS NULL OR dst IS NULL")
    table = scratch.cut(rows, incomplete=F.count_if(incomplete))
    if table.rows == 0:
        return edges.limit(0)
    if table.figures["incomplete"]:
        bad_rows.report_missing_ends(table.figures["incomplete"], table.frame.where(incomplete))
    rows = table.frame.where(~incomplete)
    _check_ids(rows, name, id_type, options.bipartite)
    src, dst = (F.col(end).cast(id_type) for end in _PAIR)
    if not options.directed and not options.bipartite:
        src, dst = F.least(src, dst), F.greatest(src, dst)
    return rows.withColumns({"src": src, "dst": dst})


def _check_ids(rows: DataFrame, name: str, id_type: T.DataType, bipartite: bool) -> None:
    """Numbers of another type will do, if each of them is also a value of `id_type`."""
    wanted, misfits = id_type.simpleString(), []
    for end in _PAIR:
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
