"""A table whose ends were not named is read rightly, refused, or read with a warning."""

import random
import re
import shlex
from collections import Counter
from datetime import datetime, timedelta

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.cleaning.report import InputReport
from tests.reading.packing import parquet
from tests.support import BARBELL, Stored, rows_of

CALLS = """caller,callee,start,end
ann,bo,2026-01-01 09:00,2026-01-01 09:05
bo,cy,2026-01-01 09:05,2026-01-01 09:30
cy,ann,2026-01-02 10:00,2026-01-02 10:02
"""
FLIGHTS = "AA,24,JFK,LAX\nAA,25,LAX,JFK\nUA,90,SFO,JFK\nDL,7,LAX,SFO\n"
TRIANGLE = [("a", "b"), ("b", "c"), ("c", "a")]


def advised(message):
    """Return the columns that a message calls likely, as `check` takes them."""
    found = re.search(r"(?:likely|may be) .*?: (?:if so, )?add (.*?) \(in Python", str(message))
    return found and dict(zip(["src", "dst"], shlex.split(found[1])[1::2], strict=True))


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        (CALLS, {}, [("ann", "bo"), ("bo", "cy"), ("cy", "ann")]),
        (CALLS, {"src": "caller"}, [("ann", "bo"), ("bo", "cy"), ("cy", "ann")]),
        (
            "1 d:a > d:b\n2 d:b > d:c\n3 d:c > d:a\n",
            {},
            [(f"d:{a}", f"d:{b}") for a, b in TRIANGLE],
        ),
        (FLIGHTS, {}, [("JFK", "LAX"), ("LAX", "JFK"), ("LAX", "SFO"), ("SFO", "JFK")]),
        ("a pp b\nb pd c\nc pp a\n", {}, TRIANGLE),
        ("ann knows bo\nbo knows cy\n", {}, [("ann", "bo"), ("bo", "cy")]),
        (
            "1500000000 11 12\n1500000020 12 14\n1500000020 14 11\n",
            {},
            [(11, 12), (12, 14), (14, 11)],
        ),
        ("0,1,2\n9:00,a,b\n9:05,b,c\n9:30,c,a\n", {}, TRIANGLE),
        ("it's,$x y,z\n5,a,b\n9,b,c\n6,c,a\n", {"header": True}, TRIANGLE),
    ],
    ids=range(9),
)
def test_the_advice_after_a_refusal_gives_the_graph(read, warnings, content, options, rows):
    with pytest.raises(InputError) as refusal:
        read(content, **options)
    assert read(content, **options | advised(refusal.value))[0] == rows
    assert warnings == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,2,3,0\n2,0,1,0\n3,1,0,5\n0,0,5,0\n", "add --format matrix"),
        ("0,1,2\n0,1,1\n1,0,0\n1,0,0\n", "add --format matrix"),
        ("a,b,c\n0,1,1\n1,0,0\n1,0,0\n", "add --format matrix"),
        (",x,y,z\nann,1,0,1\nbo,0,1,1\n", "add --format matrix"),
        ("1,2,3,3,4,5,6\n2,3,1,4,5,6,4\n", "Transpose it"),
        ("(1, 2)\n(2, 3)\n(3, 1)\n", "half a bracket"),
        (
            "#a.py\n# GMT Mon\n# \n0 1 8\n" + "".join(f"{n} {n + 1}\n" for n in range(1, 8)) + "8",
            "an adjacency list",
        ),
        ("Ann Lee E1 {}\nBo Kim E1 {}\n", "where the first name ends"),
        ("p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n", "is DIMACS"),
        ("# a\nb 2\nc 1\n# b\nc 5\n", "LGL"),
        ("#-c\n# GMT Mon\n# \n1 2 3\n2 3\n3 4\n4\n", "an adjacency list"),
        ("a pp b c\nb pp c\nc pp d a\nd\n", "Add --format sif"),
        ('{"elements": {"nodes": []}}', "Cytoscape's JSON"),
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2\na,a\n", "GDF"),
        ("A\nB C D\n1,2\n2,3\n3,1\n4,1\n", "add --skip-lines 2"),
    ],
    ids=range(15),
)
def test_what_is_no_list_of_edges_is_refused_by_its_name(check, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        check(content)
    assert "likely" not in str(refusal.value)
    assert "--skip-bad-rows" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Ann Lee Bo Kim\nAnn Lee Cy Fox\n", "such as 'Ann' and 'Lee'"),
        ("Ann Lee Bo Kim\nBo Kim Cy Fox\nAnn Lee Cy Fox\n", "quote them or put tabs"),
        ("from,to,cc\nme,ann,bo\nme,bo,cy\nme,cy,ann\n", "'from' is the same in each row"),
        ("JFK,ATL,US,US\nJFK,YYZ,US,CA\nYUL,ATL,CA,US\n", "they share no id"),
        ("Source,Target\na,b;c\n", "'b;c' is read as one node"),
        ("Person.id|Tag.id\n1|1\n2|1\n", "add --bipartite"),
        ('"Rain"\tsun\nRain\tfog\nfog\tsun\n', "add --no-quotes"),
    ],
    ids=range(7),
)
def test_weak_evidence_warns(read, warnings, content, warning):
    read(content)
    assert warning in "".join(warnings)


