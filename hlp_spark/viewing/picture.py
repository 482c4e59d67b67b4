"""PNG and SVG pictures: a panel for each level, of its supergraph or of the coloured input."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import narwhals as nw
import networkx as nx
import numpy as np
import pyarrow as pa
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hlp_spark.algorithm.metrics import best_level
from hlp_spark.analysis.text_ids import with_text_ids
from hlp_spark.backends.frames import ordered, translated
from hlp_spark.errors import InputError, counted
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.result import Result
from hlp_spark.viewing.layout import Array, positions
from hlp_spark.viewing.nesting import by_community
from hlp_spark.viewing.paths import paths

MOST_NODES = 50_000
_MOST_LINKS = 150_000
_LINKS_PER_NODE = 3
_LEAST_DISC = 10  # nodes, on average: discs of fewer only scatter their parent
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555")
"""Okabe and Ito's, which colour-blind readers can tell apart."""
_GREY = "#9aa0a6"
_INCHES = 5


@dataclass(frozen=True)
class _Panel:
    """What one panel draws: points, the links between them, and the group that colours each."""

    title: str
    points: Array
    links: Array
    groups: Array
    shares: Array
    """Of all input nodes, for each point."""
    strengths: Array | None = None
    """Of a supergraph's links."""


class Picture(Figure):
    """A figure that shows in a notebook, even one that has not imported pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := BytesIO(), format="png", dpi=100)
        return png.getvalue()


def plot(result: Result, levels: Sequence[int], path: Path | None, *, input_graph: bool) -> Picture:
    """Draw a panel for each level, and save the picture if there is a `path`."""
    if input_graph:
        check_size(result.manifest)
        panels = _coloured(result, levels)
    else:
        panels = [_supergraph(result, level) for level in levels]
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Picture(figsize=(_INCHES * columns, _INCHES * rows), layout="constrained")
    for place, panel in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, place), panel)
    if path is not None:
        figure.savefig(path, dpi=200 if columns == 1 else 130)
    return figure


def check_size(manifest: Manifest) -> None:
    if manifest.nodes > MOST_NODES:
        raise InputError(
            f"The input graph has {manifest.nodes:,} nodes, and at most {MOST_NODES:,} are "
            "drawn. Leave out --input-graph to draw a level's supergraph."
        )


def _coloured(result: Result, levels: Sequence[int]) -> list[_Panel]:
    nodes = result.workspace.collect(with_text_ids(result, paths(result))).sort_by("id")
    edges = with_text_ids(result, result.table("edges").select("src", "dst"))
    edges = nw.from_native(result.workspace.collect(edges))
    places = nw.from_native(pa.table({"id": nodes["id"], "place": np.arange(len(nodes))}))
    edges = translated(translated(edges, "src", places), "dst", places).sort("src", "dst")
    links, best = edges.to_numpy().astype(int).reshape(-1, 2), best_level(result.manifest.levels)
    has_texture = _LEAST_DISC * result.manifest.levels[0].communities <= len(nodes)
    nested = sorted({1 if has_texture else best, best, *levels})
    groups = {level: nodes[f"level_{level}"].to_numpy() for level in nested}
    points = by_community(links, list(groups.values()), groups[best])
    shares = np.ones(len(nodes)) / max(len(nodes), 1)
    links = np.random.default_rng(0).permutation(links)[:_MOST_LINKS]
    note = f"\nshown: {len(links):,} of {len(edges):,} edges" * (len(links) < len(edges))
    return [
        _Panel(_title(result.manifest, level) + note, points, links, groups[level], shares)
        for level in levels
    ]


def _supergraph(result: Result, level: int) -> _Panel:
    """Take the largest communities and their strongest links, and colour them by parent."""
    manifest = result.manifest
    metrics, title = manifest.levels[level - 1], _title(manifest, level)
    largest = ordered(result.table("communities", level), ["-size", "community"]).head(MOST_NODES)
    edges = result.table("superedges", level)
    for end in ("src", "dst"):
        edges = edges.join(largest.select(nw.col("community").alias(end)), on=end, how="semi")
    nodes = result.workspace.collect(largest.select("community", "size", "parent")).to_pydict()
    edges = ordered(edges, ["-weight", "src", "dst"]).head(_MOST_LINKS)
    strongest = result.workspace.collect(edges.select("src", "dst", "weight")).to_pydict()
    places = {community: place for place, community in enumerate(nodes["community"])}
    rows = [
        (places[src], places[dst], weight)
        for src, dst, weight in zip(*strongest.values(), strict=True)
    ]
    rows = _thinned(rows, len(places))
    if len(places) < metrics.communities or len(rows) < metrics.superedges:
        title += f"\nshown: {len(places):,} of them, {len(rows):,} of {metrics.superedges:,} links"
    links = np.array([row[:2] for row in rows], int).reshape(-1, 2)
    weights = np.array([row[2] for row in rows])
    has_parents = level < len(manifest.levels) and manifest.levels[level].largest_share < 0.7
    return _Panel(
        title,
        positions(len(places), *links.T),
        links,
        np.array(nodes["parent" if has_parents else "community"]),
        np.array(nodes["size"]) / max(manifest.nodes, 1),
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


def _title(manifest: Manifest, level: int) -> str:
    metrics = manifest.levels[level - 1]
    found = counted(metrics.communities, "community", "communities")
    return f"Level {level}: {found}, modularity {metrics.modularity:.2f}"


def _draw(axes: Any, panel: _Panel) -> None:
    fineness = min(1, 25 / np.sqrt(len(panel.points) + 1))
    colours = np.array(_colours(panel))
    for lines in _lines(panel, colours, fineness):
        axes.add_collection(lines)
    areas = np.maximum(9000 * panel.shares.clip(max=0.15), 8 * fineness**2)
    axes.scatter(
        *panel.points.T, s=areas, c=colours, edgecolors="white", lw=0.4 * fineness**2, zorder=2
    )
    axes.set_title(panel.title, fontsize=11)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    axes.set_axis_off()


def _lines(panel: _Panel, colours: Array, fineness: float) -> Iterator[LineCollection]:
    """An input edge inside a community has its colour. The more edges, the fainter they are."""
    ends, thinness = panel.points[panel.links], max(fineness, 0.4)
    if panel.strengths is not None:
        widths = 0.3 + 1.7 * panel.strengths if np.ptp([*panel.strengths, 1]) else 0.5
        yield LineCollection(list(ends), colors=_GREY, linewidths=widths * thinness)
        return
    is_inside = np.equal(*panel.groups[panel.links].T)
    inner_colours = list(colours[panel.links[is_inside, 0]])
    for lines, colour in [(ends[~is_inside], _GREY), (ends[is_inside], inner_colours)]:
        alpha = float(np.clip(12 / np.sqrt(len(lines) + 1), 0.02, 0.8))
        yield LineCollection(list(lines), colors=colour, linewidths=0.5 * thinness, alpha=alpha)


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
