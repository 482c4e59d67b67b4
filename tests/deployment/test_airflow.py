"""The example DAG under Airflow's own scheduler, which has two nights to catch up on."""

import json
import os
import re
import secrets
import signal
import sqlite3
import sys
import time
from contextlib import ExitStack, closing, suppress
from datetime import datetime, timedelta, timezone
from pathlib import Path

import networkx as nx
import pytest

from tests.deployment.support import checkout, finish, free_port, save_edges, started
from tests.support import ROOT, Stored

pytestmark = [pytest.mark.integration, pytest.mark.exhaustive]

CHANGES = [([(0, 17), (99, 3)], [(0, 1)]), ([(5, 30)], [(99, 3)])]


def example(**constants):
    text = (ROOT / "examples" / "airflow_dag.py").read_text()
    for name, value in constants.items():
        text, count = re.subn(rf"(?m)^{name} = .*", f"{name} = {value}", text)
        assert count == 1
    return text


def kill_processes_that_name(path):
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.fsencode(path) in (folder / "cmdline").read_bytes().split(b"\0"):
                os.kill(int(folder.name), signal.SIGKILL)


@pytest.fixture
def airflow(tmp_path):
    """Return a function that starts Airflow with a DAG; that returns one to wait for its tasks."""
    finish(sys.executable, "-m", "venv", tmp_path / "env")
    packages = "apache-airflow==3.*", "apache-airflow-providers-apache-spark"
    finish(tmp_path / "env" / "bin" / "pip", "install", *packages)
    program, home, port = tmp_path / "env" / "bin" / "airflow", tmp_path / "airflow", free_port()
    (home / "dags").mkdir(parents=True)
    variables = {
        "AIRFLOW_HOME": home,
        "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
        "AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{port}",
        "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(64),
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": False,
        "AIRFLOW__CORE__LOAD_EXAMPLES": False,
        "AIRFLOW__CORE__PARALLELISM": 2,
        "SPARK_CONF_DIR": home,
    }
    (home / "spark-defaults.conf").write_text("spark.ui.enabled false\n")
    finish(program, "db", "migrate", **variables)

    def tasks():
        query = "SELECT task_id, state, try_number FROM task_instance ORDER BY run_id, task_id"
        with closing(sqlite3.connect(home / "airflow.db", timeout=60)) as database:
            return database.execute(query).fetchall()

    def start(dag):
        (home / "dags" / "communities.py").write_text(dag)
        server = program, "api-server", "--host", "127.0.0.1", "--port", port, "--workers", 1
        stack.enter_context(started(*server, **variables)).wait_for("startup complete")
        parser = stack.enter_context(started(program, "dag-processor", **variables))
        scheduler = stack.enter_context(
            started(program, "scheduler", "--skip-serve-logs", **variables)
        )

        def wait_until(holds):
            deadline = time.monotonic() + 600
            while not holds(found := tasks()):
                is_going = time.monotonic() < deadline and "failed" not in str(found)
                assert is_going, (found, parser.printed()[-3000:], scheduler.printed()[-3000:])
                time.sleep(0.3)
            return found

        return wait_until

    with ExitStack() as stack:
        yield start


def test_a_first_run_and_two_updates_with_one_retry(airflow, command, tmp_path):
    finish("make", "dist", cwd=(project := checkout(tmp_path / "project")))
    today, data = datetime.now(timezone.utc).date(), tmp_path / "data"
    days = [str(today - timedelta(back)) for back in (2, 1, 0)]
    (data / "edges").mkdir(parents=True)
    graph, expected = nx.ring_of_cliques(8, 5), [tmp_path / "expected" / day for day in days]
    first = save_edges(data / "edges" / days[0], graph.edges)
    assert command("run", first, expected[0], "--score", "modularity").exit_code == 0
    for night, (added, removed) in enumerate(CHANGES):
        graph.add_edges_from(added)
        graph.remove_edges_from(removed)
        flags = "--snapshot", save_edges(data / "edges" / days[night + 1], graph.edges)
        assert command("update", *expected[night : night + 2], *flags).exit_code == 0

    texts = {
        "PROJECT": project,
        "DATA": data,
        "SCRATCH": tmp_path / "scratch",
        "FIRST_DAY": days[0],
    }
    constants = {name: repr(str(value)) for name, value in texts.items()}
    wait_until = airflow(example(**constants, RETRY_DELAY="timedelta(seconds=1)"))
    results = data / "communities"
    wait_until(lambda _: (results / days[1]).exists() and any(results.glob(".*/result/edges")))
    kill_processes_that_name(results / days[2])
    found = wait_until(lambda found: found[3][1] == "success")

    assert found[:4] == [
        ("first_run", "success", 1),
        ("update", "success", 1),
        ("first_run", "skipped", 1),
        ("update", "success", 2),
    ]
    assert (sorted(os.listdir(results)), os.listdir(tmp_path / "scratch")) == (days, [])
    for day, local in zip(days, expected, strict=True):
        assert Stored(results / day).content() == Stored(local).content()
