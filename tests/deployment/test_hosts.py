"""Runs on a cluster whose hosts share only an S3 server, beside the same runs in this process."""

import re
import sys
import time

import networkx as nx
import pytest

from tests.deployment.hosts import WORKERS, cluster
from tests.deployment.support import save_edges
from tests.support import Stored

pytestmark = pytest.mark.integration

FLAGS = "--seed", 3, "--sub-rounds", 2, "--max-levels", 1, "--max-iterations"
# Runs the commands that are its arguments, with a semicolon after each, in one Spark application.
COMMANDS = """
import sys
from pyspark.sql import SparkSession
from hlp_spark.cli.main import main

SparkSession.builder.getOrCreate().sparkContext.setLogLevel("ERROR")
while ";" in sys.argv:
    command, sys.argv[1:] = sys.argv[1 : (end := sys.argv.index(";"))], sys.argv[end + 1 :]
    try:
        main(command)
    except SystemExit as ended:
        assert not ended.code
"""
OVER_CONNECT = """
import sys
import hlp_spark
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
edges, added = (spark.read.csv(uri, "src long, dst long", header=True) for uri in sys.argv[1:])
place = {"scratch_dir": "s3a://graphs/scratch", "driver_max_edges": 0}
options = {"seed": 3, "sub_rounds": 2, "max_levels": 1, "max_iterations": 3}
with hlp_spark.detect(edges, **place, **options) as first:
    first.write("s3a://graphs/connect")
with hlp_spark.load(spark, "s3a://graphs/connect").update(added, **place) as second:
    second.write("s3a://graphs/connect-updated")
"""
# Pairs soon come to rest, while the labels on a small cycle keep moving.
TRAFFIC = """
import logging, re
from pathlib import Path
import hlp_spark
from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
spark.sparkContext.setLogLevel("ERROR")

def watch(record):
    if found := re.match(r"Level 1, iteration (\\d+): (.*) nodes moved", record.getMessage()):
        links = [Path("/sys/class/net", name, "statistics") for name in ("worker-1", "worker-2")]
        sent = (int((link / "tx_bytes").read_text()) for link in links)
        print("sent", nodes, *found.groups(), *sent)
        if found[1] == "19":
            raise StopAsyncIteration

logging.getLogger("hlp_spark").setLevel(logging.INFO)
logging.getLogger("hlp_spark.progress").addFilter(watch)
for nodes in (1_000_000, 10_000_000):
    cycle = spark.range(2000).selectExpr("id AS src", "(id + 1) % 2000 AS dst")
    pairs = spark.range(2000, nodes, 2).selectExpr("id AS src", "id + 1 AS dst")
    try:
        place = {"scratch_dir": "s3a://graphs/scratch", "driver_max_edges": 0}
        hlp_spark.detect(cycle.union(pairs), ties="redraw", **place)
    except StopAsyncIteration:
        pass
"""


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("hosts")) as hosts:
        yield hosts


@pytest.fixture(scope="module")
def files(hosts, tmp_path_factory):
    """A graph with hubs that fills several blocks, and a change: each as a file, and its URI."""
    folder = tmp_path_factory.mktemp("files")
    edges = save_edges(folder / "edges.csv", nx.barabasi_albert_graph(30_000, 4, seed=0).edges)
    added = save_edges(folder / "added.csv", [(7, 30_000), (30_000, 900), (12, 20_000)])
    return [(file, hosts.upload(file)) for file in (edges, added)]


@pytest.fixture
def check(hosts, files, command, tmp_path):
    """Assert that a result in the bucket, and any update of it, are as they are without Spark."""

    def check(name, engine, *flags, updated=False):
        (edges, _), (added, _) = files
        assert command("run", edges, tmp_path / name, *flags).exit_code == 0
        if updated:
            update = "update", tmp_path / name, tmp_path / f"{name}-updated", "--add", added
            assert command(*update).exit_code == 0
        for result in [name, f"{name}-updated"][: 1 + updated]:
            found = Stored(hosts.download(result))
            assert found.levels[0]["engine"] == engine
            assert found.content() == Stored(tmp_path / result).content()

    return check


@pytest.mark.parametrize("engine", ["blocks", pytest.param("joins", marks=pytest.mark.exhaustive)])
def test_a_run_and_an_update_give_the_local_rows(hosts, files, check, engine):
    (_, edges), (_, added) = files
    output, place = f"s3a://graphs/{engine}", ("--engine", engine, "--driver-max-edges", 0, ";")
    commands = "run", edges, output, *FLAGS, 2, *place
    commands += "update", output, f"{output}-updated", "--add", added, *place
    with hosts.submitted(COMMANDS, *commands) as job:
        assert job.wait(900) == 0, job.printed()
    check(engine, engine, *FLAGS, 2, updated=True)


@pytest.mark.exhaustive
def test_a_connect_client_needs_only_the_servers_object_store(hosts, files, check):
    with hosts.connect_server() as address:
        uris = (uri for _, uri in files)
        hosts.finish("client", sys.executable, "-c", OVER_CONNECT, *uris, SPARK_REMOTE=address)
    check("connect", "blocks", *FLAGS, 3, updated=True)
    assert not list(hosts.download("scratch").rglob("*.parquet"))


@pytest.mark.exhaustive
def test_a_sub_round_with_few_moves_sends_as_little_for_ten_times_the_nodes(hosts):
    with hosts.submitted(TRAFFIC) as job:
        assert job.wait(900) == 0, job.printed()
        lines = re.findall(r"(?m)^sent (.*)", job.printed().replace(",", ""))
    counts = {tuple(row[:2]): row[2:] for row in (list(map(int, line.split())) for line in lines)}
    sent = {}
    for nodes in (1_000_000, 10_000_000):
        (moves, *before), (_, *after) = counts[nodes, 17], counts[nodes, 19]
        assert 0 < moves < 2000
        sent[nodes] = max(late - early for early, late in zip(before, after, strict=True)) // 8
    print("Bytes to an executor in a sub-round:", sent)
    assert 0 < sent[10_000_000] <= 2 * sent[1_000_000]


@pytest.mark.exhaustive
def test_blocks_outlive_a_store_that_is_away_and_a_worker_that_is_cut_off(hosts, files, check):
    flags = *FLAGS, 6, "--score", "modularity"
    command = "run", files[0][1], "s3a://graphs/troubled", *flags, "--driver-max-edges", 0, ";"
    with hosts.submitted(COMMANDS, *command) as job:
        job.wait_for("Building the blocks")
        with hosts.cut_off("store", "meta l4proto tcp reject with tcp reset"):
            time.sleep(5)
            assert "The graph has 30,000 nodes" not in job.printed()
        job.wait_for("Level 1 (draft), iteration 1")
        blocks = {
            host: list((hosts.folder / host).glob("**/hlp-spark-*/*/[0-9]*")) for host in WORKERS
        }
        with hosts.cut_off(max(WORKERS, key=lambda host: len(blocks[host]))):
            assert job.wait(900) == 0, job.printed()
        assert "Lost executor" in job.printed()
        assert "blocks again, from scratch files" in job.printed()
    check("troubled", "blocks", *flags)
