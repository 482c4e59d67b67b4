"""From a wheel or a git URL to the tutorial's last step, outside the checkout; and `make demo`."""

import os
import re
import sys

import pandas as pd
import pytest

from tests.deployment.support import checkout
from tests.integration.test_processes import BIN, start, submit
from tests.support import ROOT, Stored

pytestmark = pytest.mark.integration


@pytest.mark.exhaustive
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_tutorial_runs_from_a_clean_install(tmp_path, source):
    address = f"git+file://{ROOT}"
    if source == "wheel":
        start(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, cwd=ROOT)
        address = next(tmp_path.glob("*.whl")).as_uri()
    start(sys.executable, "-m", "venv", "clean", cwd=tmp_path)
    clean = tmp_path / "clean" / "bin"
    for package in (address, "hlp-spark[plot]"):  # the second adds the extra to what is installed
        start(clean / "pip", "install", "--no-compile", package, cwd=tmp_path)

    tutorial = (ROOT / "docs" / "tutorial.md").read_text()
    variables = {"PATH": f"{clean}{os.pathsep}{os.environ['PATH']}", "SPARK_LOCAL_IP": "127.0.0.1"}
    _, first, second, *_ = (
        start("sh", "-ec", block, cwd=tmp_path, PYTHONPATH="", **variables)
        for block in re.findall(r"(?s)```sh\n(.*?)```", tutorial)
    )
    assert "One community holds 97%" in first.stderr
    assert all(line[:2].isdigit() and line[2] == ":" for line in second.stderr.splitlines())
    shown = re.findall(r"(?s)```\n(level .*?)```", tutorial)[0].splitlines()
    assert [line for line in shown if line not in second.stdout] == []
    regions = pd.read_csv(tmp_path / "regions.csv").groupby("level_2")["IATA"].agg(set)
    assert {"JNU", "KTN", "SIT"} < regions[4]
    assert "Juneau" in (tmp_path / "regions.html").read_text()
    assert (tmp_path / "regions.png").read_bytes().startswith(b"\x89PNG")
    july, august = Stored(tmp_path / "july"), Stored(tmp_path / "august")
    assert 0 < len(august.rows("changes", 2)) < july.manifest["nodes"] / 4
    assert Stored(tmp_path / "submitted").membership(2) == july.membership(2)

    flags = "--src", "SourceID", "--dst", "DestinationID"
    ran = submit(clean, "routes.csv.gz", "by-job", *flags, cwd=tmp_path)
    assert Stored(tmp_path / "by-job").content() == Stored(tmp_path / "first").content()
    assert "DAGScheduler" not in ran.stdout + ran.stderr


def test_make_demo_finds_the_planted_teams():
    ran = start("make", "demo", f"VENV={BIN.parent}", "-o", f"{BIN.parent}/runnable", cwd=ROOT)
    assert "<- best" in ran.stdout
    assert ran.stdout.split("Open ")[-1].startswith(f"{ROOT}/build/demo/explorer.html in a browser")
    teams = Stored(ROOT / "build" / "demo" / "result").parts(1)
    assert sum(len({name.rpartition("-")[0] for name in team}) == 1 for team in teams) >= 40


@pytest.mark.exhaustive
def test_make_demo_installs_only_what_it_needs(tmp_path):
    (checkout(tmp_path) / "examples").symlink_to(ROOT / "examples")
    assert "<- best" in start("make", "demo", cwd=tmp_path, PYTHONPATH="").stdout
    installed = start(tmp_path / ".venv" / "bin" / "pip", "freeze", cwd=tmp_path).stdout
    assert re.findall("(?m)^(numba|pytest|matplotlib|scipy|moto|ruff)==", installed) == ["numba"]
