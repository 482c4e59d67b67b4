import os
import sys
from pathlib import Path
from unittest.mock import patch

import pytest
from click.testing import CliRunner
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from pyspark.sql import SparkSession

from hlp_spark.backends import site
from hlp_spark.backends.paths import locate
from hlp_spark.backends.spark.starting import local_settings
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli.main import cli
from hlp_spark.engines.blocks import blobs, block_store, on_executors, probe, replicated_arrays
from hlp_spark.storage.checkpoints import Checkpoints

pytest.register_assert_rewrite("tests.support")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of the modules that happen to be loaded, which no seed fixes.
providers._get_local_constants = lambda: providers._local_constants
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["PYSPARK_PYTHON"] = sys.executable


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    options = local_settings() | {
        "spark.master": "local[2]",
        "spark.driver.memory": "2g",
        # The tests are thousands of tiny jobs, on which the optimising compiler only costs time.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.ansi.enabled": "true",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.config(map=options).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def configure(spark):
    """Change the session's settings for one test."""
    before = {}

    def change(name, value):
        before.setdefault(name, spark.conf.get(name, None))
        spark.conf.set(name, value)

    yield change
    for name, value in before.items():
        if value is None:
            spark.conf.unset(name)
        else:
            spark.conf.set(name, value)


@pytest.fixture
def small_blocks(monkeypatch):
    """Have the blocks engine treat a tiny graph as it does a large one."""
    monkeypatch.setattr(on_executors, "FEWEST_ARCS_PER_BLOCK", 10)
    monkeypatch.setattr(on_executors, "ARCS_PER_BLOCK", 1000)
    monkeypatch.setattr(block_store, "MOST_COLLECTED_BYTES", 5000)
    monkeypatch.setattr(replicated_arrays, "SMALL_BYTES", 200)
    monkeypatch.setattr(blobs, "INLINE_BYTES", 2000)
    monkeypatch.setattr(blobs, "MOST_BYTES", 4000)


@pytest.fixture(params=["mounted", "remote"])
def either_scratch(request, monkeypatch):
    """Have the blocks engine use the scratch folder as one that Python opens, and as one that only
    Spark does."""
    if request.param == "remote":
        monkeypatch.setattr(probe, "ask", lambda _: probe.Findings(None))


@pytest.fixture
def no_blocks(monkeypatch):
    """Keep `auto` from the blocks engine."""
    findings = probe.Findings(("the executors have no Python", "Install it"))
    monkeypatch.setattr(probe, "ask", lambda _: findings)


@pytest.fixture
def on_spark(spark, tmp_path):
    """The Spark back end, with a scratch folder."""
    with (workspace := Workspace(spark)).scratch_in(locate(tmp_path / "scratch", spark)):
        yield workspace.spark


@pytest.fixture
def in_arrow(tmp_path):
    """The embedded back end, with a scratch folder."""
    with (workspace := Workspace()).scratch_in(locate(tmp_path / "arrow scratch", None)):
        yield workspace.arrow


@pytest.fixture(params=["in_arrow", pytest.param("on_spark", marks=pytest.mark.integration)])
def backend(request, spark):
    """Each back end in turn. If the embedded one has to start Spark, it gets the tests' session."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def scratch(on_spark):
    return on_spark.scratch


@pytest.fixture(scope="session")
def command(spark):
    """Run the command line in this process.

    It starts on the embedded back end, unless `on_spark`. If it needs Spark, it gets the tests'.
    """

    def run(*arguments, on_spark=False):
        with patch.object(site, "active_session", lambda: spark if on_spark else None):
            return CliRunner().invoke(cli, list(map(str, arguments)))

    return run


@pytest.fixture
def graphs():
    if "HLP_SPARK_GRAPHS" not in os.environ:
        pytest.skip("HLP_SPARK_GRAPHS does not name the folder of public graphs")
    return Path(os.environ["HLP_SPARK_GRAPHS"])


@pytest.fixture
def broken(monkeypatch):
    """Fail a command that has written the tables of a level, just before its checkpoint."""
    save = Checkpoints.save

    def run(start, level, *flags):
        def failing(self, checkpoint, *tables, **more):
            if len(checkpoint.levels) == level:
                raise OSError("The disk is gone")
            save(self, checkpoint, *tables, **more)

        with monkeypatch.context() as patch:
            patch.setattr(Checkpoints, "save", failing)
            assert start(*flags).exit_code == 1

    return run
