"""Each node with its community at every level: `paths`, and `export` to CSV and Parquet."""

import csv
import gzip
import re
from itertools import pairwise

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import hlp_spark
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.node_table import NodeTable
from hlp_spark.reading.source import ReadOptions
from hlp_spark.viewing import table_files
from tests.storage.test_result import VERSION_1
from tests.support import Stored, frame, rows_of

PLAIN = [
    "a,b",
    'say "hi"',
    "two\nlines",
    "cr\r\nlf",
    "Ζωή 東京",
    " padded ",
    "NA",
    "007",
    "'tis",
    "-1.5",
]
RISKY = [
    "=1+1",
    "+SUM(A1)",
    "-2+3",
    "@x",
    "\tx",
    "\r=x",
    " =x",
    "\uff1d1",
    "'=1+1",
    "'-1.5",
    "-1\n",
]


def expected_paths(stored):
    levels = [stored.membership(level["level"]) for level in stored.levels]
    return {id: tuple(level[id] for level in levels) for id in levels[0]}


def by_id(rows):
    return {id: tuple(rest) for id, *rest in rows}


def test_ids_come_back_from_both_files(spark, command, tmp_path):
    ids = PLAIN + RISKY
    with hlp_spark.detect(frame(spark, list(pairwise(ids)), "string")) as found:
        found.write(tmp_path / "out")
        expected = expected_paths(Stored(tmp_path / "out"))
        assert found.paths().columns[:3] == ["id", "level_1", "level_2"]
        assert by_id(found.paths().collect()) == expected
    assert command("export", tmp_path / "out", tmp_path / "t.parquet").exit_code == 0
    assert by_id(duckdb.read_parquet(str(tmp_path / "t.parquet")).fetchall()) == expected

    ran = command("export", tmp_path / "out", file := tmp_path / "t.csv")
    assert f"keeps {len(RISKY)} values from running" in ran.stderr
    marked = {"'" * (id in RISKY) + id: path for id, path in expected.items()}
    table = pd.read_csv(file, dtype={"id": str}, keep_default_na=False)
    assert by_id(table.itertuples(index=False)) == marked
    assert by_id(duckdb.read_csv(str(file)).fetchall()) == marked


def test_a_compact_result_and_ids_with_gaps(spark, command, result, tmp_path):
    for folder in (result, VERSION_1.with_name("format_2")):
        hierarchy = hlp_spark.load(spark, folder)
        levels = [dict(hierarchy.membership(one.level).collect()) for one in hierarchy.levels]
        assert command("export", folder, tmp_path / "t.parquet").exit_code == 0
        found = by_id(duckdb.read_parquet(str(tmp_path / "t.parquet")).fetchall())
        assert found == {id: tuple(level[id] for level in levels) for id in levels[0]}


def test_a_bipartite_graph_has_sides(spark, command, tmp_path):
    with hlp_spark.detect(frame(spark, [(-1, -1)]), bipartite=True) as found:
        found.write(tmp_path / "out")
    assert command("export", tmp_path / "out", tmp_path / "t.csv").exit_code == 0
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert sorted(lines) == ['"id","side","level_1"', '-1,"left",0', '-1,"right",0']


@pytest.mark.parametrize(
    "flags", [(), pytest.param(("--master", "local"), marks=pytest.mark.integration)]
)
def test_a_node_table_adds_its_columns(command, tmp_path, flags):
    (tmp_path / "n.csv").write_text('=who;key;a.b `c`\n"Ann; Dr";1;007\n=cmd();6.0;\nnobody;9;x\n')
    typed = {"born": pa.array([1, 2], pa.date32()), "key": [1.0, 6.0], "tags": [["=a"], None]}
    pq.write_table(pa.table(typed), tmp_path / "n.parquet")

    def exported(nodes, name):
        given = "--nodes", tmp_path / nodes, "--id", "key", *flags
        assert "no row for 4 nodes" in command("export", VERSION_1, tmp_path / name, *given).stderr
        return tmp_path / name

    with exported("n.csv", "t.csv").open() as file:
        rows = by_id(csv.reader(file))
    assert rows["id"] == ("level_1", "level_2", "'=who", "a.b `c`")
    assert [rows[id][2:] for id in "126"] == [("Ann; Dr", "007"), ("", ""), ("'=cmd()", "")]
    assert '1,0,0,"1970-01-02","[""=a""]"\n' in exported("n.parquet", "t.csv").read_text()
    table = pq.read_table(exported("n.parquet", "t.parquet")).sort_by("id")
    assert table["tags"].to_pylist() == [["=a"], *[None] * 5]


@pytest.mark.parametrize(
    ("text", "file", "message"),
    [
        ("id,name\n1,a\n1,b\n", "t.csv", "several rows for the id '1'"),
        ("id,name\n9,a\n", "t.csv", "No id in"),
        ("1,a\n2,b\n", "t.csv", "has no header"),
        ('id,name\n1,a\n2,"b\n3,c\n', "t.csv", "2 well-formed fields"),
        ('{"id": 1}\n[2]\n', "t.csv", "not one JSON object"),
        ("id,name\n1,a\n", "t.gexf", "Export .csv or .parquet"),
        ("id,name\n1,a\n", "n.csv", "would change what this command reads"),
    ],
)
def test_a_node_table_that_cannot_be_used(command, tmp_path, text, file, message):
    (nodes := tmp_path / "n.csv").write_text(text)
    ran = command("export", VERSION_1, tmp_path / file, "--nodes", nodes)
    assert (ran.exit_code, message in ran.stderr) == (2, True), ran.stderr
    assert [one.read_text() for one in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize(
    "text",
    [
        '\ufeff# note\r\nid,name\r\n1, a \r\n\r\n2," b ""c"", d" \r\n#3,x\r\n4,\r\n'
        '5,"e\r\nf"\r\n6,g"h\r\n',
        'id\tname\na\t"say \\"hi\\", \\\\"\n#b\tc d\n',
        'id name\n1   "a b"\n 2\tc\n',
        '{"id": 1, "name": "a"}\n\n{"name": -7, "id": 2}\n{"id": 3}\n',
    ],
)
def test_a_whole_table_is_split_as_edges_are(backend, tmp_path, text):
    (file := tmp_path / "n.gz").write_bytes(gzip.compress(text.encode()))
    files = GraphFiles(str(file), None, ReadOptions(Columns("id", "name")), None)
    theirs = rows_of(files.read(backend, InputReport(skip=False), as_text=True).edges)
    ours = NodeTable(str(file), "id", None, None).read(backend).rows
    assert sorted(rows_of(ours)) == sorted(theirs)
    assert len(theirs) > 1


def test_each_part_is_written_before_the_next_is_made(tmp_path):
    def parts():
        for number in range(3):
            yield pa.table({"id": [f"{number}" * 1000] * 1000})
            assert (tmp_path / "t.csv").stat().st_size > 900_000 * (number + 1)

    table_files.write(parts(), tmp_path / "t.csv")
    assert len(re.findall("\n", (tmp_path / "t.csv").read_text())) == 3001
