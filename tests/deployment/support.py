"""One graph and its options for every deployment, and servers on loopback."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import networkx as nx
import pyspark

from tests.support import ROOT, Stored, check_against_reference, simple_graph

BIN = Path(sys.executable).parent
SPARK_HOME = Path(pyspark.__file__).parent
ROWS = list(nx.ring_of_cliques(5, 4).edges)
OPTIONS = {"seed": 3, "sub_rounds": 2, "max_levels": 2, "max_iterations": 3}
FLAGS = [
    text for name, value in OPTIONS.items() for text in (f"--{name.replace('_', '-')}", str(value))
]
LOCAL = "--master", "local[2]", "--conf", "spark.ui.enabled=false"
LOCAL += "--conf", "spark.sql.shuffle.partitions=2"
ENVIRONMENT = {name: value for name, value in os.environ.items() if "SPARK" not in name} | {
    "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
    "SPARK_HOME": str(SPARK_HOME),
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
    "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m",
}


def save_edges(path, rows=ROWS):
    rows = list(rows)
    header = ("src", "dst", "weight")[: len(rows[0]) if rows else 2]
    path.write_text("".join(f"{','.join(map(str, row))}\n" for row in [header, *rows]))
    return path


def check_rows(folder, engine="joins"):
    """The serial reference needs no Spark, so whatever agrees with it agrees with the rest."""
    stored = Stored(folder)
    check_against_reference(stored, simple_graph(ROWS), OPTIONS)
    assert [level["engine"] for level in stored.levels] == [engine, engine]


def recipe(heading):
    """Return the blocks of code in a section of the manual."""
    section = (ROOT / "docs" / "deployment.md").read_text().split(f"\n## {heading}\n")[1]
    blocks = re.findall(r"(?s)```\w+\n(.*?)```", section.partition("\n## ")[0])
    return [block.replace("\\\n", "") for block in blocks]


def checkout(folder):
    """Copy what a user's clone has for installing and submitting."""
    for name in ("conf", "jobs", "hlp_spark"):
        shutil.copytree(ROOT / name, folder / name, ignore=lambda *_: ["__pycache__"])
    for name in ("Makefile", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def finish(*command, status=0, cwd=ROOT, **variables):
    """Run a command to its end; return all that it printed."""
    with started(*command, cwd=cwd, **variables) as process:
        process.wait(900)
        assert process.returncode == status, process.printed()
        return process.printed()


class Process(subprocess.Popen):
    def printed(self):
        return Path(self.log).read_text(errors="replace")

    def wait_for(self, text):
        deadline = time.monotonic() + 900
        while text not in self.printed():
            assert self.poll() is None, self.printed()
            assert time.monotonic() < deadline, self.printed()
            time.sleep(0.1)

    def kill_with_children(self):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()

    def kill_python_workers(self):
        """Kill those that this process's executors have forked; return how many."""
        parents = {}
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                _, parent, _, session, *_ = (folder / "stat").read_text().rpartition(")")[2].split()
                if (
                    int(session) == self.pid
                    and b"pyspark.daemon" in (folder / "cmdline").read_bytes()
                ):
                    parents[int(folder.name)] = int(parent)
        workers = [process for process, parent in parents.items() if parent in parents]
        for process in workers:
            os.kill(process, signal.SIGKILL)
        return len(workers)


@contextmanager
def started(*command, cwd=ROOT, **variables):
    with tempfile.NamedTemporaryFile() as log:
        process = Process(
            list(map(str, command)),
            cwd=cwd,
            env=ENVIRONMENT | {name: str(value) for name, value in variables.items()},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        process.log = log.name
        try:
            yield process
        finally:
            process.kill_with_children()


@contextmanager
def connect_server(folder, *launcher, settings=(), **variables):
    """Lend the address of a Spark Connect server that works in `folder`."""
    port = free_port()
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": 2,
    } | dict(settings)
    flags = [text for name, value in settings.items() for text in ("--conf", f"{name}={value}")]
    command = "bash", SPARK_HOME / "sbin" / "start-connect-server.sh", "--master", "local[2]"
    variables |= {"SPARK_LOG_DIR": folder, "SPARK_PID_DIR": folder, "SPARK_NO_DAEMONIZE": 1}
    with started(*launcher, *command, *flags, cwd=folder, **variables) as server:
        server.wait_for("Spark Connect server started")
        yield f"sc://127.0.0.1:{port}"


def jars(name, *coordinates):
    """Fetch artifacts and their dependencies with Maven; return them as `--jars` takes them."""
    folder = ROOT / "build" / "test-jars" / f"{name}-{pyspark.__version__}"
    if not (folder / "fetched").exists():
        folder.mkdir(parents=True, exist_ok=True)
        names = "<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>"
        needs = (f"<dependency>{names.format(*one.split(':'))}</dependency>" for one in coordinates)
        (folder / "pom.xml").write_text(
            f"<project><modelVersion>4.0.0</modelVersion>{names.format('test', name, 1)}"
            f"<dependencies>{''.join(needs)}</dependencies></project>"
        )
        goal = "dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=."
        subprocess.run(["mvn", "--quiet", "--batch-mode", *goal], cwd=folder, check=True)
        (folder / "fetched").touch()
    return ",".join(map(str, folder.glob("*.jar")))


def bundled_version(name):
    (jar,) = (SPARK_HOME / "jars").glob(f"{name}-*.jar")
    return jar.stem.removeprefix(f"{name}-")
