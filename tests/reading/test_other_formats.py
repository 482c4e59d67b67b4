"""Matrices, SIF, GEXF, node-link JSON, Pajek's rarer sections and workbooks, from their writers."""

import json
import random
import sys

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

from hlp_spark import InputError
from tests.support import BARBELL, Stored


def by_pandas(graph, path):
    nx.to_pandas_adjacency(graph).to_csv(path)


def by_pandas_in_german(graph, path):
    nx.to_pandas_adjacency(graph).to_csv(path, sep=";", decimal=",", index_label="node")


def as_r_does(graph, path):
    nx.to_pandas_adjacency(graph).to_csv(path, sep=" ", index_label=False, quoting=2)


def by_numpy(graph, path):
    np.savetxt(path, nx.to_numpy_array(graph, sorted(graph)))
    return {"format": "matrix"}


def matrix_by_igraph(graph, path):
    found = igraph.Graph.Weighted_Adjacency(nx.to_numpy_array(graph, sorted(graph)).tolist())
    found.write_adjacency(str(path), attribute="weight")
    return {"format": "matrix"}


def as_gexf(graph, path):
    nx.write_gexf(graph, path)


def as_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph), indent=1))


def as_edgelist(graph, path):
    nx.write_edgelist(graph, path, delimiter="\t")


def as_workbook(graph, path):
    with path.open("wb") as file, pd.ExcelWriter(file, "openpyxl") as book:
        pd.DataFrame({"id": list(graph)}).to_excel(book, sheet_name="Nodes")
        edges = nx.to_pandas_edgelist(graph)
        edges.to_excel(book, sheet_name="Edges", startrow=2, startcol=1, index=False)


def matrix_as_workbook(graph, path):
    with path.open("wb") as file:
        nx.to_pandas_adjacency(graph).to_excel(file, engine="openpyxl")


NUMBERED = [by_numpy, matrix_by_igraph]
WRITERS = [
    *(by_pandas, by_pandas_in_german, as_r_does, as_gexf, as_node_link, as_edgelist),
    *(as_workbook, matrix_as_workbook, *NUMBERED),
]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("write", WRITERS)
def test_each_writer_s_graph_comes_back(read, warnings, tmp_path, write, directed):
    for seed in range(2):
        graph, draw = nx.gnm_random_graph(12, 20, seed, directed), random.Random(seed)
        nx.set_edge_attributes(
            graph, {edge: draw.choice([1, 2.5]) for edge in graph.edges}, "weight"
        )
        if seed and write not in NUMBERED:
            graph = nx.relabel_nodes(graph, lambda node: f"Zoë & no. {node}")
        options = write(graph, tmp_path / "graph.txt") or {}
        rows, nodes = read(None, weight="weight", directed=directed, **options)
        order = tuple if directed else lambda ends: tuple(sorted(ends))
        expected = sorted((order(ends), weight) for *ends, weight in graph.edges(data="weight"))
        assert sorted((order(ends), float(weight)) for *ends, weight in rows) == expected
        assert nodes == (None if write in (as_edgelist, as_workbook) else sorted(graph))
        assert warnings == []


def test_a_matrix_of_two_kinds_of_node_is_bipartite(command, save, tmp_path):
    matrix = save(",x,y,z\nann,1,0,0\nbo,0,2,0\n", "matrix.csv")
    command("run", matrix, tmp_path / "out", "--format", "matrix", "--weight", "weight")
    assert Stored(tmp_path / "out").rows("edges") == [("ann", "x", 1.0), ("bo", "y", 2.0)]
    assert Stored(tmp_path / "out").manifest["nodes"] == 5


def test_sif(read):
    rows = [("a", "b"), ("a", "c"), ("b", "c")]
    assert read("a pp b c\nb pd c\nd\n", "graph.sif") == (rows, ["d"])
    assert read("Ann Lee\tknows well\tBo\n", format="sif")[0] == [("Ann Lee", "Bo")]


