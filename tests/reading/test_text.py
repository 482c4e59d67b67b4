import bz2
import csv
import gzip
import io
import lzma
import random

import pytest

from hlp_spark import InputError
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.text import in_spark, sample

NUMBERS = [(1, 2), (2, 3)]
WORDS = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        ("1 2\n2 3", {}, NUMBERS),
        ("  1 \t 2 \n\n2\t3\n", {}, NUMBERS),
        ("# Nodes: 3\n#a b\n1\t2\r\n%9 9\n2\t3\r\n", {}, NUMBERS),
        ("1,2,7\r2,3,7\r,,\r", {}, NUMBERS),
        ("1;2;0,5\n2;3;0,5\n", {}, NUMBERS),
        ("1 2 0,5\n2 3 0,5\n", {}, NUMBERS),
        ("user,item\n1,2\n2,3\n", {}, NUMBERS),
        (",Target,SOURCE\n0,2,1\n1,3,2\n", {}, NUMBERS),
        ("x:y:z\n1:9:2\n2:9:3\n", {"delimiter": ":", "src": "x", "dst": "3"}, NUMBERS),
        ("a b\nb c\n", {}, WORDS),
        ('\ufeff"src","dst"\n"a" , b\n b,"c"\n', {}, WORDS),
        ('"a" "b"\n"b" "c"\n', {}, WORDS),
        ("#source,target\na,b\n# b,z\nb,c\n", {}, WORDS),
        ("who|whom\na|b\nb|c\n", {"header": True}, WORDS),
        ("src,dst\na,b\nsrc,dst\nb,c\n", {}, WORDS),
        ("a,b\nc,d\n", {"header": False}, [("a", "b"), ("c", "d")]),
        ("0,1\n0,1\n1,2\n", {"header": True}, [(0, 1), (1, 2)]),
        ("a,b,km\nx,y,1.5\n", {"weight": "km"}, [("x", "y", "1.5")]),
        ("1 2 9 0.5\n", {"weight": "4"}, [(1, 2, "0.5")]),
        ("src,dst\n007,7\nNA,null\nZoë,+7\n", {}, [("007", "7"), ("NA", "null"), ("Zoë", "+7")]),
        (f"{-(2**63)} {2**63 - 1}\n", {}, [(-(2**63), 2**63 - 1)]),
        (f"1 {2**63}\n", {}, [("1", str(2**63))]),
        ("src,dst\n#ai,#ml\nx,%y\n", {}, [("#ai", "#ml"), ("x", "%y")]),
        (
            "Doe, J\tNew York\nNew York\tRoe, R\n",
            {},
            [("Doe, J", "New York"), ("New York", "Roe, R")],
        ),
        ('src,dst\n5" disk,\ufffd\n', {}, [('5" disk', "\ufffd")]),
        ("Friends,,\n,,\nSource,Target,x\na,b,\nb,c,\n", {}, WORDS),
        ("Who,,When\nSource,Target,x\na,b,\nb,c,\n", {}, WORDS),
        ("sep=;\nfrom;to\na;b\nb;c\n", {}, WORDS),
        ("u,v,note\n1,2,-\n2,3,from x to y\n", {"src": "u", "dst": "v"}, NUMBERS),
        ("1 2\n1 2\n2 3\n", {"skip_lines": 1}, NUMBERS),
        ("1;2;0,5\n2;3;1.234,5\n", {"weight": "3"}, [(1, 2, "0.5"), (2, 3, "1234.5")]),
        ("1\t2\t1,250\n", {"weight": "3", "decimal": "point"}, [(1, 2, "1250")]),
        ("1,2\n2,3\n", {"name": "_not packed.gz"}, NUMBERS),
        (gzip.compress(b"1,2\n2,3\n", mtime=0), {}, NUMBERS),
        (bz2.compress(b"1,2\n2,3\n"), {"name": "graph.bz2"}, NUMBERS),
        (lzma.compress(b"1,2\n2,3\n"), {"name": "graph.xz"}, NUMBERS),
        ("a:START_ID(P),:TYPE,:END_ID(P)\n1,X,2\n2,X,3\n", {}, NUMBERS),
        ('_id,_start,_end\n"9",,\n,"1","2"\n', {}, [(1, 2), (9, 9)]),
        ('{"to": 2, "x.y": [], "from": 1}\n\n{"from": 2, "to": 3}', {}, NUMBERS),
        ('{"a.b": "1", "`": "2", "w": 0.5}', {"weight": "w"}, [("1", "2", "0.5")]),
        ("src,dst\n1,2.0\n2,3.0\n", {}, NUMBERS),
        ("src;dst\n1,0;2\n2,0;3\n", {}, NUMBERS),
        ("1.0E7 1.000000000000000000e+00\n", {}, [(10**7, 1)]),
        ('{"src": 1, "dst": 2.0}\n', {}, [(1, 2)]),
        ('{"src": "1", "dst": "2.0"}\n', {}, [("1", "2.0")]),
        ("1,2.0\n1,1.5\n", {}, [("1", "1.5"), ("1", "2.0")]),
        (f"1,{2**53}.0\n", {}, [("1", f"{2**53}.0")]),
        ("0,1\nn1,n2\nn2,n3\n", {}, [("n1", "n2"), ("n2", "n3")]),
        (",0,1\n0,1,2\n1,2,3\n", {}, NUMBERS),
        ("0,1,2\na,b,5\n", {"weight": "2"}, [("a", "b", "5")]),
        ("0,1,2\na,b,5\n", {"src": "1", "dst": "2"}, [("a", "b")]),
        ("0,1\n1,2\n", {}, [(0, 1), (1, 2)]),
        ("src,dst,né\n1,2,Zoë\n2,3,a\0b\n".encode("cp1252"), {}, NUMBERS),
        ('{"a": 1, "A": 2}', {}, [(1, 2)]),
        ('a,b,w\n1,2,"1,250.75"\n', {"weight": "w"}, [(1, 2, "1250.75")]),
        ('1,2,"1,250"\n2,3,0.5\n', {"weight": "3"}, [(1, 2, "1250"), (2, 3, "0.5")]),
        ("1;2;1.250.000\n2;3;1.250\n", {"weight": "3"}, [(1, 2, "1250000"), (2, 3, "1250")]),
        ("\x0c\n", {}, []),
        ("", {}, []),
        ("", {"weight": "km"}, []),
        ("# nothing here\n", {}, []),
        ("src,dst\n", {}, []),
    ],
)
@pytest.mark.oldest
def test_text_as_people_save_it(read, content, options, rows):
    assert read(content, **options) == (rows, None)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("who,whom\na,b\n", {}, "Add --header or --no-header"),
        ("a|x,b\nb|x,a\n", {}, "could be separated by"),
        ("My graph of friends\n1 2\n2 3\n", {}, "If it is a title"),
        ("1 2\n2 3\n3\n4 5 6\n", {}, "2 rows with other than 2 well-formed fields in .*:\n  '3'"),
        ('src,dst\na,"b\nc",d\n', {}, "well-formed"),
        ('src,dst\na,b\n"a"x,b\n', {}, "well-formed"),
        ("1\n2\n", {}, "has one column"),
        ("Friends,2026\nsrc,dst\na,b\n", {}, "above what looks like its header"),
        ("1,2\n", {"nodes": "People,2026\nid,name\na,b\n"}, "above what looks like its header"),
        ("1 2\n", {"nodes": "9,red\n8,blue,dark\n7,green\n"}, "'8,blue,dark'"),
        ("id,user,item\n1,2,3\n", {}, "Name the ends with --src and --dst"),
        ("a,b\n1,2\n", {"src": "x", "dst": "b"}, "no column 'x' for src. The columns are 'a', 'b'"),
        ("1,2\n", {"weight": "w"}, "no header, so give a position from 1 to 2"),
        ("1,2\n", {"src": "2"}, "cannot serve twice"),
        ("1,2\n", {"delimiter": "::"}, "one character"),
        ("1,2\n", {"format": "parquet"}, "is not parquet"),
        (gzip.compress(b"1,2\n" * 99, mtime=0)[:-9], {"name": "graph.gz"}, "cut short or damaged"),
        ("src,dst\nZoë,Zoé\n".encode("cp1252"), {}, "(?s)1 line with text that is not.*--encoding"),
        ("1,2\n", {"encoding": "rot13"}, "no encoding 'rot13'"),
        ("1,2\n", {"spark_options": {"sep": ";"}}, "does not apply"),
        ("4 3\n1 2\n2 3\n3 4\n", {}, "or the numbers of nodes and edges"),
        ("1 2 3\n2 1 3\n3 1 2\n", {}, "adjacency list"),
        ("0,1,1\n1,0,0\n1,0,0\n", {}, "adjacency matrix"),
        ('a,b,w\n1,2,"1,250"\n', {"weight": "w"}, "decimals or thousands"),
        ("1;2;0,5\n2;3;0.5\n", {"weight": "3"}, "decimals or thousands"),
        pytest.param("src,dst\na,b\nc," + "d" * 2**20, {}, "over 1 MiB", id="long line"),
        ('[{"src": 1, "dst": 2}]', {}, "is a JSON array"),
        ('{"src": {"id": 1}, "dst": 2}', {}, "where an id belongs"),
        ('{"src": 1, "dst": 2}\n{"src": 2, "dst": 3}, {"src": 3, "dst": 4}', {}, "one JSON object"),
        ('<?xml version="1.0"?>\n', {}, "is XML"),
        (b"\xd0\xcf\x11\xe0", {}, "a spreadsheet"),
        ("1,2,a\n2,3,b" + "\0" * 512 + "c\n", {}, "binary, or damaged"),
        (None, {"name": "*.csv"}, "matches nothing"),
        (b"PAR1\x15\x04cut short", {}, "cannot be opened as Parquet"),
        (None, {}, "does not exist"),
    ],
)
def test_what_would_be_misread_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("delimiter", "encoding", "end"),
    [
        (",", "utf-8-sig", "\r\n"),
        (";", "cp1252", "\r\n"),
        ("\t", "utf-16", "\r\n"),
        ("|", "utf-16-be", "\r"),
        (" ", "utf-8", "\n"),
        (",", "utf-32", "\n"),
    ],
)
def test_random_graphs_written_by_the_csv_module(read, delimiter, encoding, end):
    draw = random.Random(delimiter + encoding)
    alphabet = (
        "a7 ,;|\"'\\#%é€" + "字\u2028" * encoding.startswith("utf") + "\t" * (delimiter != " ")
    )

    def name():
        return f"x{''.join(draw.choices(alphabet, k=draw.randrange(6)))}y"

    rows = [(name(), name(), str(draw.randrange(800) / 8)) for _ in range(300)]
    mark = "," if delimiter == ";" else "."
    saved = io.StringIO()
    writer = csv.writer(saved, delimiter=delimiter, lineterminator=end)
    writer.writerow(["source", "target", "km"])
    writer.writerows((src, dst, weight.replace(".", mark)) for src, dst, weight in rows)
    packed = gzip.compress(saved.getvalue().encode(encoding))
    named = None if encoding.startswith("utf") else encoding
    assert read(packed, "a [b] {c}*.gz", weight="km", encoding=named)[0] == sorted(rows)


