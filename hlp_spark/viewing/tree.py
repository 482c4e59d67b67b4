"""The hierarchy as a tree of distinct communities, for indexes that summarise each one once."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType

from hlp_spark.backends.spark.sizing import lookup
from hlp_spark.storage.result import Result

_HALVES = ("high", "low")


def tree(result: Result) -> DataFrame:
    """Return the rows of `Hierarchy.tree`.

    Each community of level 1 lists its ancestors, leaving out any that is as large as the next,
    and so has the same members. It adds its members' hashes to each of them.
    """
    levels = range(1, len(result.manifest.levels) + 1)
    rows = _hashes(result).withColumn("parent", F.col("community")).drop("community")
    for level in levels:
        communities = result.communities(level).select(
            F.col("community").alias("parent"),
            F.col("parent").alias("next"),
            F.struct(F.lit(level).alias("level"), "community", "size").alias(f"at_{level}"),
        )
        count = result.manifest.levels[level - 1].communities
        rows = rows.join(lookup(communities, count), "parent", "inner").drop("parent")
        rows = rows.withColumnRenamed("next", "parent")

    rows = rows.withColumn("line", F.array(*(f"at_{level}" for level in levels)))
    distinct = "filter(line, (one, place) -> NOT one.size <=> get(line, place + 1).size)"
    rows = rows.withColumn("line", F.expr(distinct))
    rows = rows.selectExpr(*_HALVES, "line", "posexplode(line) AS (place, own)")
    rows = rows.select(
        *_HALVES,
        "own.*",
        _key(F.col("own")).alias("key"),
        _key(F.expr("get(line, place + 1)")).alias("parent_key"),
        (F.col("place") == 0).alias("is_leaf"),
    )
    halves = (F.lpad(F.hex(F.bit_xor(half)), 16, "0") for half in _HALVES)
    groups = rows.groupBy("key", "parent_key", "level", "community", "size", "is_leaf")
    return groups.agg(F.lower(F.concat(*halves)).alias("fingerprint"))


def _hashes(result: Result) -> DataFrame:
    """Return two independent hashes of the members of each community of level 1.

    Ids are hashed as text, so that a fingerprint outlasts a change of their type.
    """
    members = result.membership(1)
    id = F.col("id") if result.id_type == BinaryType() else F.col("id").cast("string")
    node = [F.col("side"), id] if "side" in members.columns else [id]
    hashes = (F.bit_xor(F.xxhash64(F.lit(half), *node)).alias(half) for half in _HALVES)
    return members.groupBy("community").agg(*hashes)


def _key(community: Column) -> Column:
    level, id = (community[name].cast("string") for name in ("level", "community"))
    return F.concat(level, F.lit(":"), id)