@pytest.mark.parametrize(
    ("nodes", "ends", "ids"),
    [
        ([{"name": "a"}, {"name": "a"}, {"name": "c"}], (2, 0), (2, 0)),
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], (2, 0), ("c", "a")),
        ([{"name": "a"}, {"name": "b"}], ("b", "a"), ("b", "a")),
        ([{"id": "7"}, {"id": "8"}], ({"id": "8"}, {"id": "7"}), ("8", "7")),
    ],
)
def test_d3_s_links_give_ids_or_positions(read, nodes, ends, ids):
    link = {"source": ends[0], "target": ends[1], "value": 3}
    assert read(json.dumps({"links": [link], "nodes": nodes}), weight="value")[0] == [(*ids, "3")]


def test_the_rest_of_pajek(read):
    def edges(content):
        return [(*ends, float(weight)) for *ends, weight in read(content, weight="weight")[0]]

    assert edges("# note\n*Vertices 3\n*Matrix\n0 2 0\n2 0\n1\n0 1 0\n") == [(1, 2, 2), (2, 3, 1)]
    assert edges("*Vertices 3 1\n*Matrix\n0 4\n") == [(1, 3, 4)]
    assert edges("*Vertices 3\n*Links 2\n# source target weight\n1 2 5\n2 3\n") == [
        (1, 2, 5),
        (2, 3, 1),
    ]


def test_a_graphml_key_need_not_be_declared(read):
    edge = '<edge source="1" target="2"><data key="weight">4</data></edge>'
    assert read(f"<graphml><graph>{edge}</graph></graphml>", weight="weight")[0] == [(1, 2, "4")]


def test_edges_whose_weight_is_optional(read):
    assert read("0 1 {'weight': 4, 'to': 'a b'}\n1 2 {}\n", weight="weight")[0] == [
        (0, 1, "4"),
        (1, 2, "1"),
    ]
    assert read("a b 2\nb c\na c 2\n")[0] == [("a", "b"), ("a", "c"), ("b", "c")]


def test_our_own_gexf_export_reads_back(command, save, tmp_path):
    edges = save("".join(f"{src},{dst}\n" for src, dst in BARBELL), "edges.csv")
    command("run", edges, tmp_path / "first")
    command("export", tmp_path / "first", tmp_path / "graph.gexf", "--level", 0)
    command("run", tmp_path / "graph.gexf", tmp_path / "second")
    assert Stored(tmp_path / "second").content() == Stored(tmp_path / "first").content()


def test_workbooks_that_cannot_be_read(check, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("May")):
        sheet.append([1, 2])
    book.save(tmp_path / "graph.txt")
    with pytest.raises(InputError, match="several sheets: 'Sheet', 'May'"):
        check(None)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="its xlsx extra"):
        check(None)


def test_a_matrix_as_people_save_it(read):
    rows = [",a,b,c", "a,0,1,1", "b,1,0,0", "c,1,0,0"]
    for lines in (["Friends,,,", ",,,", *rows], ["sep=,", *rows], [f"{row}," for row in rows]):
        assert read("\n".join(lines)) == ([("a", "b"), ("a", "c")], ["a", "b", "c"])
    for lines in ([*rows, "Total,2,1,1"], [rows[0].upper(), *rows[1:]]):
        with pytest.raises(InputError, match="an adjacency matrix with a flaw"):
            read("\n".join(lines))
        with pytest.raises(InputError, match="names a row or a column, but not both"):
            read("\n".join(lines), format="matrix")


@pytest.mark.parametrize(
    "content",
    [
        "1,2,3\n0,1,1\n1,0,0\n1,0,0\n",
        "1,0,1,1\n2,1,0,0\n3,1,0,0\n",
        '"","V1","V2","V3"\n"1",0,1,1\n"2",1,0,0\n"3",1,0,0\n',
    ],
)
def test_a_matrix_whose_nodes_are_numbered_from_one(read, content):
    assert read(content, format="matrix") == ([(1, 2), (1, 3)], [1, 2, 3])


def test_a_comma_in_a_matrix_may_mark_thousands(read):
    content = ',a,b\na,0,"1,250"\nb,"1,250",0\n'
    with pytest.raises(InputError, match="Add --decimal comma or --decimal point"):
        read(content, weight="weight")
    for decimal, weight in [("point", "1250"), ("comma", "1.25")]:
        assert read(content, weight="weight", decimal=decimal)[0] == [("a", "b", weight)]
