"""The two ways to get a `Hierarchy`: finding one, and opening one that was written."""

import os
from dataclasses import replace
from typing import Any, overload

from hlp_spark.backends.locations import Folder
from hlp_spark.backends.paths import locate_result
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.labels import KINDS, GivenLabels, checked_labels
from hlp_spark.cleaning.pairs import clean
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines.auto import Engines
from hlp_spark.errors import InputError
from hlp_spark.hierarchy import Hierarchy, temporary_hierarchy
from hlp_spark.options import Options
from hlp_spark.pipeline import build_result
from hlp_spark.reading.columns import Choice, Columns
from hlp_spark.reading.labels import LabelColumns
from hlp_spark.reading.source import ReadOptions
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.storage.result import Result
from hlp_spark.system.sessions import Session
from hlp_spark.update.inheriting import Inheritance
from hlp_spark.user_tables import session_of, user_tables


def detect(
    edges: Any,
    *,
    src: Choice = None,
    dst: Choice = None,
    weight: str | int | None = None,
    nodes: Any = None,
    id: Choice = None,
    initial: Any = None,
    pinned: Any = None,
    ids_from: Hierarchy | str | os.PathLike[str] | None = None,
    scratch_dir: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Hierarchy:
    """Find nested communities by hierarchical label propagation.

    The method is from Rossi, Ahmed, Koh and Kim, "Linear-time Hierarchical Community Detection".
    The order in which nodes move and the breaking of ties are random, by a hash of `seed`: one
    graph, set of options and seed has one result. The session's settings are left alone.

    A table is a Spark, pandas or Polars DataFrame, or an Arrow table. Without a Spark DataFrame
    among them, Spark is started only if the graph is too large for memory, or an option needs it.

    Args:
        edges: A table with a row per edge, a GraphFrame, or a networkx graph. The hierarchy's
            tables are of the same kind; for a networkx graph they are pandas DataFrames.
        src, dst: The columns of the two ends, by name or by position from 1. The default is a
            usual pair of names, such as src and dst, or the table's only two columns. A list
            stands for an id of several columns, which the hierarchy's tables then have too.
        weight: The column of weights. Without it every edge weighs 1.
        nodes: A table that adds nodes that have no edge. The default for a graph is all its nodes.
        id: Its column of ids, or a list of them. The default is one named id, or its only one.
        initial: A table of (id, label): labels to start from, for some nodes or all.
        pinned: The same for labels that stay. Nodes with one such label share a community at every
            level, and nodes with different ones never do.
        ids_from: An earlier hierarchy, or the path of a written one. Each level's communities
            inherit the ids of its same level, and `Hierarchy.changes` says what differs. The
            communities themselves are those of a run without it.
        scratch_dir: A folder that the driver and all executors share. It holds working tables,
            then the result until `Hierarchy.close`. The default is the system's temporary
            folder on one machine, and Spark's checkpoint folder on a cluster. A Spark Connect
            server that does not share the former keeps them in the session's current schema.
        **options: score, resolution, passes, connected, min_size, max_size, leaf_size,
            max_degree, count_repeats, directed, bipartite, skip_bad_rows, edge_communities, seed,
            engine, max_levels, max_iterations, sub_rounds, ties, patience and driver_max_edges, as
            `hlp-spark run --help` describes them.

    Raises:
        InputError: An option, a column or a row is unusable.
    """
    checked = Options.parse(options, weighted=weight is not None)
    columns = Columns(src, dst, weight)
    given = {"edges": edges, "nodes": nodes, "initial": initial, "pinned": pinned}
    reading = ReadOptions(columns, directed=checked.directed, bipartite=checked.bipartite)
    tables = user_tables(given, "edges", reading)
    if "edges" not in tables:
        raise InputError("edges must be a table or a graph, not None.")
    if id is not None and "nodes" not in tables:
        raise InputError("id names a column of the node table. Give nodes too, or leave it out.")
    report = InputReport(checked.skip_bad_rows)
    rows, names = tables["edges"].edges(reading, report)
    id_names = columns.id_names(id)
    node_ids = tables["nodes"].ids(id_names if id is None else id) if "nodes" in tables else None
    given = {
        name: GivenLabels(tables[name].labels(LabelColumns(id_names, table=name)))
        for name in KINDS
        if name in tables
    }
    session = session_of(tables)
    earlier = None if ids_from is None else _earlier(ids_from, session)

    def build(workspace: Workspace, folder: Folder) -> Result:
        engines = Engines(workspace, checked)
        pairs = clean(rows, node_ids, checked, report, workspace.backend, None, names, id_names)
        labels = checked_labels(given, pairs, workspace.backend)
        source = None
        if earlier is not None:
            source = Inheritance(replace(earlier, backend=workspace.backend), pairs, engines)
        return build_result(pairs, labels, checked, columns, names, engines, folder, None, source)

    session = session or (earlier and earlier.workspace.session)
    return temporary_hierarchy(session, tables["edges"].kind, scratch_dir, build)


@overload
def load(path: str | os.PathLike[str], /) -> Hierarchy: ...
@overload
def load(*, path: str | os.PathLike[str]) -> Hierarchy: ...
@overload
def load(spark: Session, path: str | os.PathLike[str]) -> Hierarchy: ...
def load(spark: Any = None, path: Any = None) -> Hierarchy:
    """Open a result that `Hierarchy.write` or `hlp-spark run` wrote.

    `load(path)` opens one on this machine without Spark, and its tables are pandas DataFrames.
    `load(spark, path)` opens one wherever that session can, and its tables are Spark DataFrames.

    Raises:
        InputError: There is no finished result at `path`, or a later release wrote it.
    """
    if path is None:
        spark, path = None, spark
    if not isinstance(path, str | os.PathLike):
        raise InputError("load needs the path of a result: load(path), or load(spark, path).")
    folder = readable(locate_result(path, spark))
    result = Result(Workspace(spark).backend, folder, read_manifest(folder))
    return Hierarchy(result, "pandas" if spark is None else "spark")


def _earlier(ids_from: object, session: Session | None) -> Result:
    if isinstance(ids_from, str | os.PathLike):
        ids_from = load(session, ids_from)
    if not isinstance(ids_from, Hierarchy):
        raise InputError(
            f"ids_from must be a Hierarchy or the path of a result, not {type(ids_from).__name__}. "
            "To start from a table of labels, use initial."
        )
    return ids_from._open()
