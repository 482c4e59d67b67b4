"""GML, GraphML and Pajek; and damaged files of every format that the driver checks."""

import random
from contextlib import suppress

import pytest

from hlp_spark import InputError
from hlp_spark.reading.documents import document

GML = """Creator "someone"
graph
[
  node [ id 1 label "same" ] node [ id 2 label "same" ] node [ id 3 ] node [ id 4 ]
  edge [ source 1 target 2 weight 0.5 ] edge [ source 1 target 2 weight 0.5 ]
  edge [ source 2 target 3 weight 2.0 ]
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
    rows = [(1, 2, "0.5"), (1, 2, "0.5"), (2, 3, "2.0")]
    assert read(content, weight="weight") == (rows, [1, 2, 3, 4])


def test_pajek_lists(read):
    assert read("*Vertices 3\n*Arcslist\n1 2 3\n") == ([(1, 2), (1, 3)], [1, 2, 3])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GML[:-20], {}, "not valid GML"),
        (GML, {"directed": True}, "Leave out --directed"),
        (GRAPHML[:-20], {}, "not valid GraphML"),
        (GRAPHML.replace(' target="3"', ""), {}, "lacks its source or target"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml><graph/></graphml>', {}, "XML entities"),
        (PAJEK + "2 5\n", {}, "outside 1 to 4"),
        (PAJEK + "2\n", {}, "has one field"),
        ("*Vertices 1\n*Matrix\n0\n", {}, "not supported"),
    ],
    ids=range(8),
)
def test_what_is_refused(check, content, options, message):
    with pytest.raises(InputError, match=message):
        check(content, **options)


def test_a_document_too_large_for_the_driver(check, monkeypatch):
    monkeypatch.setattr(document, "LARGEST_BYTES", 100)
    with pytest.raises(InputError, match="too much to parse on the driver"):
        check(GML)


def test_damage_raises_nothing_but_input_errors(check):
    draw, accepted = random.Random(0), 0
    wholes = [GML, GRAPHML, PAJEK, '{"src": 1, "dst": 2}\n' * 3, "T;;\nsrc;dst;w\na;b;0,5\nb;c;1\n"]
    wholes += ["%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 5\n", "3 2\n2\n1 3\n2\n"]
    for _ in range(1500):
        content = bytearray(draw.choice(wholes).encode(draw.choice(["utf-8", "utf-8", "utf-16"])))
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(content) + 1)
            content[at : at + draw.choice([0, 1, 9, 999])] = draw.randbytes(draw.randrange(3))
        with suppress(InputError):
            check(bytes(content), weight=draw.choice([None, "3"]))
            accepted += 1
    assert 0 < accepted < 1500
