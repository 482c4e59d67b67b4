"""Matrix Market and METIS, whose headers declare what the file must hold."""

import gzip

import pytest

from hlp_spark import InputError
from hlp_spark.reading.graph_formats import metis

BANNER = "%%MatrixMarket matrix coordinate pattern symmetric\n"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (f"{BANNER}% a comment\n4 4 2\n1 2\n2 3\n", "graph.txt"),
        (f"{BANNER[1:]}4 4 2\r\n1 2\r\n2 3", "graph.mtx"),
        ("4 4 2\n1 2\n2 3\n", "graph.txt"),
        ("4 4 2\n1 2 -.5\n2 3 1e3\n", "graph.mtx"),
        ("% a comment\n4 2\n2\n% another\n1 3 \n2\n\n", "graph.graph"),
        ("4 2 0\n2\n1 3\n2\n\n\n", "graph.txt"),
        ("4 2 111 2\n1 5 5 2 9\n1 5 5 1 9 3 8\n1 5 5 2 8\n1 5 5\n", "graph.metis"),
    ],
)
def test_declared_nodes_are_kept_and_the_header_is_no_edge(read, text, name):
    assert read(text, name) == ([(1, 2), (2, 3)], [1, 2, 3, 4])


def test_a_commented_size_line_leaves_a_plain_edge_list(read):
    assert read("% 4 4 2\n1 2\n2 3\n", "graph.mtx") == ([(1, 2), (2, 3)], None)


def test_an_entry_that_equals_the_size_line(read):
    assert read(f"{BANNER}2 2 2\n1 2 5\n2 2 2\n", weight="3")[0] == [(1, 2, "5"), (2, 2, "2")]


def test_metis_weights_count_once_and_batches_lose_nothing(read, monkeypatch):
    monkeypatch.setattr(metis, "_BATCH_EDGES", 1)
    packed = gzip.compress(b"3 2 1\n2 9\n1 9 3 8\n2 8\n")
    assert read(packed, "g.graph.gz", weight="weight")[0] == [(1, 2, 9.0), (2, 3, 8.0)]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (f"{BANNER}4 4 3\n1 2\n2 3\n", "g.mtx", "declares 3 entries but has 2"),
        (f"{BANNER}4 4 1\n1 5\n", "g.mtx", "outside the 4 by 4 matrix"),
        (f"{BANNER}4 4 1\n1 x\n", "g.mtx", "outside the 4 by 4 matrix"),
        (f"{BANNER}4 9 1\n1 1\n", "g.mtx", "is symmetric"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "g.mtx", "dense matrix"),
        ("3 2\n2\n1 3\n", "g.graph", "declares 3 nodes but has lines for 2"),
        ("2 1\n2\n1\n1\n", "g.graph", "line 4 is one more than its 2 nodes"),
        ("3 5\n2\n1 3\n2\n", "g.graph", "declares 5 edges but lists 2"),
        ("3 2\n2\n1 3\n1\n", "g.graph", "not listed alike"),
        ("2 1\n0\n1\n", "g.graph", "line 2 has a neighbour outside 1 to 2"),
        ("2 1\n2\nx\n", "g.graph", "line 3 has a field that is not a number"),
        ("2 1 1\n2\n1 4\n", "g.graph", "neighbour without a weight"),
    ],
)
def test_damaged_files(read, text, name, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_the_format_option_overrules_the_name(read):
    assert read("1 2\n2 3\n", "g.graph", format="edgelist")[0] == [(1, 2), (2, 3)]
