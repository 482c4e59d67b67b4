"""The product as users start it: submitted, on a terminal, interrupted."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.deployment.support import started
from tests.support import ROOT, Stored, clique

pytestmark = pytest.mark.integration

BIN = Path(sys.executable).parent


@pytest.fixture
def edges(tmp_path):
    rows = [*clique("abcd"), *clique("efgh"), ("x", "a"), ("x", "e")]
    (tmp_path / "edges.csv").write_text("src,dst\n" + "".join(f"{a},{b}\n" for a, b in rows))
    return tmp_path / "edges.csv"


@pytest.fixture
def expected(command, edges, tmp_path):
    assert command("run", edges, tmp_path / "expected").exit_code == 0
    return Stored(tmp_path / "expected").content()


def start(*command, cwd, check=True, **variables):
    inherited = {name: value for name, value in os.environ.items() if "SPARK" not in name}
    ran = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=True, text=True, timeout=900
    )
    assert ran.returncode == 0 or not check, ran.stdout + ran.stderr
    return ran


def submit(folder, *arguments, cwd, check=True):
    """Run the job with the spark-submit and the Python that are in `folder`."""
    return start(
        *[
            folder / "spark-submit",
            "--master",
            "local[2]",
            ROOT / "jobs" / "run_hlp.py",
            *arguments,
        ],
        cwd=cwd,
        check=check,
        PATH=f"{folder}{os.pathsep}{os.environ['PATH']}",
        SPARK_LOCAL_IP="127.0.0.1",
    )


def test_spark_submit_passes_on_status_2(tmp_path):
    ran = submit(BIN, "missing.csv", "out", cwd=tmp_path, check=False)
    assert ran.returncode == 2
    assert "missing.csv does not exist" in ran.stdout + ran.stderr
    assert os.listdir(tmp_path) == []


def test_a_bad_master_is_one_message(edges, tmp_path):
    arguments = "run", edges, "out", "--master", "local[many]"
    ran = start(BIN / "hlp-spark", *arguments, cwd=tmp_path, check=False)
    assert ran.returncode == 2
    assert "local[many]" in ran.stderr
    assert len(ran.stderr.splitlines()) <= 4


def test_a_terminal_gets_a_live_display(edges, tmp_path):
    screen, terminal = pty.openpty()
    command = [BIN / "hlp-spark", "run", edges, tmp_path / "[red]out", "--master", "local"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stderr=terminal, stdout=subprocess.PIPE, env=environment) as job:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert b"<- best" in job.stdout.read()
    os.close(screen)
    assert job.returncode == 0
    assert shown.count(b"Starting Spark") > 3
    assert b"WARN" not in shown


def test_a_terminated_run_leaves_nothing(edges, tmp_path):
    command = [BIN / "hlp-spark", "run", edges, tmp_path / "out", "--engine", "joins"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
        assert any("iteration 1" in line for line in job.stderr)
        job.send_signal(signal.SIGTERM)
        assert "Traceback" not in job.stderr.read()
    assert job.returncode == 128 + signal.SIGTERM
    assert os.listdir(tmp_path) == ["edges.csv"]


@pytest.mark.parametrize(
    "flag", ["-XX:+UseG1GC", pytest.param("-XX:NewSize=1g", marks=pytest.mark.exhaustive)]
)
def test_a_users_own_java_flags_do_not_clash_with_ours(edges, expected, tmp_path, flag):
    arguments = "run", edges, "out", "--master", "local[2]"
    ran = start(BIN / "hlp-spark", *arguments, cwd=tmp_path, JAVA_TOOL_OPTIONS=flag)
    assert "warning" not in ran.stdout
    assert Stored(tmp_path / "out").content() == expected


def test_a_killed_jvm_is_named_as_the_cause(tmp_path):
    (tmp_path / "edges.csv").write_text("1,2\n2,3\n1,3\n")
    arguments = "run", tmp_path / "edges.csv", tmp_path / "out", "--engine", "joins"
    with started(BIN / "hlp-spark", *arguments) as process:
        process.wait_for("Level 1")
        for java in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split():
            os.kill(int(java), signal.SIGKILL)
        assert process.wait(200) == 1
        assert "Spark's Java process has died. Most often" in process.printed()
        assert "Traceback" not in process.printed()


AFTER_THE_JVM_DIED = """
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli.failures import reported

with reported(verbose=False), Workspace() as workspace:
    java = workspace.on_spark("a test asks").session.sparkContext._gateway.proc
    java.kill()
    java.wait()
    raise ValueError("anything that a library makes of a lost connection")
"""


def test_a_killed_jvm_is_named_whatever_error_follows(tmp_path):
    ran = start(sys.executable, "-c", AFTER_THE_JVM_DIED, cwd=tmp_path, check=False)
    assert ran.returncode == 1
    assert "Spark's Java process has died. Most often" in ran.stderr
