"""The user's labels for nodes: `initial` ones to start from, and `pinned` ones that stay."""

from collections.abc import Mapping
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from hlp_spark.backends import parquet
from hlp_spark.backends.spark.damage import damage_reported
from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs, fingerprint_figures
from hlp_spark.cleaning.report import InputReport, examples
from hlp_spark.errors import InputError, shown

KINDS = ("initial", "pinned")


@dataclass(frozen=True)
class GivenLabels:
    """Rows of (id, label). If they are a text file's, both are strings that may be integers."""

    rows: DataFrame
    is_text: bool = False


def checked_labels(
    given: Mapping[str, GivenLabels], pairs: Pairs, scratch: Scratch
) -> dict[str, Table]:
    """Return distinct rows of (id, label, given), which last as long as `scratch` does.

    `given` is the user's id as text. `id` has the graph's type, and is null if that cannot hold it.
    """
    if given and pairs.sides is not None:
        raise InputError(
            f"The table {next(iter(given))} does not say on which side of a bipartite graph its "
            "nodes are. Give the two sides different ids, and leave out bipartite."
        )
    id_type = pairs.id_type
    return {
        name: _checked(name, one, id_type, pairs.report, scratch) for name, one in given.items()
    }


def _checked(
    name: str, given: GivenLabels, id_type: T.DataType, report: InputReport, scratch: Scratch
) -> Table:
    incomplete = F.expr("id IS NULL OR label IS NULL")
    with damage_reported(f"The table {name}", scratch):
        [rows] = ids.comparable([given.rows], bipartite=False)
        label_type = ids.common_type({f"label column of {name}": rows.schema["label"].dataType})
        if isinstance(rows.schema["label"].dataType, T.FloatType | T.DoubleType):
            rows = rows.withColumn("label", ids.whole(rows, "label", f"label column of {name}"))
        is_word = ~_is_integer("label") if given.is_text else F.lit(True)
        table = scratch.materialize(
            rows.withColumn("label", F.col("label").cast(label_type)),
            incomplete=F.count_if(incomplete),
            words=F.count_if(is_word),
        )
    if count := table.aggregates["incomplete"]:
        some = examples(table.frame.where(incomplete))
        report.bad_rows(count, f"no id or no label in {name}", some, "Remove them.")
    rows = table.frame.where(~incomplete)
    if given.is_text and not table.aggregates["words"]:
        rows = rows.withColumn("label", F.col("label").cast("long"))
    if table.rows and not given.is_text:
        ids.common_type({"graph's id": id_type, f"id column of {name}": rows.schema["id"].dataType})

    kind = id_type.simpleString()
    typed = f"try_cast(id AS {kind})"
    fits = f"CAST({typed} AS string) = id" if given.is_text else f"{typed} = id"
    text = "hex(id)" if rows.schema["id"].dataType == T.BinaryType() else "CAST(id AS string)"
    rows = rows.selectExpr(
        f"IF({fits}, {typed}, NULL) AS id", "label", f"{text} AS given"
    ).distinct()
    folder = scratch.new_folder()  # not adopted, as a run drops its tables level by level
    figures = parquet.write_observed(rows, folder, None, **fingerprint_figures(rows.drop("given")))
    rows = parquet.read(scratch.spark, folder, figures["rows"], rows.schema)
    _refuse_two_labels(name, rows)
    return Table(rows, folder, figures["rows"], figures)


def _is_integer(name: str) -> Column:
    return F.expr(f"CAST(try_cast({name} AS long) AS string) <=> {name}")


def _refuse_two_labels(name: str, rows: DataFrame) -> None:
    labels = rows.groupBy("given").agg(F.min("label").alias("one"), F.max("label").alias("other"))
    for id, one, other in labels.where("one != other").orderBy("given").take(1):
        raise InputError(
            f"In {name}, the id {shown(id)} has two labels, {shown(one)} and {shown(other)}. "
            "Keep one row for each id."
        )
