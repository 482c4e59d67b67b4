"""What executors keep is a cache: losing it costs time alone, and none of it is left."""

import logging
import os
import shutil
import signal
from collections import Counter
from contextlib import suppress
from functools import partial

import networkx as nx
import numpy as np
import pytest
from pyspark.sql import functions as F

from hlp_spark.backends.spark import cluster
from hlp_spark.engines.blocks import blobs, block_store, messages, replicated_arrays, tasks, worker
from hlp_spark.engines.blocks.block_store import BlockStore
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.contents import StoredArrays
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.blocks.replicated_arrays import ReplicatedArrays
from hlp_spark.engines.kernel import numbering, rule
from hlp_spark.engines.kernel.rule import moves
from hlp_spark.errors import InputError
from tests.support import check_against_reference, frame, run, simple_graph

ROWS = list(nx.powerlaw_cluster_graph(300, 3, 0.8, seed=0).edges)
OPTIONS = {"sub_rounds": 2, "max_iterations": 3, "max_levels": 1}


@pytest.fixture
def caches(spark):
    """Return a function that lists the runs' folders among Spark's own."""
    [folder] = spark.sparkContext.parallelize([0], 1).map(lambda _: Cache("").folder).collect()
    return lambda: list(folder.parent.glob("hlp-spark-*"))


@pytest.fixture
def after_each_iteration(caplog, monkeypatch):
    def call(action):
        def watch(record):
            if "iteration" in record.getMessage():
                action()
            return True

        caplog.set_level(logging.INFO, "hlp_spark")
        monkeypatch.setattr(logging.getLogger("hlp_spark.progress"), "filters", [watch])

    return call


def mortal_moves(order, *arguments):
    with suppress(FileNotFoundError):
        order.unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return moves(*arguments)


def check_run(spark, **options):
    stored = run(frame(spark, ROWS), engine="blocks", driver_max_edges=0, **OPTIONS, **options)
    check_against_reference(stored, simple_graph(ROWS), OPTIONS | options)


@pytest.mark.parametrize("blocks", [1, 2, 37])
def test_each_block_gets_a_partition_of_its_own(spark, scratch, blocks):
    sent = spark.range(blocks).selectExpr("int(id) AS block")
    rows = Executors(scratch, None, lambda _: 0).shuffled(sent, blocks)
    assert rows.where(F.col("block") == F.spark_partition_id()).count() == blocks


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks", "either_scratch")
def test_a_lost_cache_is_filled_again(spark, caches, after_each_iteration):
    lost = []

    def lose():
        lost.extend(caches())
        shutil.rmtree(lost[-1])

    after_each_iteration(lose)
    check_run(spark)
    assert len(lost) == 3
    assert caches() == []


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.usefixtures("small_blocks")
def test_a_python_worker_is_killed_in_mid_level(
    spark, caches, after_each_iteration, monkeypatch, tmp_path
):
    order = tmp_path / "die"
    orders = iter([order.touch])
    after_each_iteration(lambda: next(orders, list)())
    monkeypatch.setattr(rule, "moves", partial(mortal_moves, order))
    check_run(spark)
    assert next(orders, None) is None
    assert not order.exists()
    assert caches() == []


