"""PNG and SVG pictures: a panel for each level, of its supergraph or of the coloured input."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from pyspark.sql import functions as F

from hlp_spark.errors import InputError, counted
from hlp_spark.storage.result import Result
from hlp_spark.viewing.graphs import level_graph
from hlp_spark.viewing.layout import Array, positions

MOST_NODES = 50_000
_MOST_LINKS = 150_000
_LINKS_PER_NODE = 3
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
_INCHES = 5


@dataclass(frozen=True)
class _Panel:
    title: str
    points: Array
    links: Array
    groups: Array
    shares: Array
    """Of all input nodes, for each point."""
    strengths: Array


def plot(result: Result, levels: Sequence[int], path: Path, *, input_graph: bool) -> None:
    if input_graph:
        panels = _coloured(result, levels)
    else:
        panels = [_supergraph(result, level) for level in levels]
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(_INCHES * columns, _INCHES * rows), layout="constrained")
    for place, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, place), panel)
    figure.savefig(path, dpi=200 if columns == 1 else 130)


def _coloured(result: Result, levels: Sequence[int]) -> list[_Panel]:
    if result.manifest.nodes > MOST_NODES:
        raise InputError(
            f"The input graph has {result.manifest.nodes:,} nodes, and at most {MOST_NODES:,} are "
            "drawn. Leave out --input-graph to draw a level's supergraph."
        )
    graph = nx.convert_node_labels_to_integers(level_graph(result, 0, text_ids=True))
    links = np.array(list(graph.edges), int).reshape(-1, 2)
    points, shares = positions(len(graph), *links.T), np.ones(len(graph)) / max(len(graph), 1)
    return [
        _Panel(
            _title(result, level),
            points,
            links,
            np.array([group for _, group in graph.nodes(data=f"level_{level}")]),
            shares,
            np.ones(len(links)),
        )
        for level in levels
    ]


def _supergraph(result: Result, level: int) -> _Panel:
    """Take the largest communities and their strongest links, and colour them by parent."""
    figures, title = result.manifest.levels[level - 1], _title(result, level)
    largest = result.communities(level).orderBy(F.desc("size"), "community").limit(MOST_NODES)
    edges = result.superedges(level)
    for end in ("src", "dst"):
        edges = edges.join(largest.select(F.col("community").alias(end)), end, "left_semi")
    nodes = largest.select("community", "size", "parent").collect()
    strongest = edges.orderBy(F.desc("weight"), "src", "dst").limit(_MOST_LINKS).collect()
    places = {node["community"]: place for place, node in enumerate(nodes)}
    rows = _thinned(
        [(places[row.src], places[row.dst], row.weight) for row in strongest], len(nodes)
    )
    if len(nodes) < figures.communities or len(rows) < figures.superedges:
        title += f"\nshown: {len(nodes):,} of them, {len(rows):,} of {figures.superedges:,} links"
    links = np.array([row[:2] for row in rows], int).reshape(-1, 2)
    weights = np.array([row[2] for row in rows])
    return _Panel(
        title,
        positions(len(nodes), *links.T),
        links,
        np.array([-1 if node["parent"] is None else node["parent"] for node in nodes]),
        np.array([node["size"] for node in nodes]) / max(result.manifest.nodes, 1),
        weights / (weights.max(initial=0) or 1),
    )


def _thinned(rows: list[tuple[int, int, float]], nodes: int) -> list[tuple[int, int, float]]:
    """Of too many links, strongest first, keep those among the two strongest at either end."""
    if len(rows) <= _LINKS_PER_NODE * nodes:
        return rows
    seen: Counter[int] = Counter()
    kept = []
    for row in rows:
        seen.update(row[:2])
        if min(seen[row[0]], seen[row[1]]) <= 2:
            kept.append(row)
    return kept


def _title(result: Result, level: int) -> str:
    figures = result.manifest.levels[level - 1]
    found = counted(figures.communities, "community", "communities")
    return f"Level {level}: {found}, modularity {figures.modularity:.2f}"


def _draw(axes: Any, panel: _Panel) -> None:
    fineness = min(1, 25 / np.sqrt(len(panel.points) + 1))
    widths = (0.3 + 1.7 * panel.strengths if np.ptp([*panel.strengths, 1]) else 0.5) * max(
        fineness, 0.4
    )
    axes.add_collection(
        LineCollection(list(panel.points[panel.links]), colors="#9aa0a6", linewidths=widths)
    )
    areas = np.maximum(9000 * panel.shares.clip(max=0.15), 8 * fineness**2)
    colours = _colours(panel)
    axes.scatter(
        *panel.points.T, s=areas, c=colours, edgecolors="white", lw=0.4 * fineness**2, zorder=2
    )
    axes.set_title(panel.title, fontsize=11)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    axes.set_axis_off()


def _colours(panel: _Panel) -> list[str]:
    """Colours repeat. Each group takes the one that its neighbours, then all others, use least."""
    groups = nx.Graph(panel.groups[panel.links].tolist())
    taken: dict[int, str] = {}
    uses: Counter[str] = Counter()
    for group, _ in Counter(panel.groups.tolist()).most_common():
        near = Counter(taken.get(other) for other in groups.adj.get(group, ()))
        taken[group] = min(
            (near[one], uses[one], place, one) for place, one in enumerate(_COLOURS)
        )[-1]
        uses[taken[group]] += 1
    return [taken[group] for group in panel.groups.tolist()]
