"""Against a real Connect server. Its clients start in seconds, so many of them can be killed."""

import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

from tests.deployment.support import (
    FLAGS,
    SPARK_HOME,
    check_rows,
    connect_server,
    finish,
    save_edges,
)
from tests.storage.test_result import VERSION_1
from tests.support import Stored

pytestmark = pytest.mark.integration

PAUSING = """
import time
import pyspark
from pyspark.sql.connect.observation import Observation
from hlp_spark import level_writing
from hlp_spark.backends.spark import cluster
from hlp_spark.cli.main import main

cluster.KEEP_ALIVE_SECONDS = 1
level_writing.log_level = lambda level: time.sleep(8 * (level.level == 1))
observed = Observation.get.fget
if not pyspark.__version__.startswith("4.1"):  # later servers wait for the listeners
    observed = lambda _: None
Observation.get = property(lambda self: observed(self) or print("Not observed") or {})
main()
"""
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


@pytest.mark.parametrize("engine", ["auto", pytest.param("joins", marks=pytest.mark.exhaustive)])
def test_a_large_graph_runs_with_caching_and_settings_refused(connect, edges, tmp_path, engine):
    arguments = "run", edges, tmp_path / "out", "--driver-max-edges", 0, "--engine", engine, *FLAGS
    command = sys.executable, "-m", "tests.deployment.serverless", *arguments
    printed = finish(*command, SPARK_REMOTE=connect)
    assert ("refused" in printed) == (engine == "joins")  # blocks do not even try
    check_rows(tmp_path / "out", "blocks" if engine == "auto" else engine)


@pytest.fixture(scope="module")
def sluggish(tmp_path_factory):
    """The address of a server with a slow listener, which closes a session that idles for 4 s."""
    folder = tmp_path_factory.mktemp("sluggish")
    source = Path(__file__).with_name("SlowListener.java")
    finish("javac", "-proc:none", "-cp", SPARK_HOME / "jars" / "*", "-d", folder, source)
    settings = {
        "spark.driver.extraClassPath": folder,
        "spark.extraListeners": "SlowListener",
        "spark.connect.session.manager.defaultSessionTimeout": "4s",
        "spark.connect.session.manager.maintenanceInterval": "1s",
    }
    with connect_server(folder, settings=settings) as address:
        yield address


@pytest.mark.exhaustive
@pytest.mark.parametrize("engine", ["blocks", "joins"])
def test_a_slow_listener_and_a_long_pause_of_the_client(sluggish, edges, tmp_path, engine):
    arguments = "run", edges, tmp_path / "out", "--engine", engine, *FLAGS
    printed = finish(sys.executable, "-c", PAUSING, *arguments, SPARK_REMOTE=sluggish)
    assert "Not observed" in printed
    check_rows(tmp_path / "out", engine)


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
