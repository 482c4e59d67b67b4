"""Hadoop's mini cluster, with the job packed and submitted as the manual says."""

import os
import shlex
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.deployment.support import (
    ENVIRONMENT,
    FLAGS,
    bundled_version,
    check_rows,
    checkout,
    finish,
    jars,
    recipe,
    save_edges,
    started,
)

pytestmark = pytest.mark.exhaustive

# Named in full, as a search of every folder fails when the node manager moves one meanwhile.
NODE_MANAGER = "target/test/data/yarn/*"
SITE_DEFAULTS = """
spark.driver.host 127.0.0.1
spark.ui.enabled false
spark.sql.shuffle.partitions 2
spark.executor.instances 2
spark.cleaner.periodicGC.interval 7min
spark.eventLog.enabled true
spark.eventLog.compress false
spark.eventLog.rolling.enabled false
spark.eventLog.dir file:{folder}/events
spark.yarn.jars local:{home}/jars/*
"""


class Hadoop:
    """`site` is a folder of Spark's settings, whose spark-env.sh alone tells of the cluster."""

    def __init__(self, folder, class_path):
        self.folder, self.site, self._class_path = folder, folder / "spark", class_path

    def fs(self, *arguments):
        class_path = f"{self.folder / 'hadoop'}:{self._class_path}"
        return finish("java", "-cp", class_path, "org.apache.hadoop.fs.FsShell", *arguments)

    def names(self, path):
        lines = self.fs("-ls", "-C", path).splitlines()
        return sorted(line.rpartition("/")[2] for line in lines if line.startswith(path))

    def logs(self, since=()):
        """Return what each container has printed, by its name."""
        folders = self.folder.glob(f"{NODE_MANAGER}/*logDir*/application_*/container_*")
        return {
            folder.name: "".join(file.read_text(errors="replace") for file in folder.glob("std*"))
            for folder in folders
            if folder.name not in since
        }

    def kill(self, container="container_*"):
        """The node manager starts each container in a process group of its own."""
        for file in self.folder.glob(f"{NODE_MANAGER}/*localDir*/nmPrivate/*/*/{container}.pid"):
            with suppress(OSError):
                if Path(f"/proc/{int(file.read_text())}/cwd").resolve().is_relative_to(self.folder):
                    os.killpg(int(file.read_text()), signal.SIGKILL)


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    found = jars(
        "minicluster",
        f"org.apache.hadoop:hadoop-client-minicluster:{bundled_version('hadoop-client-api')}",
        "org.junit.jupiter:junit-jupiter-api:5.13.3",
        "org.mockito:mockito-core:4.11.0",
        "org.bouncycastle:bcpkix-jdk18on:1.82",
        "org.slf4j:slf4j-reload4j:1.7.36",
    )
    cluster = Hadoop(folder := tmp_path_factory.mktemp("hadoop"), found.replace(",", ":"))
    for name in ("hadoop", "spark", "events", "tmp"):
        (folder / name).mkdir()
    (cluster.site / "spark-env.sh").write_text(f"export HADOOP_CONF_DIR={folder}/hadoop\n")
    defaults = SITE_DEFAULTS.format(folder=folder, home=ENVIRONMENT["SPARK_HOME"])
    (cluster.site / "spark-defaults.conf").write_text(defaults)
    settings = {
        "hadoop.tmp.dir": folder / "tmp",
        "yarn.resourcemanager.hostname": "127.0.0.1",
        "yarn.nodemanager.hostname": "127.0.0.1",
        "yarn.nodemanager.collector-service.address": "127.0.0.1:0",
        "yarn.nodemanager.user-home-dir": f"{os.devnull}/home",  # not even root can write there
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,PATH,JAVA_TOOL_OPTIONS,TMPDIR,"
        "SPARK_LOCAL_IP,SPARK_LOCAL_HOSTNAME",
        "yarn.minicluster.yarn.nodemanager.resource.memory-mb": 16384,
        "yarn.scheduler.capacity.root.queues": "default",
        "yarn.scheduler.capacity.root.default.capacity": 100,
        "yarn.scheduler.capacity.maximum-am-resource-percent": 1,
        "yarn.nodemanager.disk-health-checker.enable": "false",
    }
    java = Path(shutil.which("java")).resolve()
    command = (
        java,
        "-Xmx1g",
        "-cp",
        found.replace(",", ":"),
        Path(__file__).with_name("MiniCluster.java"),
    )
    variables = {"JAVA_HOME": java.parent.parent, "TMPDIR": folder / "tmp"}
    pairs = (f"{name}={value}" for name, value in settings.items())
    with started(*command, *pairs, cwd=folder, **variables) as process:
        process.wait_for("HDFS and YARN are up")
        cluster.fs("-mkdir", "-p", "/tmp/scratch")
        yield cluster
    cluster.kill()  # only now, or YARN would start a driver's second attempt


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    """A checkout after the manual's first step, with the zip for its only copy of the package."""
    project = checkout(tmp_path_factory.mktemp("project"))
    finish("sh", "-ec", recipe("YARN and HDFS")[0], cwd=project)
    shutil.rmtree(project / "hlp_spark")
    return project


