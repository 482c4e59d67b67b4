"""Whatever is done to a file, reading it ends in rows or in an InputError."""

import gzip
import os
import random
import re
from contextlib import suppress

import pytest

from hlp_spark import InputError
from hlp_spark.cleaning.report import InputReport
from tests.reading.packing import parquet, tarred, workbook, zipped, zstandard
from tests.reading.test_documents import GML, GRAPHML, PAJEK
from tests.support import rows_of

ROUNDS = int(os.environ.get("HLP_SPARK_FUZZ_ROUNDS", "1"))
CSV = 'T;;\nsrc;dst;w\na;"b\n""c""";0,5\nb;c;1\n'
GEXF = """<gexf><graph><attributes class="edge"><attribute id="0" title="w"/></attributes>
<nodes><node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2" weight="2">
<attvalues><attvalue for="0" value="3"/></attvalues></edge></edges></graph></gexf>"""
WHOLES = {
    "GML": GML,
    "GraphML": GRAPHML,
    "Pajek": PAJEK,
    "JSON Lines": '{"src": 1, "dst": 2.0, "w": "3"}\n' * 3,
    "CSV": CSV,
    "Spark's CSV": '1,2,3,"a\\"b"\n2,3.0,4,\n3,1,"1,250.5",c\n',
    "edge list": "% sym\n# 3 edges\n1 2 3\n2\t3 5e-1\n3 1 2\n",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 5\n",
    "METIS": "3 2 1\n2 5\n1 5 3 6\n2 6\n",
    "GEXF": GEXF,
    "node-link": '{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2, "w": 3}]}',
    "matrix": ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
    "Pajek's matrix": "*Vertices 3\n*Matrix\n0 1 2\n1 0 0\n2 0 0\n",
    "SIF": "a pp b c\nb pd c\nd\n",
    "networkx": "1 2 {'weight': 3}\n2 3 {'weight': 4, 'a': 'b'}\n3 1 {}\n",
    "optional weights": "a b 2\nb c\na c 2\nc d 1\n",
    "xlsx": workbook(["src", "dst", "w"], [1, 2, 0.5], [2, 3, 1]),
    "zip": zipped({"README": "x", "g/a.csv": CSV}),
    "tar": tarred({"README": "x", "g/" + "a" * 120: CSV})[:4096],
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "Zstandard": zstandard(CSV.encode()),
    "Parquet": parquet(src=[1, 2], dst=[2, 3], w=[0.5, 1]),
}
_SPLINTERS = [
    *'"\\\n\r\t ,;|[]{}<>&#%*-.:=/0\0\ufeff\ufdd0²٣',
    *("9" * 30, "1" * 5000, "1e999", "nan", "&#99999999;", "\\ud800", "[" * 2000, "<a>" * 2000),
]


def damaged(whole, draw):
    if isinstance(whole, str):
        whole = whole.encode(draw.choice(["utf-8"] * 5 + ["utf-16"]))
    content = bytearray(whole)
    for _ in range(draw.randint(1, 3)):
        at, other = (draw.randrange(len(content) + 1) for _ in range(2))
        pieces = draw.randbytes(draw.randrange(3)), draw.choice(_SPLINTERS).encode()
        piece = draw.choice([*pieces, content[other : other + 20]])
        content[at : at + draw.choice([0, 1, len(piece), len(piece), 9, 999])] = piece
    return bytes(content)


def options(draw, format):
    name = "graph.sif" if format == "SIF" else "graph.txt"
    return {
        "name": name,
        "weight": draw.choice([None, "3"]),
        "nodes": draw.choice([None, None, None, "1\n"]),
    }


def check_values(rows, content, format):
    """Each id must stand in the file, unless an entity, an escape or an exponent spells it."""
    if not isinstance(WHOLES[format], str) or format in ("METIS", "Pajek's matrix"):
        return
    texts = (content.decode(encoding, "ignore") for encoding in ("utf-8", "utf-16"))
    known = re.sub(r"[\W_]", "", "".join(texts))
    for id in (id for row in rows for id in row[:2] if id is not None):
        assert re.sub(r"[\W_]", "", str(id)) in known or re.search(rb"&|\\|[0-9]e", content), (
            id,
            content,
        )


@pytest.mark.parametrize("format", WHOLES)
@pytest.mark.integration
def test_the_check_before_spark_starts(check, format):
    draw, refused = random.Random(format), 0
    for _ in range(300 * ROUNDS):
        content = damaged(WHOLES[format], draw)
        with suppress(InputError):
            check("1,2\n", nodes=content, id=draw.choice([None, "2", "dst"]))
        try:
            check(content, **options(draw, format))
        except InputError:
            refused += 1
    assert 0 < refused < 300 * ROUNDS


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.parametrize("format", WHOLES)
def test_the_whole_reading(check, backend, format):
    draw, checked = random.Random(f"whole {format}"), 0
    for _ in range(2000 * ROUNDS):
        with suppress(InputError):
            files = check(content := damaged(WHOLES[format], draw), **options(draw, format))
            checked += 1
            read = files.read(backend, InputReport(skip=False))
            with backend.workspace.backend.damage_reported("The input"):
                assert read.edges.columns[:2] == ["src", "dst"]
                check_values(rows_of(read.edges), content, format)
        if checked == (40 if backend.in_memory else 4) * ROUNDS:
            break
    assert checked
