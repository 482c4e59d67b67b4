"""From a user's rows to a simple graph."""

from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark import ids, weights
from hlp_spark.bad_rows import BadRows, examples
from hlp_spark.errors import InputError
from hlp_spark.graph import Cleaned
from hlp_spark.handover import Handover
from hlp_spark.storage.scratch import Scratch


def clean(
    rows: DataFrame,
    nodes: DataFrame | None,
    directed: bool,
    bad_rows: BadRows,
    scratch: Scratch,
    handover: Handover,
) -> Cleaned[Any]:
    """Merge repeated rows, drop self-loops but keep their nodes, and key the ids.

    `rows` has the columns src, dst and, if weighted, weight; `nodes` has the column id.
    A reversed row is a repeat unless `directed`. Unless a row is refused, each is evaluated once.
    """
    if "weight" in rows.columns:
        rows = _with_checked_weights(rows, bad_rows, scratch)
    pairs, scale = _pairs(rows, nodes, directed)
    id_type, text_bytes = pairs.schema["src"].dataType, F.lit(0)
    if not isinstance(id_type, T.IntegralType):
        pairs = pairs.withColumns({f"{end}_key": ids.key(F.col(end), 0) for end in ("src", "dst")})
    if isinstance(id_type, T.StringType | T.BinaryType):
        text_bytes = F.octet_length("src") + F.octet_length("dst")
    incomplete = F.col("src").isNull() | F.col("dst").isNull()
    table = scratch.cut(pairs, incomplete=F.count_if(incomplete), text_bytes=F.sum(text_bytes))
    if table.figures["incomplete"]:
        if nodes is not None and not nodes.where(F.col("id").isNull()).isEmpty():
            raise InputError("The node table has rows without an id. Remove them.")
        bad_rows.report(
            table.figures["incomplete"],
            "a missing end",
            examples(rows.where(incomplete)),
            "Remove them, or fill in the ids.",
        )
        table = scratch.cut(table.frame.where(~incomplete), text_bytes=F.sum(text_bytes))
    return handover.merge(table, scale)


def _pairs(rows: DataFrame, nodes: DataFrame | None, directed: bool) -> tuple[DataFrame, float]:
    """Return the rows as pairs, with a self-loop per listed node; and the weights' scale."""
    columns = {
        "source column": rows.schema["src"].dataType,
        "target column": rows.schema["dst"].dataType,
    }
    if nodes is not None:
        columns["node table's id column"] = nodes.schema["id"].dataType
    id_type = ids.common_type(columns)

    weighted = "weight" in rows.columns
    scale, units = 1.0, F.lit(1)
    if weighted:
        scale = weights.choose_scale(rows.where(F.col("src") != F.col("dst")))
        units = F.when(F.col("src") != F.col("dst"), weights.in_units(F.col("weight"), scale))
        units = units.otherwise(0)

    src, dst = F.col("src").cast(id_type), F.col("dst").cast(id_type)
    # least and greatest would skip a null end and make a self-loop of it
    in_order = F.lit(True) if directed else src <= dst
    pairs = rows.select(
        F.when(in_order, src).otherwise(dst).alias("src"),
        F.when(in_order, dst).otherwise(src).alias("dst"),
        units.alias("weight"),
    )
    if nodes is not None:
        id = F.col("id").cast(id_type)
        pairs = pairs.union(nodes.select(id.alias("src"), id.alias("dst"), F.lit(0)))
    return pairs if weighted else pairs.drop("weight"), scale


def _with_checked_weights(rows: DataFrame, bad_rows: BadRows, scratch: Scratch) -> DataFrame:
    kind = rows.schema["weight"].dataType
    if not isinstance(kind, T.NumericType | T.StringType):
        raise InputError(
            f"The weight column has type {kind.simpleString()}. Name a column of numbers."
        )
    number = F.expr("try_cast(weight AS double)")
    invalid = ~weights.is_valid(number)
    table = scratch.cut(rows, invalid=F.count_if(invalid))
    if table.figures["invalid"]:
        bad_rows.report(
            table.figures["invalid"],
            "a bad weight",
            examples(table.frame.where(invalid)),
            f"A weight is a number from 0 to {weights.LARGEST:g}. Correct or remove them, or run "
            "without weights. For text with decimal commas, add --decimal comma.",
        )
    return table.frame.where(~invalid).select("src", "dst", number.alias("weight"))
