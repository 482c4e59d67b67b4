"""The changed graph's nodes: the earlier ones that stay, and those that the change adds."""

import narwhals as nw
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.frames import Frame, absent
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.stored import StoredNodes
from hlp_spark.storage.result import Result
from hlp_spark.update.change import Change
from hlp_spark.update.tables import PAIR, Tables, ends


def with_integer_ids(parents: Frame, added: Frame, change: Change, tables: Tables) -> StoredNodes:
    """`parents` has the earlier nodes as name, and `added` the change's rows to add."""
    earlier, named = parents.select("name"), ends(added)
    if change.listed is not None:
        named = nw.concat([named, tables.of(change.listed).rename({"id": "name"})]).unique()
    rows = nw.concat([earlier, absent(named, earlier)])
    if change.leaving is not None:
        rows = absent(rows, tables.of(change.leaving).rename({"id": "name"}))
    rows, count = tables.counted(rows.select(id=nw.col("name"), key=nw.col("name").cast(nw.Int64)))
    return StoredNodes(rows.to_native(), count)


def with_other_ids(
    previous: Result, change: Change, sides: Sides | None, scratch: Scratch
) -> StoredNodes:
    """Spark hashes such ids, so it lists them too."""
    added = change.table.frame.where("adding")
    added = added if sides is None else sides.tagged_rows(added)
    rows = _ids(previous.membership(1), sides).union(added.select(F.explode(F.array(*PAIR))))
    if change.listed is not None:
        rows = rows.union(_ids(change.listed.frame, sides))
    if change.leaving is not None:
        rows = rows.join(_ids(change.leaving.frame, sides), "id", "left_anti")
    id_type = rows.schema["id"].dataType
    table = scratch.materialize(rows.distinct(), id_bytes=F.sum(ids.length(F.col("id"), id_type)))
    attempt = ids.first_attempt_without_collision(table.frame, table.rows)
    keyed = table.frame.withColumn("key", ids.key(F.col("id"), attempt))
    return StoredNodes(keyed, table.rows, attempt, table.aggregates["id_bytes"] or 0)


def removed(parents: Frame, change: Change, sides: Sides | None, tables: Tables) -> Frame:
    """Return the earlier nodes that leave, as the column id."""
    earlier = parents.select(id=nw.col("name"))
    if change.leaving is None:
        return earlier.head(0)
    leaving = tables.of(change.leaving if sides is None else _ids(change.leaving.frame, sides))
    return tables.kept(earlier.join(leaving, on="id", how="semi"))


def _ids(nodes: DataFrame, sides: Sides | None) -> DataFrame:
    return (nodes if sides is None else sides.tagged_nodes(nodes)).select("id")
