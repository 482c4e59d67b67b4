"""A level as a networkx graph, and as a file for Gephi or Cytoscape."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import pyarrow as pa

from hlp_spark.algorithm.metrics import level_number
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends import columns
from hlp_spark.backends.rows import Frame
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.logs import log
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.viewing.paths import paths, with_label

MOST_ROWS = 2_000_000
"""Nodes and edges together. networkx takes about a kilobyte for each, with its XML."""

# Left to number them, networkx makes the keys d3 and d7, which Gephi takes for labels.
WRITERS = {".graphml": partial(nx.write_graphml, named_key_ids=True), ".gexf": nx.write_gexf}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def checked(manifest: Manifest, level: object) -> int:
    """Return the number of a level that is small enough."""
    number = level_number(level, manifest.levels, lowest=0)
    size = manifest.nodes + manifest.edges
    if number:
        size = manifest.levels[number - 1].communities + manifest.levels[number - 1].superedges
    if size > MOST_ROWS:
        raise InputError(
            f"Level {number} has {size:,} nodes and edges, and at most {MOST_ROWS:,} are taken "
            "into memory. Choose a higher level, or read its Parquet tables."
        )
    return number


def level_graph(result: Result, level: object, *, text_ids: bool) -> Any:
    """Return a level's supergraph or, for level 0, the input graph with each level's community."""
    manifest = result.manifest
    number = checked(manifest, level)

    def rows(table: Frame, *, as_text: bool) -> list[dict[str, Any]]:
        if "label" in table.columns:  # in Gephi, a node's label is what it shows
            table = table.rename({"label": "pinned_label"})
            table = columns.as_text(table, "pinned_label") if text_ids else table
        return _records(
            result.workspace.collect(with_text_ids(result, table) if as_text else table)
        )

    graph = nx.DiGraph() if manifest.options.get("directed") else nx.Graph()
    if number:
        nodes = rows(result.labelled(result.table("communities", number), number), as_text=text_ids)
        graph.add_nodes_from((row.pop("community"), row) for row in nodes)
        edges = rows(result.table("superedges", number), as_text=False)
    else:
        text_ids = text_ids or manifest.options.get("bipartite", False)
        nodes = rows(with_label(result, paths(result)), as_text=text_ids)
        graph.add_nodes_from((row.pop("id"), row) for row in nodes)
        edges = rows(result.table("edges"), as_text=text_ids)
    graph.add_edges_from((row.pop("src"), row.pop("dst"), row) for row in edges)
    return graph


def export(result: Result, level: int, path: Path) -> None:
    graph = level_graph(result, level, text_ids=True)
    for node, attributes in graph.nodes(data=True):
        attributes["label"] = attributes.get("top_member", node)
        if "pinned_label" in attributes:
            attributes["pinned_label"] = printable(attributes["pinned_label"])
    unfit = [label for _, label in graph.nodes(data="label") if _NOT_IN_XML.search(label)]
    if unfit and level == 0:
        raise InputError(
            f"XML cannot hold the control characters in {counted(len(unfit), 'id')}, such as "
            f"{shown(unfit[0])}. Export a level of communities, or read the Parquet tables."
        )
    if unfit:
        log.warning("Control characters in %s are written as \\xNN.", counted(len(unfit), "id"))
        for _, attributes in graph.nodes(data=True):
            attributes["label"] = attributes["top_member"] = printable(attributes["label"])
    WRITERS[path.suffix.lower()](graph, path)


def printable(text: str) -> str:
    return _NOT_IN_XML.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def _records(table: pa.Table) -> list[dict[str, Any]]:
    """Return the rows in a fixed order, without their nulls."""
    rows = table.sort_by([(name, "ascending") for name in table.column_names[:2]]).to_pylist()
    return [{name: value for name, value in row.items() if value is not None} for row in rows]
