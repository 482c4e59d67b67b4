"""A local result is viewed without a JVM, and Spark makes the same files."""

import random
import subprocess
import sys
from decimal import Decimal

import networkx as nx
import pytest

import hlp_spark
from hlp_spark.cli import opening
from hlp_spark.viewing import explorer
from hlp_spark.viewing.layers import Budget
from tests.support import ROOT, frame

VIEWS = [
    ("explore", "page.html"),
    ("plot", "level.png", "--level", 1),
    ("plot", "input.png", "--input-graph"),
    ("export", "level.graphml"),
    ("export", "input.graphml", "--level", 0),
]


def without_java(tmp_path, *arguments):
    command = [sys.executable, "-m", "hlp_spark", *map(str, arguments)]
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(ROOT), "HOME": str(tmp_path)}
    return subprocess.run(command, env=environment, text=True, capture_output=True)


@pytest.mark.integration
def test_every_view_and_table(command, result, tmp_path):
    (nodes := tmp_path / "nodes.csv").write_text("id,name\nn7,Ann\nn8,Bo\n")
    named = [("explore", "named.html", "--nodes", nodes), ("export", "named.csv", "--nodes", nodes)]
    assert "72 nodes" in without_java(tmp_path, "show", result).stdout
    for name, file, *flags in [*VIEWS, *named, ("export", "all.csv"), ("export", "all.parquet")]:
        ran = without_java(tmp_path, name, result, tmp_path / file, *flags)
        assert ran.returncode == 0, ran.stderr
        if (name, file, *flags) in VIEWS:
            continue  # the next test compares those
        theirs = tmp_path / f"spark-{file}"
        assert command(name, result, theirs, *flags, "--master", "local").exit_code == 0
        assert sorted(theirs.read_bytes().split(b"\n")) == sorted(
            (tmp_path / file).read_bytes().split(b"\n")
        )


def test_a_bad_node_table_is_not_blamed_on_java(result, tmp_path):
    (tmp_path / "n.csv").write_text('id,name\nn7,Ann\nn8,"Bo\n')
    ran = without_java(
        tmp_path, "explore", result, tmp_path / "p.html", "--nodes", tmp_path / "n.csv"
    )
    assert (ran.returncode, "close each quote" in ran.stderr) == (2, True)


@pytest.mark.parametrize(
    ("id_type", "id", "options"),
    [
        pytest.param("long", int, {"bipartite": True}, marks=pytest.mark.oldest),
        pytest.param(
            "decimal(30, 9)",
            lambda node: Decimal(node) ** 9 / 10**9,
            {},
            marks=pytest.mark.exhaustive,
        ),
        pytest.param(
            "binary",
            lambda node: bytes([node, 200]),
            {"directed": True},
            marks=pytest.mark.exhaustive,
        ),
    ],
)
@pytest.mark.integration
def test_what_does_not_fit_goes_through_spark(
    spark, command, tmp_path, monkeypatch, id_type, id, options
):
    draw, graph = random.Random(0), nx.relaxed_caveman_graph(12, 6, 0.2, seed=0)
    rows = [(id(one), id(other), draw.choice([0.1, 0.2, 0.3])) for one, other in graph.edges]
    with hlp_spark.detect(frame(spark, rows, id_type), weight="weight", **options) as found:
        found.write(tmp_path / "out")
    monkeypatch.setattr(explorer, "Budget", lambda: Budget(nodes=40, links=50, superedges=20))

    def files(on_spark):
        for name, file, *flags in VIEWS:
            ran = command(name, tmp_path / "out", tmp_path / file, *flags)
            assert (ran.exit_code, "Using Spark" in ran.stderr) == (0, on_spark), ran.stderr
            yield (tmp_path / file).read_bytes()

    in_memory = list(files(on_spark=False))
    monkeypatch.setattr(opening, "_BYTES_PER_ROW", 1 << 50)
    assert list(files(on_spark=True)) == in_memory
