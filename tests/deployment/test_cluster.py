"""A standalone cluster, started by the commands in docker-compose.yml."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack

import networkx as nx
import pytest

from tests.deployment.support import (
    FLAGS,
    check_rows,
    checkout,
    finish,
    free_port,
    save_edges,
    started,
)
from tests.support import ROOT, Stored

pytestmark = pytest.mark.integration

# Spark clears up after an application anyway, so this one lives on after the run.
LINGERING_JOB = """
import sys, time
from pyspark.sql import SparkSession
from hlp_spark.cli.main import main
SparkSession.builder.getOrCreate().sparkContext.setLogLevel("ERROR")
try:
    main(["run", *sys.argv[1:]])
except SystemExit as end:
    assert not end.code
print("The run is over", flush=True)
time.sleep(900)
"""
# With -S, Python skips the file that points an editable install at the project.
PYTHON_WITHOUT_OUR_PACKAGE = f"""#!/bin/sh
PYTHONPATH="$PYTHONPATH:{sysconfig.get_path("purelib")}" exec {sys.executable} -S "$@"
"""


def compose_commands(**variables):
    """Return each service's command, as docker-compose reads and fills it in."""
    import yaml

    if shutil.which("docker-compose") is None:
        pytest.skip("docker-compose is not installed")
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    text = subprocess.check_output(["docker-compose", "config"], cwd=ROOT, env=environment)
    commands = {name: one["command"] for name, one in yaml.safe_load(text)["services"].items()}
    words = {
        name: shlex.split(one) if isinstance(one, str) else one for name, one in commands.items()
    }
    return {name: [word.replace("$$", "$") for word in one] for name, one in words.items()}


def test_the_local_mode_command(edges, tmp_path):
    commands = compose_commands(INPUT=edges, OUTPUT=tmp_path / "out", OPTIONS=shlex.join(FLAGS))
    finish(*commands["run"])
    check_rows(tmp_path / "out", "driver")


@pytest.fixture
def cluster(edges, tmp_path):
    """Two workers, the command that submits the job, and a project with the zip for a package."""
    commands = compose_commands(
        MASTER_HOST="127.0.0.1",
        MASTER_PORT=free_port(),
        INPUT=edges,
        OUTPUT=tmp_path / "out",
        OPTIONS=shlex.join(FLAGS),
    )
    finish("make", "dist", cwd=(project := checkout(tmp_path / "project")))
    shutil.rmtree(project / "hlp_spark")

    with ExitStack() as stack:
        options = "-Dspark.master.rest.enabled=false -Dspark.master.ui.port=0"
        master = stack.enter_context(started(*commands["master"], SPARK_MASTER_OPTS=options))
        master.wait_for("ALIVE")
        workers = []
        for name in ("worker-1", "worker-2"):
            variables = {
                "SPARK_WORKER_DIR": tmp_path / name,
                "SPARK_LOCAL_DIRS": tmp_path / name,
                "SPARK_WORKER_WEBUI_PORT": 0,
                "XDG_CACHE_HOME": tmp_path / "cache",
            }
            workers.append(stack.enter_context(started(*commands[name], **variables)))
        for worker in workers:
            worker.wait_for("Successfully registered")
        yield workers, commands["submit"], project


@pytest.mark.exhaustive
def test_joins_need_no_python_and_outlive_a_worker(cluster, command, edges, tmp_path):
    workers, submit, project = cluster
    spy = "import atexit, sys; atexit.register(lambda: print(sys.modules.get('hlp_spark')))"
    (project / "sitecustomize.py").write_text(spy)
    pythons = {
        "PYSPARK_PYTHON": "/bin/false",
        "PYSPARK_DRIVER_PYTHON": sys.executable,
        "PYTHONPATH": project,
    }
    auto = "--driver-max-edges", 0
    # As after `make docker-run`, whose result must not pass for this run's.
    assert command("run", edges, tmp_path / "out", *FLAGS).exit_code == 0
    with started(*submit, *auto, cwd=project, **pythons) as job:
        job.wait_for("Level 1, iteration 1")
        logs = list((tmp_path / "worker-1").rglob("stderr"))
        assert any("Finished task" in log.read_text() for log in logs)
        workers[0].kill_with_children()
        assert job.wait(900) == 0, job.printed()
        assert "the executors cannot run the kernel" in job.printed()
        assert "Lost executor" in job.printed()
        assert "hlp_spark.zip/hlp_spark/__init__.py" in job.printed()
    check_rows(tmp_path / "out")

    # Each process has its own working folder, so this path is not shared.
    unshared = "--scratch-dir", "/proc/self/cwd/scratch"
    printed = finish(*submit, *unshared, status=2, cwd=project, **pythons)
    assert "executors do not share /proc/self/cwd/scratch" in printed
    assert "Reading" not in printed


@pytest.mark.exhaustive
def test_blocks_outlive_a_worker_and_its_python(cluster, command, edges, tmp_path):
    workers, submit, project = cluster
    save_edges(edges, nx.barabasi_albert_graph(30_000, 4, seed=0).edges)
    (project / "jobs" / "run_hlp.py").write_text(LINGERING_JOB)
    (python := project / "python").write_text(PYTHON_WITHOUT_OUR_PACKAGE)
    python.chmod(0o755)
    flags = "--max-iterations", 6, "--max-levels", 1, "--score", "modularity"
    blocks = "--driver-max-edges", 60_000

    def caches(worker):
        return list((tmp_path / worker).glob("**/hlp-spark-*"))

    pythons = {"PYSPARK_PYTHON": python, "PYSPARK_DRIVER_PYTHON": sys.executable}
    with started(*submit, *flags, *blocks, cwd=project, **pythons) as job:
        job.wait_for("Level 1 (draft), iteration 1")
        assert caches("worker-1")
        assert caches("worker-2")
        workers[0].kill_with_children()
        job.wait_for("Level 1 (draft), iteration 2")
        assert workers[1].kill_python_workers() > 0
        job.wait_for("The run is over")
        assert caches("worker-2") == []
        assert "Lost executor" in job.printed()

    assert command("run", edges, tmp_path / "expected", *FLAGS, *flags).exit_code == 0
    assert Stored(tmp_path / "out").levels[0]["engine"] == "blocks"
    assert Stored(tmp_path / "out").content() == Stored(tmp_path / "expected").content()
