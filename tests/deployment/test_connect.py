"""Against a real Connect server. Its clients start in seconds, so many of them can be killed."""

import os
import shutil
import signal
import sys

import pytest

from tests.deployment.support import FLAGS, check_rows, finish, save_edges
from tests.storage.test_result import VERSION_1
from tests.support import Stored

pytestmark = pytest.mark.integration

# Where the run is killed; the levels it has finished by then; whether it has published.
KILLS = [
    ("write", "scratch/.*/table-0", 0, False),
    ("write", "result/edges", 0, False),
    ("write", "membership/level=1", 0, False),
    ("write", "checkpoints/level-1/edges", 0, False),
    ("write_text", "level-1/checkpoint.json", 1, False),
    ("write", "communities/level=1", 1, False),
    ("write_text", "level-2/checkpoint.json", 2, False),
    ("write_part", "membership/level=2", 2, False),
    ("write_text", "manifest.json", 2, False),
    ("write_text", "moving-", 0, False),
    ("swap", "result", 0, True),
    ("delete", "/result$", 0, True),
]


@pytest.mark.exhaustive
def test_auto_takes_joins_with_caching_and_settings_refused(connect, edges, tmp_path):
    arguments = "run", edges, tmp_path / "out", "--driver-max-edges", 0, *FLAGS
    command = sys.executable, "-m", "tests.deployment.serverless", *arguments
    refusal = finish(*command, "--engine", "blocks", status=2, SPARK_REMOTE=connect)
    assert "The blocks engine cannot run: Spark Connect" in refusal
    assert "Reading" not in refusal

    printed = finish(*command, SPARK_REMOTE=connect)
    assert "Running on the joins engine" in printed
    assert "refused" in printed
    check_rows(tmp_path / "out")


def test_a_shared_folder_goes_by_its_plain_name_and_is_no_glob(connect, tmp_path):
    save_edges(tmp_path / "edges1.csv", [(1, 2)])
    edges, output = save_edges(tmp_path / "edges[1].csv"), tmp_path / "out{1}"
    command = sys.executable, "-m", "tests.deployment.serverless", "run", edges, output
    finish(*command, *FLAGS, SPARK_REMOTE=connect)
    check_rows(output, "driver")


@pytest.mark.parametrize("own_jvm", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize(("function", "pattern", "levels", "published"), KILLS)
def test_a_killed_driver_loses_nothing(
    request, command, edges, tmp_path, own_jvm, function, pattern, levels, published
):
    output = shutil.copytree(VERSION_1, tmp_path / "out")
    scratch = ["--scratch-dir", tmp_path / "scratch"]
    arguments = "run", edges, output, "--overwrite", "--resume", *scratch, *FLAGS
    remote = {} if own_jvm else {"SPARK_REMOTE": request.getfixturevalue("connect")}
    doomed = sys.executable, "-m", "tests.deployment.doomed", function, pattern
    master = ["--master", "local[2]"] * own_jvm
    finish(*doomed, *arguments, *master, status=-signal.SIGKILL, **remote)

    if published:
        check_rows(output, "driver")
    else:
        assert Stored(output).content() == Stored(VERSION_1).content()

    ran = command(*arguments)
    assert ran.exit_code == 0, ran.stderr
    check_rows(output, "driver")
    assert (f"Resuming after level {levels}" in ran.stderr) == (levels > 0)
    assert levels == 0 or "Level 1" not in ran.stderr
    assert sorted(os.listdir(tmp_path)) == ["edges.csv", "out", "scratch"]
    assert os.listdir(tmp_path / "scratch") == []
