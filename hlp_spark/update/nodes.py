"""The changed graph's nodes: the earlier ones, and the new ends of added edges."""

import narwhals as nw
from pyspark.sql import functions as F

from hlp_spark.cleaning import ids
from hlp_spark.cleaning.sides import Sides
from hlp_spark.engines.stored import StoredNodes
from hlp_spark.frames import Frame, absent
from hlp_spark.spark.scratch import Scratch
from hlp_spark.storage.result import Result
from hlp_spark.update.change import Change
from hlp_spark.update.tables import PAIR, Tables, ends


def with_integer_ids(parents: Frame, added: Frame, tables: Tables) -> StoredNodes:
    """`parents` has the earlier nodes as name."""
    new = absent(ends(added), parents.select("name"))
    rows = nw.concat([parents.select("name"), new])
    rows, count = tables.counted(rows.select(id=nw.col("name"), key=nw.col("name").cast(nw.Int64)))
    return StoredNodes(rows.to_native(), count)


def with_other_ids(
    previous: Result, change: Change, sides: Sides | None, scratch: Scratch
) -> StoredNodes:
    """Spark hashes such ids, so it lists them too."""
    earlier, added = previous.membership(1), change.table.frame.where("adding")
    if sides is not None:
        earlier, added = sides.tagged_nodes(earlier), sides.tagged_rows(added)
    rows = earlier.select("id").union(added.select(F.explode(F.array(*PAIR)))).distinct()
    id_type = rows.schema["id"].dataType
    table = scratch.cut(rows, id_bytes=F.sum(ids.length(F.col("id"), id_type)))
    attempt = ids.first_attempt_without_collision(table.frame, table.rows)
    keyed = table.frame.withColumn("key", ids.key(F.col("id"), attempt))
    return StoredNodes(keyed, table.rows, attempt, table.figures["id_bytes"] or 0)
