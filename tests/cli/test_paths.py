"""Outputs, inputs and scratch folders that lie inside each other; and what a failure leaves."""

import errno
import os

import networkx as nx
import pandas as pd
import pytest

import hlp_spark
from hlp_spark.viewing import table_files
from hlp_spark.viewing.files import drafted
from tests.support import BARBELL, Stored


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "data").mkdir()
    pd.DataFrame(BARBELL, columns=["src", "dst"]).to_csv(tmp_path / "data" / "a.csv", index=False)
    return tmp_path / "data"


@pytest.fixture
def result(command, edges, tmp_path):
    command("run", edges, tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize("on_spark", [False, pytest.param(True, marks=pytest.mark.integration)])
@pytest.mark.parametrize("glob", ["", "*"])
def test_an_output_inside_the_input_works_every_time(command, edges, glob, on_spark):
    for _ in range(2):
        ran = command("run", edges / glob, edges / "out", "--overwrite", on_spark=on_spark)
        assert ran.exit_code == 0, ran.stderr
        assert Stored(edges / "out").manifest["edges"] == 7


def test_folders_that_would_spoil_another_are_refused_at_once(command, edges, result, tmp_path):
    new = tmp_path / "new"
    for flags, message in [
        ((new, "--scratch-dir", new / "tmp"), "--scratch-dir is inside"),
        ((new, "--scratch-dir", edges / "tmp"), "--scratch-dir is inside"),
        ((result / "edges" / "inner",), "is an hlp-spark result"),
    ]:
        ran = command("run", edges, *flags)
        assert (ran.exit_code, message in ran.stderr, "Reading" in ran.stderr) == (2, True, False)


def test_a_damaged_file_of_a_result_is_named(command, edges, result, tmp_path):
    file = next(result.glob("edges/*.parquet"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    ran = command("update", result, tmp_path / "next", "--add", edges)
    assert f"{file} is cut short or damaged" in ran.stderr


def test_an_export_clears_a_killed_one_s_folder_but_not_a_running_one_s(command, result, tmp_path):
    with drafted(file := tmp_path / "nodes.csv") as draft:
        draft.touch()
        running = draft.parent
        (killed := running.with_name(f"{running.name}x")).mkdir()
        assert command("export", result, file).exit_code == 0
        assert (running.exists(), killed.exists()) == (True, False)


def test_a_full_disk_in_an_export_does_not_advise_resuming(command, result, tmp_path, monkeypatch):
    def failing(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(table_files, "write", failing)
    ran = command("export", result, tmp_path / "nodes.csv")
    assert ("Free some disk space" in ran.stderr, "--resume" in ran.stderr) == (True, False)


@pytest.mark.parametrize("master", [[], ["--master", "local"]])
def test_exports_have_the_pinned_labels(command, edges, tmp_path, master):
    (tmp_path / "pins.csv").write_text("id,label\n1,sales\n6,legal\n")
    (tmp_path / "names.csv").write_text(
        "title,id,label\n" + "".join(f"{n},u{n},x\n" for n in range(1, 7))
    )
    command("run", edges, out := tmp_path / "out", "--pinned", tmp_path / "pins.csv")
    labels = {node: "sales" if node < 4 else "legal" for node in range(1, 7)}

    def exported(name, *flags):
        ran = command("export", out, tmp_path / name, *flags, *master)
        assert ran.exit_code == 0, ran.stderr
        return tmp_path / name

    assert pd.read_csv(exported("a.csv"), index_col="id")["label"].to_dict() == labels
    joined = pd.read_csv(exported("b.csv", "--nodes", tmp_path / "names.csv", "--id", "title"))
    assert joined.sort_values("id").iloc[0].drop("level_1").to_dict() == {
        "id": 1,
        "label": "sales",
        "node_id": "u1",
        "node_label": "x",
    }
    graph = nx.read_graphml(exported("c.graphml", "--level", 0), int)
    assert dict(graph.nodes(data="pinned_label")) == labels
    graph = hlp_spark.load(out).to_networkx()
    assert sorted(label for _, label in graph.nodes(data="pinned_label")) == ["legal", "sales"]
