"""GML, GraphML and Pajek."""

import random

import igraph
import networkx as nx
import pytest

from hlp_spark import InputError
from hlp_spark.reading.graph_formats import document
from tests.gephi import through_gephi

GML = """Creator "someone"
graph
[
  node [ id 1 label "same" ] node [ id 2 label "same" ] node [ id 3 ] node [ id 4 ]
  edge [ source 1 target 2 weight 0.5 ] edge [ source 1 target 2 weight 0.5 ]
  edge [ source 2 target 3 weight 2 ]
]
"""
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>0.5</default></key>
<graph edgedefault="directed">
<node id="1"><data key="undeclared">x</data></node><node id="2"/>
<node id="4"><graph><node id="3"/><edge source="2" target="3"><data key="w">2</data></edge></graph>
</node><edge id="e" source="1" target="2"/><edge id="e" source="1" target="2"/>
</graph></graphml>
"""
PAJEK = """% a comment
*Vertices 4
1 "same"
2 "same"
*Arcs :1 "first"
1 2 0.5
1 2 0.5
*Edges
2 3 2
"""


@pytest.mark.parametrize("content", [GML, GRAPHML, PAJEK], ids=["GML", "GraphML", "Pajek"])
def test_every_node_and_edge_is_kept(read, content):
    rows = [(1, 2, "0.5"), (1, 2, "0.5"), (2, 3, "2")]
    assert read(content, weight="weight") == (rows, [1, 2, 3, 4])


def test_pajek_lists(read):
    assert read("*Vertices 3\n*Arcslist\n1 2 3\n") == ([(1, 2), (1, 3)], [1, 2, 3])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GML[:-20], {}, "not valid as GML"),
        (GML, {"directed": True}, "Leave out --directed"),
        (GRAPHML[:-20], {}, "not valid as GraphML"),
        (GRAPHML.replace(' target="3"', ""), {}, "lacks its target"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml><graph/></graphml>', {}, "XML entities"),
        ('<graphml><graph><node id="é"/></graph></graphml>'.encode("cp1252"), {}, "--encoding"),
        (PAJEK + "2 5\n", {}, "outside 1 to 4"),
        (PAJEK + "2\n", {}, "has one field"),
        ("*Vertices 1\n*Events\n0\n", {}, "the section '.Events', which hlp-spark does not read"),
        (GML, {"bipartite": True}, "has an id of its own already.* Leave out --bipartite"),
        ("*Vertices 2000000000\n", {}, "at most 100,000,000 declared nodes may lack an edge"),
    ],
    ids=range(11),
)
def test_what_is_refused(check, content, options, message):
    with pytest.raises(InputError, match=message):
        check(content, **options)


def test_a_document_too_large_for_the_driver(check, monkeypatch):
    monkeypatch.setattr(document, "LARGEST_DOCUMENT", 100)
    with pytest.raises(InputError, match="too much to parse on the driver"):
        check(GML)


def test_numbers_and_strings_in_gml(read):
    content = b"""graph [ # 5e-05, as C prints it
      node [ id "R&amp;D &copy" label "Zo\xeb
      Smith" ] node [ id n1 ] node [ id 7.0 ]
      edge [ source "R&amp;D &copy" target "n1" weight 5e-05 src "web" dst "app" ]
      edge [ target 007 source n1 graphics [ weight 9 ] weight 1E+2 ] ]"""
    rows = [("R&D &copy", "n1", "5e-05"), ("n1", "7", "1E+2")]
    assert read(content, weight="weight")[0] == rows


def test_keys_and_directions_in_graphml(read):
    content = """<graphml><key id="w" for="all" attr.name="weight"><default>7</default></key>
    <key id="k" for="edge" attr.name="key" attr.type="complex"/><graph edgedefault="undirected">
    <edge source="1" target="2" directed="true"><data key="k">0</data><data key="w">2</data></edge>
    <edge source="1" target="2" directed="true"><data key="k">0</data><data key="w">3</data></edge>
    <edge source="2" target="3"/></graph></graphml>"""
    rows = [(1, 2, "2"), (1, 2, "3"), (2, 3, "7")]
    assert read(content, weight="weight")[0] == rows
    assert read(content, weight="weight", directed=True)[0] == [*rows, (3, 2, "7")]


def test_groups_and_drawings_as_yed_lays_them_out(read):
    gml = (
        'Creator\t"yFiles"\ngraph\n['
        '\n\tnode\n\t[\n\t\tid\t1\n\t\tlabel\t"[a]\n#b"\n\t\tisGroup\t1\n\t]'
        '\n\tnode\n\t[\n\t\tid\t2\n\t\tgid\t1\n\t\tgraphics\n\t\t[\n\t\t\tfill\t"#FC0"\n\t\t]\n\t]'
        "\n\tedge\n\t[\n\t\tsource\t2\n\t\ttarget\t1\n\t\tgraphics\n\t\t[\n\t\t]\n\t]\n]\n"
    )
    assert read(gml) == ([(2, 1)], [1, 2])
    graphml = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
    <graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:drawing">
    <key for="edge" id="d1" yfiles.type="edgegraphics"/><key for="edge" id="d2" attr.name="km"/>
    <graph edgedefault="directed" id="G"><node id="n0" yfiles.foldertype="group">
    <graph edgedefault="directed" id="n0:"><node id="n0::n0"/></graph></node><node id="n1"/>
    <edge source="n0::n0" target="n1"><data key="d1"><y:PolyLineEdge/></data>
    <data key="d2"><![CDATA[2.5]]></data></edge></graph></graphml>"""
    assert read(graphml, weight="3") == ([("n0::n0", "n1", "2.5")], ["n0", "n0::n0", "n1"])


def test_a_pajek_project(read):
    content = (
        '*Network n\n*Vertices 3\n*Edges\n1 2 c Blue\n2 3 4 l "a"\n*Partition p\n*Vertices 3\n1\n'
    )
    assert read(content, weight="weight") == ([(1, 2, "1"), (2, 3, "4")], [1, 2, 3])


@pytest.mark.filterwarnings("ignore:Infinite value")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("format", ["gml", "graphml", "pajek"])
def test_what_igraph_writes(read, tmp_path, format, directed):
    draw = random.Random(format)
    rows = [(*sorted(draw.sample(range(9), 2)), 10.0 ** draw.randint(-9, 20)) for _ in range(40)]
    graph = igraph.Graph(10, [row[:2] for row in rows], directed)
    graph.es["weight"] = [row[2] for row in rows]
    graph.es["note"], graph.es["gap"] = ['"a" & <b> [é]'] * 40, [float("nan"), float("inf")] * 20
    graph.vs["name"] = graph.vs["label"] = ['the "same"'] * 10
    graph.write(str(tmp_path / "graph"), format)
    id = {"gml": int, "graphml": "n{}".format, "pajek": lambda node: node + 1}[format]
    found, nodes = read(None, "graph", weight="weight", directed=directed)
    ordered = tuple if directed else sorted
    edges = sorted((*ordered(ends), float(weight)) for *ends, weight in found)
    assert edges == sorted((id(src), id(dst), weight) for src, dst, weight in rows)
    assert nodes == list(map(id, range(10)))


@pytest.mark.exhaustive
def test_what_gephi_writes(read, tmp_path):
    rows = [("007", "7", 2.0**-20), ("7", "New York City", 1.0), ("7", "é&", 2.0**70)]
    graph = nx.DiGraph()
    graph.add_nodes_from(["007", "7", "New York City", "é&"], label='say "hi" [ \\')
    graph.add_weighted_edges_from(rows, note='5" ]')
    nx.write_gexf(graph, tmp_path / "graph.gexf")
    through_gephi(tmp_path, "graph.gexf", "gml", "graphml", "net", "gexf")

    def edges(name, weight):
        found, _ = read(None, name, weight=weight, directed=True)
        return [(src, dst, float(weight)) for src, dst, weight in found]

    assert edges("gml", "value") == edges("graphml", "weight") == edges("gexf", "weight") == rows
    assert edges("net", "weight") == [(1, 2, 2.0**-20), (2, 3, 1.0), (2, 4, 2.0**70)]
