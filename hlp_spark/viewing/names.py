"""The names that the explorer shows: rows of (id, name), both text, with one for each id."""

import narwhals as nw

from hlp_spark.backends.columns import as_text
from hlp_spark.backends.frames import first_rows
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.node_table import matches_no_node
from hlp_spark.reading.source import ReadOptions
from hlp_spark.storage.result import Result
from hlp_spark.viewing.text_ids import with_listed_ids


def names(result: Result, path: str, reading: ReadOptions) -> Frame:
    """Read the names from a node table, whose two columns are chosen as an edge's ends are."""
    backend = result.backend
    try:
        files = GraphFiles(path, None, reading, result.workspace.session)
        rows = backend.frame(files.read(backend, InputReport(skip=False), as_text=True).edges)
    except InputError as error:
        raise InputError(f"In the node table (--id is src, --name is dst): {error}") from error
    rows = as_text(with_listed_ids(result, rows, "src"), "dst").drop_nulls()
    rows = backend.materialized(
        rows.group_by("src").agg(nw.col("dst").min()).select(id="src", name="dst")
    )
    members = as_text(result.table("membership", 1).select("id"), "id")
    if not first_rows(members.join(rows, on="id", how="semi"), 1):
        raise matches_no_node(path)
    return rows