@pytest.mark.parametrize(
    "content",
    [
        "a b friend\nb c friend\nc a foe\n",
        "a b friend\na d friend\ne f friend\n",
        "1,2,5,1500000000\n2,3,1,1500000050\n",
        "1 2 5\n2 3 4\n3 1 2\n",
        "0 1 2\n0 2 3\n0 3 1\n",
        "1 3\n2 3\n3 4\n4 1\n",
        "1,a,5\n2,a,3\n2,b,1\n3,b,2\n",
        "".join(f"{src} {dst} 0.5\n" for src, dst in BARBELL),
        "1 1 1217573801\n"
        + "".join(f"{n % 97} {n % 89} {1217573801 + n}\n" for n in range(80_000)),
    ],
    ids=range(9),
)
def test_plain_files_keep_their_first_two_columns(read, warnings, content):
    rows = sorted(tuple(re.split("[ ,]", line)[:2]) for line in content.splitlines())
    assert sorted(tuple(map(str, row)) for row in read(content)[0]) == rows
    assert warnings == []


def hidden_graph(draw):
    """Return a table in which two columns, named in the second result, are a graph's ends."""
    nodes = draw.choice([30, 80, 400])
    graph = nx.barabasi_albert_graph(nodes, draw.randint(2, 4), draw.randrange(999))
    spell = draw.choice([int, "n{}".format, lambda node: 7919 * node + 5000, "doc:{:x}".format])
    edges = [draw.sample(list(map(spell, edge)), 2) for edge in graph.edges]
    draw.choice([draw.shuffle, list.sort])(edges)
    start, first = datetime(2026, 1, 1), draw.randrange(2)
    others = {
        "row": lambda at: at + first,
        "when": lambda at: (start + timedelta(minutes=draw.randrange(10**5))).isoformat(),
        "seen": lambda at: 1_700_000_000 + 60 * at + draw.randrange(60),
        "kind": lambda at: draw.choice(["knows", "likes", "cites"]),
        "batch": lambda at: "main",
        "stars": lambda at: draw.randint(1, 5),
        "share": lambda at: round(draw.uniform(0.01, 0.99), 3),
        "note": lambda at: "".join(draw.choices("abcdefgh", k=9)),
    }
    columns = {"u": [src for src, _ in edges], "v": [dst for _, dst in edges]}
    for name in draw.sample(sorted(others), draw.randint(1, 4)):
        columns[name] = list(map(others[name], range(len(edges))))
    table = pd.DataFrame(columns)[draw.sample(sorted(columns), len(columns))]
    return table, [name for name in table.columns if name in "uv"]


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.parametrize("form", ["header", "no header", "numbered", "parquet"])
def test_hidden_ends_are_found_refused_or_doubted(check, in_arrow, form):
    def attempt(content, **options):
        found = check(content, **options).read(in_arrow, report := InputReport(skip=False))
        return sorted(rows_of(found.edges), key=repr), report.warnings

    outcomes = Counter()
    for seed in range(100):
        table, ends = hidden_graph(draw := random.Random(f"{form} {seed}"))
        right = sorted(table[ends].itertuples(index=False, name=None), key=repr)
        places = {
            end: str(list(table).index(name) + 1)
            for end, name in zip(["src", "dst"], ends, strict=True)
        }
        has_header = form in ("header", "numbered")
        if form == "numbered":  # as pandas names them, from 0
            table.columns = range(len(table.columns))
            places = {end: str(int(place) - 1) for end, place in places.items()}
        content = table.to_csv(index=False, header=has_header, sep=draw.choice(",\t "))
        if form == "parquet":
            content = parquet(pa.Table.from_pandas(table))
        options = {"header": True} if form == "numbered" else {}
        for _ in range(3):
            try:
                rows, warnings = attempt(content, **options)
                break
            except InputError as error:
                message = str(error)
            if "--no-header" in message:
                options |= {"header": has_header}
                continue
            assert "--src" in message, (seed, message)
            outcomes["advised" if advised(message) else "asked"] += 1
            options |= advised(message) or places
        if "src" not in options and rows != right:
            assert warnings, (seed, table.head())
            outcomes["warned"] += 1
            rows, warnings = attempt(content, **options | (advised(warnings[0]) or places))
        assert (rows, warnings) == (right, []), (seed, options, table.head())
    assert outcomes["advised"] > 10, outcomes


