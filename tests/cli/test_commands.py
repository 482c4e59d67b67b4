import json
import os
import subprocess
import sys

import pytest

from hlp_spark.cli import main
from hlp_spark.cli.config import read_config
from hlp_spark.cli.job import Job
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, ROOT, Stored, clique


def save(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture
def edges(tmp_path):
    return save(tmp_path / "edges.csv", [("src", "dst"), *BARBELL])


def test_run_prints_the_levels_and_logs_apart(command, edges, tmp_path):
    ran = command("run", edges, tmp_path / "out")
    assert ran.exit_code == 0
    head, _, first, second, _ = ran.stdout.splitlines()
    assert head == "6 nodes, 7 edges"
    assert first.split()[:5] == ["1", "2", "1", "0.3571", "50.0%"]
    assert first.endswith("<- best")
    assert "best" not in second
    assert "as comma-separated text with a header" in ran.stderr
    assert "Warning" not in ran.stderr
    assert "\x1b" not in ran.stderr
    assert Stored(tmp_path / "out").content() == Stored(VERSION_1).content()
    assert sorted(os.listdir(tmp_path)) == ["edges.csv", "out"]
    tables = ["communities", "edges", "manifest.json", "membership", "superedges"]
    assert sorted(os.listdir(tmp_path / "out")) == tables


def test_a_flooded_graph_is_reported_by_run_and_by_show(command, tmp_path):
    ran = command("run", save(tmp_path / "in.csv", clique(range(9))), tmp_path / "out")
    for output in (ran, command("show", tmp_path / "out")):
        assert "Warning: One community holds 100% of the nodes at level 1" in output.stderr


def test_show_json(command):
    shown = json.loads(command("show", VERSION_1, "--json").stdout)
    assert (shown["nodes"], shown["edges"], shown["best_level"]) == (6, 7, 1)
    assert shown["levels"][0] | {"seconds": 0, "iterations": 0} == {
        "objective": None,
        "resolution": None,
        "persistence": None,
        "level": 1,
        "communities": 2,
        "superedges": 1,
        "modularity": 5 / 14,
        "largest_share": 0.5,
        "iterations": 0,
        "converged": True,
        "engine": "driver",
        "seconds": 0,
    }


def test_flags_override_the_file(command, edges, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text("seed = 5\nmax_levels = 1\ncompact = true\nsrc = 2\ndst = 'src'\n")
    scratch = ["--scratch-dir", tmp_path / "scratch"]
    command("run", edges, tmp_path / "out", "--config", config, "--seed", 0, *scratch)
    manifest = Stored(tmp_path / "out").manifest
    assert (manifest["seed"], len(manifest["levels"]), manifest["compact"]) == (0, 1, True)
    assert os.listdir(tmp_path / "scratch") == []


@pytest.mark.parametrize("example", sorted((ROOT / "conf").glob("*.toml")), ids=lambda p: p.name)
def test_the_example_settings_are_valid(example):
    settings, spark_settings = read_config(str(example), main.run.params)
    assert settings
    assert all(name.startswith("spark.") for name in spark_settings)
    Job("in", "out", {name: value for name, value in settings.items() if name != "master"})


def test_every_flag_is_documented():
    manual = (ROOT / "docs" / "running.md").read_text()
    flags = [flag for option in main.run.params for flag in option.opts if flag.startswith("--")]
    assert [flag for flag in flags if f"`{flag}" not in manual] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max-levels = 1", "Did you mean 'max_levels'?"),
        ("seed = '1'", "seed must be a whole number"),
        ("overwrite = 'false'", "overwrite must be true or false"),
        ("decimal = 'dot'", "decimal must be one of point"),
        ("patience = -1", "patience must be at least 0"),
        ("seed = ", "not valid TOML"),
        ("[spark]\nseed = 1", "Move it above [spark]"),
    ],
)
def test_a_bad_settings_file(command, edges, tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    ran = command("run", edges, tmp_path / "out", "--config", tmp_path / "job.toml")
    assert ran.exit_code == 2
    assert message in ran.stderr


def test_a_bad_row_leaves_nothing_written(command, tmp_path):
    edges = save(tmp_path / "in.csv", [(1, 2, 1), (2, 3, "n/a")])
    ran = command("run", edges, tmp_path / "a" / "out", "--weight", 3)
    assert ran.exit_code == 2
    assert "src=2, dst=3, weight='n/a'" in ran.stderr
    assert os.listdir(tmp_path) == ["in.csv"]


def test_any_other_failure_is_one_line_and_status_1(spark, command, edges, tmp_path, monkeypatch):
    monkeypatch.setattr(Job, "run", lambda *_: spark.sql("SELECT raise_error('x')").first())
    ran = command("run", edges, tmp_path / "out")
    assert ran.exit_code == 1
    assert ran.stderr.startswith("Error: The run failed: ")
    assert len(ran.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.csv", "out"], "missing.csv does not exist"),
        (["run", "edges.csv", "out", "--nodes", "missing.csv"], "missing.csv does not exist"),
        (["run", "edges.csv", "out", "--weight", "km"], "no column 'km'"),
        (["run", "edges.csv", "out", "--max-levels", "0"], "max_levels must be at least 1"),
        (["run", "edges.csv", "out", "--engine", "gpu"], "Invalid value for '--engine'"),
        (["run", "edges.csv", "out", "--config", "none.toml"], "Cannot read none.toml"),
        (["run", "edges.csv", str(VERSION_1)], "already exists"),
        (["run", "edges.csv", "out", "--engine", "joins"], "engine is joins. Java was not found"),
        (["show", "."], "not a finished hlp-spark result"),
    ],
)
def test_mistakes_are_reported_without_java(edges, tmp_path, arguments, message):
    command = [sys.executable, "-m", "hlp_spark", *arguments]
    environment = {"PATH": str(tmp_path), "PYTHONPATH": str(ROOT)}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert message in ran.stderr
    assert "Traceback" not in ran.stderr
    assert os.listdir(tmp_path) == ["edges.csv"]
