"""The two ways to get a `Hierarchy`."""

import os
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hlp_spark.backends.locations import Folder
from hlp_spark.backends.paths import locate_result
from hlp_spark.backends.spark.scratch import Scratch
from hlp_spark.cleaning.labels import checked_labels
from hlp_spark.cleaning.pairs import clean
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError
from hlp_spark.hierarchy import Hierarchy, temporary_hierarchy
from hlp_spark.options import Options
from hlp_spark.pipeline import build_result
from hlp_spark.reading.columns import (
    Columns,
    checked_frame,
    edges_and_nodes,
    select_edges,
    select_nodes,
)
from hlp_spark.reading.labels import select_labels
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.storage.result import Result


def detect(
    edges: Any,
    *,
    src: str | int | None = None,
    dst: str | int | None = None,
    weight: str | int | None = None,
    nodes: DataFrame | None = None,
    id: str | int | None = None,
    initial: DataFrame | None = None,
    pinned: DataFrame | None = None,
    ids_from: Hierarchy | str | os.PathLike[str] | None = None,
    scratch_dir: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Hierarchy:
    """Find nested communities by hierarchical label propagation.

    The method is from Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical Community Detection".
    The order in which nodes move and the breaking of ties are random, by a hash of `seed`: one
    graph, set of options and seed has one result. The session's settings are left alone.

    Args:
        edges: A DataFrame with a row per edge, or a GraphFrame.
        src, dst: The columns of the two ends, by name or by position from 1. The default is a
            usual pair of names, such as src and dst, or the table's only two columns.
        weight: The column of weights. Without it every edge weighs 1.
        nodes: A DataFrame that adds nodes that have no edge. The default for a GraphFrame is its
            vertices.
        id: Its column of ids. The default is one named id, or its only one.
        initial: A DataFrame of (id, label): labels to start from, for some nodes or all.
        pinned: The same for labels that stay. Nodes with one such label share a community at every
            level, and nodes with different ones never do.
        ids_from: An earlier hierarchy, or the path of a written one. Each level's communities
            inherit the ids of its same level, and `Hierarchy.changes` says what differs. The
            communities themselves are those of a run without it.
        scratch_dir: A folder that the driver and all executors share. It holds working tables,
            then the result until `Hierarchy.close`. The default is the system's temporary
            folder in local mode, and Spark's checkpoint folder on a cluster. A Spark Connect server
            that does not share the former keeps them in the session's current schema.
        **options: score, resolution, passes, connected, min_size, max_size, leaf_size,
            count_repeats, directed, bipartite, skip_bad_rows, edge_communities, seed, engine,
            max_levels, max_iterations, sub_rounds, ties, patience and driver_max_edges, as
            `hlp-spark run --help` describes them.

    Raises:
        InputError: An option, a column or a row is unusable.
    """
    checked = Options.parse(options, weighted=weight is not None)
    edges, nodes = edges_and_nodes(edges, nodes)
    columns = Columns(src, dst, weight)
    rows, names = select_edges(checked_frame("edges", edges), columns)
    if id is not None and nodes is None:
        raise InputError("id names a column of the node table. Give nodes too, or leave it out.")
    node_ids = None if nodes is None else select_nodes(checked_frame("nodes", nodes), id)
    tables = {"initial": initial, "pinned": pinned}
    given = {name: select_labels(name, one) for name, one in tables.items() if one is not None}
    earlier = None if ids_from is None else _earlier(ids_from, edges.sparkSession)

    def build(scratch: Scratch, folder: Folder) -> Result:
        engines = Engines(scratch, checked)
        pairs = clean(rows, node_ids, checked, InputReport(checked.skip_bad_rows), scratch)
        labels = checked_labels(given, pairs, scratch)
        source = None
        if earlier is not None:
            from hlp_spark.update.inheriting import Inheritance  # Narwhals is slow to import

            source = Inheritance(earlier, pairs, engines)
        return build_result(pairs, labels, checked, columns, names, engines, folder, None, source)

    return temporary_hierarchy(edges.sparkSession, scratch_dir, build)


def load(spark: SparkSession, path: str | os.PathLike[str]) -> Hierarchy:
    """Open a result that `Hierarchy.write` or `hlp-spark run` wrote.

    Raises:
        InputError: There is no finished result at `path`, or a later release wrote it.
    """
    folder = readable(locate_result(path, spark))
    return Hierarchy(Result(spark, folder, read_manifest(folder)))


def _earlier(ids_from: object, spark: SparkSession) -> Result:
    if isinstance(ids_from, str | os.PathLike):
        ids_from = load(spark, ids_from)
    if not isinstance(ids_from, Hierarchy):
        raise InputError(
            f"ids_from must be a Hierarchy or the path of a result, not {type(ids_from).__name__}. "
            "To start from a table of labels, use initial."
        )
    return replace(ids_from._open(), spark=spark)
