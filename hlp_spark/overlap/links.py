"""The edges as the edge variant sees them, with their first labels.

A link is a pair of linked nodes, whatever the direction:

    hub, tip            the keys of its ends; the hub has more links, or else the larger key
    vote                1, or its weight in units
    hub_rest, tip_rest  the votes of that end's other links, or 1 if they have none
    key                 a hash of its ends, which deals it into a sub-round
    label, idle         as in the state of nodes

Work on a link is in proportion to the links of its tip, never to those of its hub.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.engines.joins.labels import BOTH_WAYS


def first_links(pairs: DataFrame, scratch: SparkScratch) -> SparkTable:
    """Return the links for distinct rows of (src, dst, vote).

    A link's first label stands for its ends and their common neighbours, so the links of a clique
    start alike. From labels of their own they would settle into stars, one around each node.
    """
    arcs = pairs.selectExpr(BOTH_WAYS, "vote")
    nodes = scratch.materialize(
        arcs.groupBy("src").agg(F.count("*").alias("links"), F.sum("vote").alias("votes"))
    ).frame
    for end, name in [("src", "hub"), ("dst", "tip")]:
        of_end = nodes.selectExpr(f"src {end}", f"links {name}_links", f"votes {name}_votes")
        arcs = arcs.join(of_end, end, "inner")
    links = scratch.materialize(
        arcs.where("hub_links > tip_links OR (hub_links = tip_links AND src > dst)").selectExpr(
            "src AS hub",
            "dst AS tip",
            "vote",
            "greatest(hub_votes - vote, 1) AS hub_rest",
            "greatest(tip_votes - vote, 1) AS tip_rest",
        )
    ).frame
    ends = "xxhash64(hub) ^ xxhash64(tip)"
    return scratch.materialize(
        links.join(_common_neighbours(links), ["hub", "tip"], "left").selectExpr(
            *links.columns,
            "xxhash64(hub, tip) AS key",
            f"{ends} ^ coalesce(common, 0) AS label",
            "0 AS idle",
        )
    )


def _common_neighbours(links: DataFrame) -> DataFrame:
    """Return (hub, tip, common): a hash of the set of nodes that make a triangle with the link."""
    # Each triangle is found once, from its corner with the fewest links.
    wedges = links.selectExpr("tip AS low", "hub AS tip").join(
        links.selectExpr("tip AS low", "hub"), "low", "inner"
    )
    triangles = wedges.join(links.select("hub", "tip"), ["hub", "tip"], "inner")
    sides = "stack(3, hub, tip, low, hub, low, tip, tip, low, hub) AS (hub, tip, third)"
    rows = triangles.selectExpr(sides)
    return rows.groupBy("hub", "tip").agg(F.bit_xor(F.xxhash64("third")).alias("common"))