@pytest.fixture
def job(hadoop, packed, edges, tmp_path):
    """Return a function that starts the manual's command; then check what the last run left."""
    home = f"/{tmp_path.name}"
    hadoop.fs("-mkdir", home)
    hadoop.fs("-put", edges, home)

    def job(mode, engine, *settings):
        places = {"cluster": mode, "INPUT": f"{home}/edges.csv", "OUTPUT": f"hdfs://{home}/out"}
        places["hdfs:///tmp"] = "hdfs:///tmp/scratch"
        program, *words = (places.get(one, one) for one in shlex.split(recipe("YARN and HDFS")[1]))
        flags = [f"--conf={setting}" for setting in settings]
        variables = {"SPARK_CONF_DIR": hadoop.site, "HOME": f"{os.devnull}/home"}
        variables["TMPDIR"] = hadoop.folder / "tmp"
        return started(program, *flags, *words, "--engine", engine, *FLAGS, cwd=packed, **variables)

    def check(engine):
        assert (hadoop.names(home), hadoop.names("/tmp/scratch")) == (["edges.csv", "out"], [])
        hadoop.fs("-get", f"{home}/out", tmp_path / "out")
        check_rows(tmp_path / "out", engine)

    job.check = check
    return job


def test_blocks_in_cluster_mode(hadoop, job):
    with job("cluster", "blocks") as submitted:
        assert submitted.wait(900) == 0, (submitted.printed(), hadoop.logs())
    job.check("blocks")
    events = max((hadoop.folder / "events").iterdir()).read_text()
    assert '"spark.cleaner.periodicGC.interval":"7min"' in events  # the site's, and not ours
    assert '"spark.sql.codegen.cache.maxEntries":"1000"' in events


def test_blocks_in_client_mode_with_executors_that_come_and_go(hadoop, job):
    dynamic = ["enabled=true", "maxExecutors=2", "cachedExecutorIdleTimeout=2s"]
    dynamic += ["executorIdleTimeout=2s", "shuffleTracking.timeout=2s"]
    with job(
        "client", "blocks", *(f"spark.dynamicAllocation.{one}" for one in dynamic)
    ) as submitted:
        assert submitted.wait(900) == 0, submitted.printed()
    job.check("blocks")
    assert "SparkListenerExecutorRemoved" in max((hadoop.folder / "events").iterdir()).read_text()


def test_joins_in_client_mode_resume_after_a_kill(job):
    with job("client", "joins") as killed:
        killed.wait_for("Level 2: ")
    with job("client", "joins") as submitted:
        assert submitted.wait(900) == 0, submitted.printed()
        assert "Resuming after level 1" in submitted.printed()
    job.check("joins")


def test_joins_in_cluster_mode_resume_in_yarns_second_attempt(hadoop, job):
    earlier = hadoop.logs()
    with job("cluster", "joins") as submitted:
        while not (drivers := [n for n, log in hadoop.logs(earlier).items() if "Level 2: " in log]):
            assert submitted.poll() is None, submitted.printed()
            time.sleep(0.2)
        hadoop.kill(drivers[0])
        assert submitted.wait(900) == 0, submitted.printed()
    assert any("Resuming after level 1" in log for log in hadoop.logs(earlier).values())
    job.check("joins")


def test_plain_paths_are_all_on_the_file_system_that_spark_env_names(hadoop, edges, tmp_path):
    hadoop.fs("-mkdir", "-p", tmp_path)
    hadoop.fs("-put", edges, tmp_path)
    save_edges(edges, [(1, 2)])
    site = {"SPARK_CONF_DIR": hadoop.site}
    finish("hlp-spark", "run", edges, tmp_path / "out", *FLAGS, **site)
    assert "20 nodes" in finish("hlp-spark", "show", tmp_path / "out", **site)
    assert os.listdir(tmp_path) == ["edges.csv"]
    hadoop.fs("-get", tmp_path / "out", tmp_path / "out")
    check_rows(tmp_path / "out", "driver")