@pytest.mark.parametrize("kind", ["pandas", "spark"])
def test_detect_and_update_check_their_tables_too(kind, spark):
    times = pd.to_datetime(["2026-01-01 09:00", "2026-01-01 09:05", "2026-01-02 10:00"])
    calls = pd.DataFrame(TRIANGLE, columns=["caller", "callee"]).assign(start=times, end=times)
    as_kind = spark.createDataFrame if kind == "spark" else lambda table: table
    with pytest.raises(InputError, match="src='caller', dst='callee'"):
        hlp_spark.detect(as_kind(calls))
    first = hlp_spark.detect(pd.DataFrame(TRIANGLE, columns=["src", "dst"]))
    with first, pytest.raises(InputError, match="src='caller', dst='callee'"):
        first.update(as_kind(calls))


def test_the_log_shows_the_columns_and_the_first_edges(command, save, tmp_path):
    edges = save("w,to,from\n0.5,b,a\n2,c,b\n", "edges.csv")
    log = command("run", edges, tmp_path / "out", "--weight", "w", "--directed").stderr
    assert "The ends are in the columns 'from' and 'to', and the weights in 'w'." in log
    assert "The first edges are: 'a' -> 'b' (0.5), 'b' -> 'c' (2)" in log
    assert Stored(tmp_path / "out").rows("edges") == [("a", "b", 0.5), ("b", "c", 2.0)]


def test_the_types_of_a_large_graph_s_nodes_are_not_advised(read, warnings):
    kinds = ["bank", "firm", "firm", "user"]
    read("".join(f"{7 * n},{7 * n + 3},{kinds[n % 4]},{kinds[n % 3]}\n" for n in range(200)))
    assert not any(map(advised, warnings))


@pytest.mark.parametrize(
    ("name", "content", "rows"),
    [
        (
            "a.tsv",
            "ann\tRoom 101\nbo\tLobby\nann\tLobby\nbo\tRoom 7\n",
            [("ann", "Lobby"), ("ann", "Room 101"), ("bo", "Lobby"), ("bo", "Room 7")],
        ),
        ("a.sif", "source\ttarget\tweight\na\tb\t1\n", [("a", "b")]),
        ("a.sif", "source,target\na,b\n", [("a", "b")]),
        ("a.txt", "# 1\n1 2\n# 2\n2 3\n", [(1, 2), (2, 3)]),
        (
            "a.csv",
            "".join(f"{n},{n * n}{',0.5' * 30}\n" for n in (2, 5, 7)),
            [(2, 4), (5, 25), (7, 49)],
        ),
    ],
    ids=range(5),
)
def test_tables_that_only_resemble_another_format(read, name, content, rows):
    assert read(content, name)[0] == rows
