"""Graphs, DataFrames and checks that many tests share."""

import json
import tempfile
from dataclasses import asdict
from itertools import combinations, pairwise
from math import inf
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

import hlp_spark
from hlp_spark.backends.frames import first_rows
from tests import reference

ROOT = Path(__file__).parent.parent
ENGINES = [
    pytest.param("joins", marks=pytest.mark.exhaustive),
    pytest.param("blocks", marks=pytest.mark.integration),
    "driver",
]
BARBELL = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (5, 6), (4, 6)]


def clique(nodes, *weight):
    return [(*pair, *weight) for pair in combinations(nodes, 2)]


def frame(spark, rows, id_type="long"):
    weight = ", weight double" if rows and len(rows[0]) == 3 else ""
    return spark.createDataFrame(rows, f"src {id_type}, dst {id_type}{weight}")


def rows_of(scan):
    """Return the rows of either back end's frame."""
    return [tuple(row.values()) for row in first_rows(scan, 2**31 - 1)]


def simple_graph(rows, nodes=(), directed=False):
    """The graph that rows stand for: repeats merged, self-loops dropped, their nodes kept."""
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(nodes)
    for one, other, *weight in rows:
        graph.add_nodes_from([one, other])
        if one != other:
            earlier = graph.get_edge_data(one, other, {"weight": 0})["weight"]
            graph.add_edge(one, other, weight=earlier + weight[0] if weight else 1)
    return graph


class Stored:
    """A result folder, read without the package."""

    def __init__(self, folder):
        [manifest] = [*folder.glob("manifest.json/part-*")] or [folder / "manifest.json"]
        self.manifest = json.loads(manifest.read_text())
        self.levels = self.manifest["levels"]
        self.tables = {}
        for part in sorted({file.parent for file in folder.rglob("*.parquet")}):
            table = pq.read_table(part, partitioning=None)
            order = repr if part.parent.name == "changes" else None  # its rows have nulls
            rows = sorted(zip(*table.to_pydict().values(), strict=True), key=order)
            schema = [(field.name, str(field.type)) for field in table.schema]
            self.tables[part.relative_to(folder).as_posix()] = schema, rows

    def rows(self, table, level=None):
        return self.tables[table if level is None else f"{table}/level={level}"][1]

    def membership(self, level=1):
        return dict(self.rows("membership", level))

    def parts(self, level=1):
        return sorted(map(sorted, reference.parts(self.membership(level)).values()))

    def without_changes(self):
        return {name: table for name, table in self.tables.items() if "changes" not in name}

    def moved(self, level=1):
        """Return the cause of each node's move."""
        return {row[1]: row[-1] for row in self.rows("changes", level) if row[0] == "moved"}

    def content(self):
        """All that must not depend on the engine."""
        later = dict.fromkeys(["objective", "resolution", "persistence"])  # than the first format
        timeless = {"engine": None, "seconds": None}
        return self.tables, [later | level | timeless for level in self.levels]


def run(edges, **options):
    """Detect, write, and read back."""
    with hlp_spark.detect(edges, **options) as hierarchy:
        return written(hierarchy)


def written(hierarchy):
    with tempfile.TemporaryDirectory() as folder:
        hierarchy.write(Path(folder, "result"))
        stored = Stored(Path(folder, "result"))
    assert stored.levels == [asdict(level) for level in hierarchy.levels]
    return stored


def check_against_networkx(stored, graph, numbered=True):
    """Assert all that holds of any result, from the input graph alone."""
    assert (stored.manifest["nodes"], stored.manifest["edges"]) == (len(graph), len(graph.edges))
    assert stored.rows("edges") == _edge_rows(graph, "weight")
    counts = [level["communities"] for level in stored.levels]
    steps = [finer - coarser for finer, coarser in pairwise(counts)]
    if numbered or stored.manifest["format_version"] < 5:
        assert all(step > 0 for step in (steps if numbered else steps[-1:]))
    top = stored.levels[-1]
    name = next(
        one for one in ("persistence", "objective", "modularity") if top.get(one) is not None
    )
    qualities = [-inf if level[name] is None else level[name] for level in stored.levels]
    assert stored.manifest["best_level"] == qualities.index(max(qualities)) + 1

    for number, level in enumerate(stored.levels, 1):
        assert [node for node, _ in stored.rows("membership", number)] == sorted(graph)
        membership = stored.membership(number)
        members = reference.parts(membership)
        assert len(members) == level["communities"]
        sizes = [len(members[community]) for community in sorted(members)]
        if numbered:
            assert sorted(members) == list(range(len(members)))
            assert sizes == sorted(sizes, reverse=True)
        assert level["largest_share"] == max(sizes, default=0) / max(len(graph), 1)
        quality = graph.size("weight") and nx.community.modularity(graph, members.values())
        assert level["modularity"] == pytest.approx(quality, abs=1e-12)

        coarse = reference.supergraph(graph, membership)
        assert stored.rows("superedges", number) == _edge_rows(coarse, "edges", "weight")
        assert level["superedges"] == len(coarse.edges)
        above = stored.membership(number + 1) if number < len(counts) else dict.fromkeys(graph)
        _check_communities(stored.rows("communities", number), graph, members, above)


def check_guarantees(graph, membership, options):
    """Assert what the options promise of each level."""
    pinned, groups = options.get("pinned") or {}, reference.parts(membership)
    homes = {(label, membership[node]) for node, label in pinned.items()}
    assert len(homes) == len(set(pinned.values())) == len({home for _, home in homes})
    linked = graph.to_undirected()
    for nodes in reference.parts(pinned).values():
        nx.add_path(linked, nodes, weight=0)
    for members in groups.values():
        assert len(members) <= (options["max_size"] or len(graph))
        if options["connected"] or options["score"] in reference.OBJECTIVES:
            assert nx.is_connected(linked.subgraph(members))
    if options["min_size"] and not options["max_size"]:
        for *ends, weight in graph.edges(data="weight"):
            for small in (groups[membership[end]] for end in ends if weight):
                assert (
                    len(small) >= options["min_size"] or small >= set(ends) or small & set(pinned)
                )


def check_against_reference(stored, graph, options):
    check_against_networkx(stored, graph)
    assert [
        (stored.membership(level["level"]), level["iterations"], level["converged"])
        for level in stored.levels
    ] == reference.hierarchy(graph, **options)


def _edge_rows(graph, *names):
    order = list if graph.is_directed() else sorted
    edges = sorted((*order(ends), *map(data.get, names)) for *ends, data in graph.edges(data=True))
    return [(*edge[:-1], pytest.approx(edge[-1])) for edge in edges]


def _check_communities(rows, graph, members, above):
    assert [row[0] for row in rows] == sorted(members)
    total = 2 * graph.size("weight")
    for community, parent, size, internal, volume, conductance, top in rows:
        group = members[community]
        assert {above[node] for node in group} == {parent}
        assert size == len(group)
        assert internal == pytest.approx(graph.subgraph(group).size("weight"))
        assert volume == pytest.approx(sum(w for _, w in graph.degree(group, "weight")))
        cut = nx.cut_size(graph, group, graph.nodes - group, "weight")
        assert conductance == pytest.approx(cut and cut / min(volume, total - volume))
        assert top in group
        assert graph.degree(top, "weight") == max(w for _, w in graph.degree(group, "weight"))