def test_malformed_lines_can_be_skipped(read):
    report = InputReport(skip=True)
    assert read("1,2\n3\n4,5,6\n2,3\n", report=report)[0] == NUMBERS
    assert report.count == 2


@pytest.mark.parametrize("backend", ["on_spark"], indirect=True)
def test_text_too_large_to_convert(read, monkeypatch):
    monkeypatch.setattr(in_spark, "MOST_COPIED_BYTES", 5)
    with pytest.raises(InputError, match="too much to convert on the driver"):
        read("1,2\n2,3\n".encode("utf-16"))


def test_rows_beyond_the_sample_decide_the_id_type_too(read, monkeypatch, caplog):
    monkeypatch.setattr(sample, "SAMPLE_BYTES", 20)
    rows, _ = read("1,2\n" * 50 + "Total,50\n")
    assert rows == [("1", "2")] * 50 + [("Total", "50")]
    assert "such as ('Total', '50')" in caplog.text


@pytest.mark.parametrize(
    ("content", "skipped"),
    [("#N/A,5\n1,2\n", "#N/A,5"), ("src,dst\na,b\n% Arabica,b\n", "% Arabica,b")],
)
def test_a_comment_that_could_be_a_row_is_reported(read, caplog, content, skipped):
    assert len(read(content)[0]) == 1
    assert f"a row's fields:\n  {skipped!r}" in caplog.text


