"""A standalone cluster, started by the commands in docker-compose.yml."""

import os
import shlex
import shutil
import subprocess
from contextlib import ExitStack

import pytest

from tests.deployment.support import (
    ENVIRONMENT,
    FLAGS,
    check_rows,
    finish,
    free_port,
    started,
)
from tests.support import ROOT

pytestmark = pytest.mark.integration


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


def test_a_cluster_that_loses_a_worker(edges, tmp_path):
    commands = compose_commands(
        MASTER_HOST="127.0.0.1",
        MASTER_PORT=free_port(),
        INPUT=edges,
        OUTPUT=tmp_path / "out",
        OPTIONS=shlex.join(FLAGS),
    )
    # A copy of the project with the zip in place of the package.
    finish("make", "dist")
    project = tmp_path / "project"
    for name in ("conf", "dist", "jobs"):
        shutil.copytree(ROOT / name, project / name)
    spy = "import atexit, sys; atexit.register(lambda: print(sys.modules.get('hlp_spark')))"
    (project / "sitecustomize.py").write_text(spy)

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
                "PYSPARK_PYTHON": "/bin/false",
            }
            workers.append(stack.enter_context(started(*commands[name], **variables)))
        for worker in workers:
            worker.wait_for("Successfully registered")

        # No Python at all runs on the executors, let alone one with our dependencies.
        pythons = {
            "PYSPARK_PYTHON": "/bin/false",
            "PYSPARK_DRIVER_PYTHON": shutil.which("python", path=ENVIRONMENT["PATH"]),
            "PYTHONPATH": project,
        }
        with started(*commands["submit"], cwd=project, **pythons) as job:
            job.wait_for("Level 1, iteration 1")
            logs = list((tmp_path / "worker-1").rglob("stderr"))
            assert any("Finished task" in log.read_text() for log in logs)
            workers[0].kill_with_children()
            assert job.wait(900) == 0, job.printed()
            assert "Lost executor" in job.printed()
            assert "hlp_spark.zip/hlp_spark/__init__.py" in job.printed()
        check_rows(tmp_path / "out")

        # Each process has its own working folder, so this path is not shared.
        unshared = "--scratch-dir", "/proc/self/cwd/scratch"
        printed = finish(*commands["submit"], *unshared, status=2, cwd=project, **pythons)
        assert "executors do not share /proc/self/cwd/scratch" in printed
        assert "Reading" not in printed
