"""What works with no Java and no PySpark, and how a run moves to Spark when it needs to."""

import logging
import subprocess
import sys

import pyarrow as pa
import pytest

import hlp_spark
from hlp_spark.backends.arrow.backend import ArrowBackend
from hlp_spark.engines.choice import Chooser
from hlp_spark.reading.files.input_file import File
from tests.deployment.support import save_edges
from tests.support import BARBELL, ROOT, Stored
from tests.update.test_resume import GRID

EVERYTHING = """
import sys
import networkx as nx
import hlp_spark
from hlp_spark.cli.main import main

for line in [
    "run edges.csv one --resume --pinned pins.csv --min-size 2",
    "run edges.csv one --resume --pinned pins.csv --min-size 2",
    "run edges.csv sides --bipartite --score modularity --resolution auto",
    "update one two --add add.csv --remove-nodes pins.csv --resume",
    "update two three --snapshot edges.csv",
    "run edges.csv four --ids-from three",
    "show four",
    "explore four page.html --nodes pins.csv --name label",
    "plot four picture.svg",
    "export four all.csv --nodes pins.csv",
    "export four level.graphml",
]:
    try:
        main(line.split())
    except SystemExit as ended:
        assert ended.code == 0, line
with hlp_spark.detect(nx.karate_club_graph(), ids_from="four") as found:
    found.update(remove_nodes=found.membership().head(2)).write("five")
assert len(hlp_spark.load("five").paths()) == 32
print([name for name in sys.modules if name.startswith(("pyspark", "py4j"))])
"""


def without_java(folder, *arguments):
    environment = {"PATH": str(folder), "PYTHONPATH": str(ROOT), "HOME": str(folder)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)


def test_local_input_needs_neither(tmp_path):
    save_edges(tmp_path / "edges.csv", GRID)
    save_edges(tmp_path / "add.csv", [(0, 500)])
    (tmp_path / "pins.csv").write_text("id,label\n5,a\n100,b\n")
    ran = without_java(tmp_path, "-c", EVERYTHING)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.splitlines()[-1] == "[]"
    assert "already holds the result" in ran.stderr
    assert "Running on the driver engine, without Spark, as" in ran.stderr


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--master", "local[2]"], "spark.master is set"),
        (["--engine", "blocks"], "the engine is blocks"),
        (["--driver-max-edges", "3"], "the graph has over 3 edges or nodes (driver_max_edges)"),
        (["--edge-communities"], "edge communities are found there"),
        (["--format", "table"], "only it reads edges.csv"),
        (["--nodes", "hdfs://127.0.0.1:1/n"], "hdfs://127.0.0.1:1/n is not on this machine"),
    ],
)
def test_a_run_says_why_it_needs_java(tmp_path, flags, reason):
    save_edges(tmp_path / "edges.csv", BARBELL)
    ran = without_java(tmp_path, "-m", "hlp_spark", "run", "edges.csv", "out", *flags)
    assert ran.returncode == 2
    assert f"Error: This needs Spark, as {reason}. Java was not found." in ran.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["edges.csv"]


@pytest.mark.integration
@pytest.mark.parametrize("spilled", [False, True])
@pytest.mark.usefixtures("small_blocks")
def test_a_graph_that_proves_too_large_moves_without_a_second_read(
    command, tmp_path, monkeypatch, spilled
):
    edges = save_edges(tmp_path / "edges.csv", [(f"n{src}", f"n{dst}", 0.1) for src, dst in GRID])
    flags = "--weight", 3, "--max-levels", 2
    assert "Using Spark" not in command("run", edges, tmp_path / "small", *flags).stderr

    def too_large(*_):
        edges.unlink(missing_ok=True)
        monkeypatch.setattr(File, "open", None)
        return False, "it is too large"

    monkeypatch.setattr(Chooser, "fits_driver", too_large)
    if spilled:
        monkeypatch.setattr(ArrowBackend, "most_bytes", lambda _: 0)
    ran = command("run", edges, tmp_path / "large", *flags)
    assert ran.stderr.count("Using Spark, as it is too large.") == 1, ran.stderr
    small, large = Stored(tmp_path / "small"), Stored(tmp_path / "large")
    assert large.content() == small.content()
    assert large.levels[0]["engine"] == "blocks"


@pytest.mark.parametrize("kind", ["run", "update"])
@pytest.mark.parametrize("begun_on_spark", [False, True])
def test_a_run_begun_on_one_back_end_resumes_on_the_other(
    command, broken, tmp_path, kind, begun_on_spark
):
    rows = [(f"n{src}", f"n{dst}", (src + 1) / 3) for src, dst in GRID]
    arguments = "run", save_edges(tmp_path / "edges.csv", rows[9:]), "--weight", 3
    if kind == "update":
        command(*arguments, tmp_path / "first")
        add = save_edges(tmp_path / "add.csv", rows[:9])
        arguments = "update", tmp_path / "first", "--add", add
    broken(lambda: command(*arguments, tmp_path / "out", on_spark=begun_on_spark), 2)
    ran = command(*arguments, tmp_path / "out", "--resume", on_spark=not begun_on_spark)
    assert "Resuming after level 1" in ran.stderr
    assert ("Using Spark" in ran.stderr) != begun_on_spark
    command(*arguments, tmp_path / "unbroken")
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "unbroken").content()


def test_a_session_of_the_process_is_not_used_unasked(spark, tmp_path, caplog):
    caplog.set_level(logging.INFO, "hlp_spark")
    hlp_spark.detect(pa.table({"src": [1], "dst": [2]})).close()
    assert "without Spark" in caplog.text