@pytest.mark.parametrize(
    ("content", "rows", "warning"),
    [
        ("src,dst\n1,2\n2.0,3\n", NUMBERS, "so 2.0 and 2 are one node"),
        ("0,1\n5,6\n6,7\n", [(0, 1), (5, 6), (6, 7)], "the header that pandas gives"),
        ("0,7,8\n1,8,9\n2,9,7\n", [(0, 7), (1, 8), (2, 9)], "add --src 2 --dst 3"),
    ],
)
def test_a_reading_in_doubt_gets_a_warning(read, warnings, content, rows, warning):
    assert read(content)[0] == rows
    assert warning in warnings[0]


def test_comments_above_the_rows_are_not_reported(read, caplog):
    assert read("#A graph of two\n# FromNodeId\tToNodeId\n1\t2\n")[0] == [(1, 2)]
    assert "WARNING" not in caplog.text


def test_a_gzip_file_cut_short_beyond_the_sample(read, monkeypatch):
    monkeypatch.setattr(sample, "SAMPLE_BYTES", 20)
    packed = gzip.compress("".join(f"{n} {n * n}\n" for n in range(200_000)).encode())
    with pytest.raises(InputError, match="cut short or damaged"):
        read(packed[: len(packed) // 2], "graph.gz")


def test_a_folder_of_parts(spark, read, tmp_path):
    edges = spark.createDataFrame(NUMBERS, "src long, dst long").repartition(2)
    edges.write.csv(str(tmp_path / "csv"), header=True)
    edges.write.parquet(str(tmp_path / "parquet"))
    edges.write.orc(str(tmp_path / "orc"))
    for name in ("csv", "parquet", "orc", "c?v/*.csv", "parquet/*"):
        assert read(None, name)[0] == NUMBERS


@pytest.mark.parametrize(
    ("edges", "nodes", "ids"),
    [
        ("1 2\n", "1\n9\n", [1, 9]),
        ("1 2\n", "person\n9\n", [9]),
        ("1 2\n", 'label,Id\n"Doe, J",9\n', [9]),
        ("1 2\n", "People,\n,\nid,name\n9,x\n", [9]),
        ("1 2\n", "sep=;\nname;id\nx;9\n", [9]),
        ("1 2\n", "9 red\n8 blue\n", [8, 9]),
        ("1 2\n", "id\n09\n", ["09"]),
        ("1 2\n", '{"name": "x", "id": 9}\n', [9]),
        ("src,dst\na,b\n", "a,\nnode,x\nb,y\n", ["a", "b", "node"]),
        ("src,dst\nNew York,Rome\n", "New York\nSan Juan\n", ["New York", "San Juan"]),
        ("src\tdst\na\tb\n", "id\nDoe, J\nRoe, R\n", ["Doe, J", "Roe, R"]),
    ],
)
def test_node_tables(read, edges, nodes, ids):
    rows, found = read(edges, nodes=nodes)
    assert found == ids
    assert type(rows[0][0]) is type(ids[0])
