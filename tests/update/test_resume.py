"""`update --resume`, and the checkpoints that it goes on from."""

import json
import os
import shutil

import networkx as nx
import pytest

from benchmarks import tiers
from tests.deployment.support import save_edges
from tests.support import ENGINES, Stored

GRID = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14)).edges)


@pytest.fixture
def job(command, tmp_path):
    """Make the earlier result with some flags, and return a function that updates it."""

    def start(*flags, weight=()):
        save_edges(tmp_path / "edges.csv", [(*edge, *weight) for edge in GRID[8:]])
        save_edges(tmp_path / "add.csv", [(*edge, *weight) for edge in [*GRID[:8], (20, 150)]])
        save_edges(tmp_path / "remove.csv", [(0, 99), *GRID[100:130:3]])
        assert command("run", tmp_path / "edges.csv", tmp_path / "one", *flags).exit_code == 0
        change = "--add", tmp_path / "add.csv", "--remove", tmp_path / "remove.csv"
        gone = "id,side\n60,left\n77,right\n" if "--bipartite" in flags else "id\n60\n77\n"
        (tmp_path / "gone.csv").write_text(gone)
        change += "--remove-nodes", tmp_path / "gone.csv"
        return lambda *more, out="out": command(
            "update", tmp_path / "one", tmp_path / out, *change, *more
        )

    return start


def check_same(tmp_path, update):
    update(out="unbroken")
    one, other = Stored(tmp_path / "out"), Stored(tmp_path / "unbroken")
    assert one.content() == other.content()
    assert one.manifest | {"levels": 0, "options": 0} == other.manifest | {
        "levels": 0,
        "options": 0,
    }
    assert not [name for name in os.listdir(tmp_path) if name.startswith(".")]


@pytest.mark.parametrize(
    ("flags", "weight", "level"),
    [
        ((), (), 3),
        pytest.param(("--score", "modularity", "--directed"), (), 2, marks=pytest.mark.exhaustive),
        pytest.param(("--weight", 3), (1 / 3,), 2, marks=pytest.mark.exhaustive),
        pytest.param(("--bipartite",), (), 2, marks=pytest.mark.exhaustive),
    ],
)
def test_a_resumed_update_gives_the_same_result(job, broken, tmp_path, flags, weight, level):
    broken(update := job(*flags, weight=weight), level)
    ran = update("--resume")
    assert (f"Resuming after level {level - 1}" in ran.stderr, "Level 1" in ran.stderr) == (
        True,
        False,
    )
    check_same(tmp_path, update)


@pytest.mark.exhaustive
@pytest.mark.parametrize("engine", ENGINES[:2])
def test_the_other_engines_resume_too(job, broken, tmp_path, engine):
    flags = "--engine", engine
    broken(update := job("--max-levels", 2, "--sub-rounds", 2), 2, *flags)
    assert "Resuming after level 1" in update(*flags, "--resume").stderr
    check_same(tmp_path, update)


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.exhaustive
def test_another_change_or_start_is_refused_unless_overwriting(
    job, broken, command, tmp_path, finished
):
    update = job()
    update() if finished else broken(update, 2)
    for replace in [
        lambda: save_edges(tmp_path / "add.csv", GRID[:7]),
        lambda: job("--overwrite", "--nodes", tmp_path / "nodes.csv"),
    ]:
        (tmp_path / "nodes.csv").write_text("id\n0\n20\n999\n")
        replace()
        ran = update("--resume")
        assert (ran.exit_code, "the input has changed" in ran.stderr) == (2, True)
    assert update("--resume", "--overwrite").exit_code == 0
    assert 999 in Stored(tmp_path / "out").membership()


def test_a_finished_update_is_not_done_again_unless_damaged(job, tmp_path):
    assert (update := job())("--resume").exit_code == 0
    written = (tmp_path / "out" / "manifest.json").stat().st_mtime_ns
    ran = job("--overwrite")("--resume")
    assert (ran.exit_code, "already holds the result" in ran.stderr) == (0, True)
    assert (tmp_path / "out" / "manifest.json").stat().st_mtime_ns == written

    shutil.rmtree(tmp_path / "out" / "changes")
    assert "files of it are missing" in update("--resume").stderr


def test_the_work_of_two_releases_is_not_mixed(job, broken, tmp_path):
    broken(update := job(), 2)
    [record] = tmp_path.rglob("checkpoint.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"release": "0.0.1"}))
    ran = update("--resume")
    assert (ran.exit_code, "Starting anew" in ran.stderr, "Resuming" in ran.stderr) == (
        0,
        True,
        False,
    )


@pytest.mark.parametrize(
    "level",
    [pytest.param(2, marks=pytest.mark.exhaustive), pytest.param(4, marks=pytest.mark.integration)],
)
def test_scales_and_leaves_resume_in_a_review(command, broken, tmp_path, level):
    rows = tiers.planted(3, seed=0).edges.tolist()
    flags = "--score", "modularity", "--resolution", "auto", "--leaf-size", 30
    command("run", save_edges(tmp_path / "edges.csv", rows), tmp_path / "one", *flags)
    add = save_edges(tmp_path / "add.csv", [(node % 300, 5000 - node) for node in range(2000)])

    def update(*flags, out="out"):
        return command("update", tmp_path / "one", tmp_path / out, "--add", add, *flags)

    broken(update, level)
    ran = update("--resume")
    assert f"Resuming after level {level - 1}" in ran.stderr
    assert "Reviewing the partition" in ran.stderr
    check_same(tmp_path, update)