@pytest.mark.integration
def test_a_failed_run_leaves_nothing(spark, caches, after_each_iteration):
    def fail():
        assert caches()
        raise KeyboardInterrupt

    after_each_iteration(fail)
    with pytest.raises(KeyboardInterrupt):
        check_run(spark)
    assert caches() == []


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks", "either_scratch")
def test_blocks_are_read_from_storage_only_after_a_loss(spark, monkeypatch):
    monkeypatch.setattr(block_store, "_rows_of_items", lambda *_: 1 / 0)
    check_run(spark, score="modularity")


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks", "either_scratch")
def test_every_kind_of_job_makes_up_for_an_executor_that_gets_no_task(spark, monkeypatch):
    """Sub-rounds, pruned blocks, shuffles and writes all miss their last block at first."""
    from_caches = BlockStore._from_caches

    def incomplete(self, payload, numbers):
        return from_caches(self, payload, sorted(numbers)[:-1])

    monkeypatch.setattr(BlockStore, "_from_caches", incomplete)
    monkeypatch.setattr(block_store, "MOST_COLLECTED_BYTES", 1 << 20)
    rows = [edge[::-1] for edge in ROWS]  # so that the last block has edges to write
    options = {"score": "modularity", "sub_rounds": 1, "max_iterations": 1, "directed": True}
    found = run(frame(spark, rows), engine="blocks", driver_max_edges=0, **options)
    assert found.content() == run(frame(spark, rows), **options).content()


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.usefixtures("small_blocks", "either_scratch")
def test_the_sessions_own_settings_do_no_harm_and_it_stays_the_callers(spark, configure):
    configure("spark.sql.execution.arrow.useLargeVarTypes", "true")
    configure("spark.sql.execution.arrow.maxRecordsPerBatch", "3")
    configure("spark.sql.files.maxRecordsPerFile", "1000")
    before = spark.sql("SET").collect()
    check_run(spark)
    assert spark.sql("SET").collect() == before
    spark.sparkContext.parallelize([(7,)]).toDF(["id"]).createOrReplaceTempView("of_an_rdd")
    assert spark.table("of_an_rdd").first().id == 7


def test_an_item_is_claimed_once_in_each_job(monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    cache = Cache("run", issued=5)
    asked = [(1, 3), (1, 3), (1, 0), (2, 3), (1, 3), (2, 3)]
    found = [(cache.claim(job, item), cache.tidy())[0] for job, item in asked]
    assert found == [True, False, True, True, False, False]


def test_an_executor_deletes_the_items_that_have_moved_to_another(monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    monkeypatch.setattr(worker, "begin_task", lambda: None)
    cache, contents = Cache("run"), StoredArrays(0, tuple)
    for number in range(4):
        cache.write(0, number, messages.packed((np.array([number]),)))
    payload = ReplicatedArrays(partial(blobs.publish, session=None, mounted=None), int).payload(
        (contents, None)
    )
    held = {cache.executor_id: [0], 5: [1], tasks.ANYWHERE: [2]}
    _, items = tasks.Source(cache, payload, held, 1).opened(iter(()))
    assert [number for number, _ in items] == [0, 2]
    assert [number for number in range(4) if contents.cached(cache, number)] == [0, 2, 3]


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks")
def test_no_change_is_sent_twice_though_other_jobs_come_between(spark, monkeypatch):
    monkeypatch.setattr(replicated_arrays, "SMALL_BYTES", 100)
    sent, answers = Counter(), BlockStore._answers

    def counting(store, rows, source, missing):
        for log in source.payload.logs:
            sent.update((store, log.entry, log.version - back) for back in range(len(log.changes)))
        return answers(store, rows, source, missing)

    monkeypatch.setattr(BlockStore, "_answers", counting)
    options = {"score": "modularity", "sub_rounds": 2, "max_iterations": 6, "max_levels": 1}
    run(frame(spark, ROWS), engine="blocks", driver_max_edges=0, **options)
    assert set(sent.values()) == {1}


@pytest.mark.integration
@pytest.mark.oldest
def test_a_job_that_outlasts_its_time_limit_is_cancelled(spark):
    endless = spark.range(0, 2**62, 1, 1).where("hash(id) = id + 0.5")
    with pytest.raises(Exception, match="cancelled"), cluster.time_limit(spark, 2.0):
        endless.count()
    assert spark.range(3).count() == 3


@pytest.mark.parametrize(
    "engine", ["driver", pytest.param("blocks", marks=pytest.mark.integration)]
)
def test_a_forced_engine_refuses_more_nodes_than_it_can_number(spark, monkeypatch, engine):
    monkeypatch.setattr(numbering, "MOST_NODES", 299)
    with pytest.raises(InputError, match=r"has 300 nodes.*Set engine to auto or joins"):
        run(frame(spark, ROWS), engine=engine)
