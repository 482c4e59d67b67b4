import errno
import json
import os
import shutil

import pytest

from benchmarks import tiers
from hlp_spark.backends import parquet
from tests.deployment.support import ROWS, save_edges
from tests.storage.test_result import VERSION_1
from tests.support import ENGINES, Stored


@pytest.fixture
def job(command, tmp_path):
    save_edges(tmp_path / "edges.csv")
    return lambda *flags, out="out": command("run", tmp_path / "edges.csv", tmp_path / out, *flags)


@pytest.fixture
def fill_disk(job, monkeypatch):
    """Run until the disk is full, which it is when level 2 is written."""
    write = parquet.write

    def failing(rows, folder, *options):
        if folder.uri.endswith("superedges/level=2"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(rows, folder, *options)

    def run(*flags):
        with monkeypatch.context() as patch:
            patch.setattr(parquet, "write", failing)
            ran = job(*flags)
        assert ran.exit_code == 1
        assert "Free some disk space" in ran.stderr

    return run


@pytest.mark.parametrize("engine", ENGINES)
def test_a_full_disk_loses_nothing(job, fill_disk, tmp_path, engine):
    shutil.copytree(VERSION_1, tmp_path / "out")
    flags = "--overwrite", "--sub-rounds", 2, "--max-levels", 2
    fill_disk(*flags, "--engine", engine)
    assert Stored(tmp_path / "out").content() == Stored(VERSION_1).content()

    assert "Resuming after level 1" in job(*flags, "--engine", engine, "--resume").stderr
    job(*flags, out="unbroken")
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "unbroken").content()
    assert sorted(os.listdir(tmp_path)) == ["edges.csv", "out", "unbroken"]


@pytest.mark.parametrize(
    "flags", [("--score", "modularity", "--resolution", 0.1, "--directed"), ("--bipartite",)]
)
@pytest.mark.exhaustive
def test_other_options_resume_too(job, fill_disk, tmp_path, flags):
    fill_disk(*flags)
    assert "Resuming after level 1" in job(*flags, "--resume").stderr
    job(*flags, out="unbroken")
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "unbroken").content()


@pytest.mark.parametrize("finished", [False, True])
def test_a_change_is_refused_unless_overwriting(job, fill_disk, tmp_path, finished):
    (job if finished else fill_disk)()
    ran = job("--resume", "--seed", 1)
    assert (ran.exit_code, "seed was 0, and is now 1" in ran.stderr) == (2, True)
    save_edges(tmp_path / "edges.csv", [*ROWS[1:], (0, 9)])
    ran = job("--resume")
    assert (ran.exit_code, "the input has changed" in ran.stderr) == (2, True)

    assert job("--resume", "--overwrite").exit_code == 0
    assert (0, 9, 1.0) in Stored(tmp_path / "out").rows("edges")


def test_a_finished_run_is_not_done_again_unless_damaged(job, tmp_path):
    assert job("--resume").exit_code == 0
    written = (tmp_path / "out" / "manifest.json").stat().st_mtime_ns
    save_edges(tmp_path / "edges.csv", [row[::-1] for row in reversed(ROWS)])
    for flags in [(), ("--overwrite", "--engine", "joins")]:
        ran = job("--resume", *flags)
        assert (ran.exit_code, "Level 1" in ran.stderr, "<- best" in ran.stdout) == (0, False, True)
    assert (tmp_path / "out" / "manifest.json").stat().st_mtime_ns == written

    shutil.rmtree(tmp_path / "out" / "edges")
    assert "files of it are missing" in job("--resume").stderr
    assert job("--resume", "--overwrite").exit_code == 0
    assert len(Stored(tmp_path / "out").rows("edges")) == len(ROWS)


