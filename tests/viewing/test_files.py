import os
from xml.etree import ElementTree

import networkx as nx
import pytest

import hlp_spark
from hlp_spark.viewing import graphs
from tests.gephi import through_gephi
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, Stored, frame
from tests.viewing.conftest import AWKWARD

READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf}


@pytest.mark.parametrize("format", READERS)
def test_networkx_reads_a_level_back(command, result, tmp_path, format):
    assert command("export", result, tmp_path / f"g.{format}", "--level", 1).exit_code == 0
    graph, stored = READERS[format](tmp_path / f"g.{format}", node_type=int), Stored(result)
    schema, rows = stored.tables["communities/level=1"]
    names = [name for name, _ in schema[1:]]
    nodes = {id: dict(zip(names, row, strict=True), label=row[-1]) for id, *row in rows}
    assert dict(graph.nodes(data=True)) == nodes
    edges = [(*sorted(ends), one["edges"], one["weight"]) for *ends, one in graph.edges(data=True)]
    assert sorted(edges) == stored.rows("superedges", 1)


@pytest.mark.parametrize("format", READERS)
def test_the_input_graph_keeps_its_ids(command, result, tmp_path, format):
    assert command("export", result, tmp_path / f"g.{format}", "--level", 0).exit_code == 0
    graph, stored = READERS[format](tmp_path / f"g.{format}"), Stored(result)
    assert set(AWKWARD) < set(graph)
    assert dict(graph.nodes(data="level_1")) == stored.membership(1)
    assert sorted((*sorted(ends), 1.0) for ends in graph.edges) == stored.rows("edges")


def test_graphml_keys_are_named(command, result, tmp_path):
    assert command("export", result, tmp_path / "g.graphml", "--level", 1).exit_code == 0
    keys = ElementTree.parse(tmp_path / "g.graphml").findall("{*}key")
    assert len(keys) == 9
    assert [key.get("id") for key in keys] == [key.get("attr.name") for key in keys]


@pytest.mark.exhaustive
def test_gephi_keeps_each_label_and_figure(command, result, tmp_path):
    assert command("export", result, tmp_path / "g.graphml", "--level", 1).exit_code == 0
    through_gephi(tmp_path, "g.graphml", "gml", "back.graphml")
    ours, back = (nx.read_graphml(tmp_path / name) for name in ("g.graphml", "back.graphml"))
    for node, figures in ours.nodes(data=True):
        del figures["size"]  # Gephi scales it, for drawing
        assert figures.items() <= back.nodes[node].items()
    for *ends, figures in ours.edges(data=True):
        assert figures.items() <= back.edges[ends].items()


def test_control_characters_never_break_the_xml(command, spark, tmp_path):
    with hlp_spark.detect(frame(spark, [("a\x01", "a\x01")], "string")) as hierarchy:
        hierarchy.write(tmp_path / "out")
    assert "Warning" in command("export", tmp_path / "out", tmp_path / "g.gexf").stderr
    assert nx.read_gexf(tmp_path / "g.gexf").nodes["0"]["top_member"] == "a\\x01"
    ran = command("export", tmp_path / "out", tmp_path / "g.gexf", "--level", 0)
    assert (ran.exit_code, "XML cannot hold" in ran.stderr) == (2, True)


def test_in_python(spark, monkeypatch):
    hierarchy = hlp_spark.load(spark, VERSION_1)
    graph = hierarchy.to_networkx()
    assert dict(graph.nodes(data="top_member")) == {0: 3, 1: 4}
    assert list(graph.edges(data=True)) == [(0, 1, {"edges": 1, "weight": 1.0})]
    assert sorted(hierarchy.to_networkx(0).edges) == sorted(BARBELL)
    rows = ElementTree.fromstring(hierarchy._repr_html_()).findall(".//tbody/tr")
    assert [[cell.text for cell in row][:4] for row in rows] == [
        ["1 (best)", "2", "1", "0.3571"],
        ["2", "1", "0", "0.0000"],
    ]
    monkeypatch.setattr(graphs, "MOST_ROWS", 2)
    with pytest.raises(hlp_spark.InputError, match="Choose a higher level"):
        hierarchy.to_networkx(1)


def test_a_picture_gives_each_community_its_colour(command, tmp_path):
    from matplotlib.image import imread

    def has_colours(*flags):
        assert command("plot", VERSION_1, tmp_path / "p.png", *flags).exit_code == 0
        pixels = (imread(tmp_path / "p.png")[..., :3] * 255).round()
        return [(pixels == one).all(-1).any() for one in [(0, 114, 178), (230, 159, 0)]]

    assert has_colours("--input-graph", "--level", 1) == [True, True]
    assert has_colours("--input-graph", "--level", 2) == [True, False]
    assert command("plot", VERSION_1, tmp_path / "p.svg", "--level", 1, "--level", 2).exit_code == 0
    assert "Level 2: 1 community" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plot", "p.png", "--level", 3], "the levels are 1 to 2"),
        (["export", "g.txt"], "must end in .csv or .parquet or .graphml or .gexf"),
        (["export", "g.csv", "--level", 3], "the levels are 1 to 2"),
        (["explore", "missing/p.html"], "Cannot write"),
    ],
)
def test_a_mistake_writes_nothing(command, tmp_path, arguments, message):
    name, file, *flags = arguments
    ran = command(name, VERSION_1, tmp_path / file, *flags)
    assert (ran.exit_code, message in ran.stderr, os.listdir(tmp_path)) == (2, True, [])