@pytest.mark.parametrize(("score", "goes_on"), [("count", True), ("modularity", False)])
def test_a_checkpoint_of_release_0_1_serves_only_votes(job, fill_disk, tmp_path, score, goes_on):
    flags = "--score", score, *(("--resolution", 0.1) if score == "modularity" else ())
    fill_disk(*flags)
    [file] = tmp_path.rglob("checkpoint.json")
    record = json.loads(file.read_text())
    file.write_text(
        json.dumps({key: record[key] for key in record.keys() - {"release", "notes", "tables"}})
    )
    ran = job(*flags, "--resume")
    assert (ran.exit_code, "Resuming after level 1" in ran.stderr) == (0, goes_on)


@pytest.mark.integration
def test_labels_and_a_least_size_resume_and_count_as_input(job, fill_disk, tmp_path):
    (pins := tmp_path / "pins.csv").write_text("id,label\n0,a\n9,b\n-5,b\n")
    flags = "--pinned", pins, "--initial", pins, "--min-size", 2, "--count-repeats"
    fill_disk(*flags)
    assert "the input has changed" in job(*flags[2:], "--resume").stderr
    assert "Resuming after level 1" in job(*flags, "--resume").stderr
    job(*flags, out="unbroken")
    resumed, unbroken = Stored(tmp_path / "out"), Stored(tmp_path / "unbroken")
    assert resumed.content() == unbroken.content()
    assert resumed.manifest["warnings"] == unbroken.manifest["warnings"] != []


@pytest.mark.exhaustive
@pytest.mark.parametrize("engine", ["driver", "blocks", "joins"])
@pytest.mark.parametrize(
    "score", [("--score", "weight"), ("--score", "cpm", "--resolution", 0.02, "--passes", 1)]
)
def test_a_steered_run_resumes_on_each_engine(job, fill_disk, tmp_path, engine, score):
    (pins := tmp_path / "pins.csv").write_text("id,label\n0,a\n9,b\n")
    (initial := tmp_path / "initial.csv").write_text("id,label\n1,x\n2,x\n8,y\n")
    save_edges(tmp_path / "edges.csv", [*ROWS, *ROWS[::3]])
    flags = *score, "--pinned", pins, "--initial", initial, "--min-size", 2, "--count-repeats"
    flags += "--sub-rounds", 2, "--max-iterations", 2, "--max-levels", 2
    fill_disk(*flags, "--engine", engine)
    assert "Resuming after level 1" in job(*flags, "--engine", engine, "--resume").stderr
    job(*flags, "--engine", "driver", out="unbroken")
    resumed = Stored(tmp_path / "out")
    assert resumed.content() == Stored(tmp_path / "unbroken").content()
    assert [level["engine"] for level in resumed.levels] == [engine] * 2


def test_scales_and_leaves_resume(job, fill_disk, tmp_path):
    save_edges(tmp_path / "edges.csv", tiers.planted(3, seed=0).edges.tolist())
    flags = "--score", "modularity", "--resolution", "auto", "--leaf-size", 15
    fill_disk(*flags)
    ran = job(*flags, "--resume")
    assert ("Resuming after level 1" in ran.stderr, "has a persistence" in ran.stderr) == (
        True,
        False,
    )
    job(*flags, out="unbroken")
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "unbroken").content()
    heading, leaves, *_, top, _ = (line.split() for line in ran.stdout.splitlines()[1:])
    assert heading[3:7] == ["modularity", "objective", "resolution", "persistence"]
    assert (leaves[4:7], top[6]) == (["-"] * 3, "1.00")


@pytest.mark.parametrize("table", ["result/edges", "result/membership", "checkpoints"])
@pytest.mark.parametrize("spoil", [os.remove, lambda file: file.write_bytes(b"")])
def test_damaged_unfinished_work_is_begun_anew(job, fill_disk, tmp_path, table, spoil):
    fill_disk()
    spoil(file := next(tmp_path.glob(f".hlp-spark-unfinished-*/{table}/**/*.parquet")))
    assert f"{file.name} is lost or damaged" in job("--resume").stderr
    job(out="unbroken")
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "unbroken").content()
