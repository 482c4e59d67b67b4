"""What executors keep is a cache: losing it costs time alone, and none of it is left."""

import logging
import os
import shutil
import signal
from contextlib import suppress
from functools import partial

import networkx as nx
import numpy as np
import pytest
from pyspark.sql import functions as F

from hlp_spark.engines.blocks import messages, tasks
from hlp_spark.engines.blocks.block_store import BlockStore
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.executors import Executors
from hlp_spark.engines.kernel import rule
from hlp_spark.engines.kernel.rule import moves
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


class TidiedContents:
    """As if another task began, and so tidied the cache, after each item was loaded."""

    kind = staticmethod(np.atleast_2d)

    def items(self, cache, rows):
        for number in (number for batch in rows for number in batch["block"].to_pylist()):
            yield number, messages.packed([np.array([number])])
            cache.tidy()


def check_run(spark):
    stored = run(frame(spark, ROWS), engine="blocks", driver_max_edges=0, **OPTIONS)
    check_against_reference(stored, simple_graph(ROWS), OPTIONS)


@pytest.mark.parametrize("blocks", [1, 2, 37])
def test_each_block_gets_a_partition_of_its_own(spark, scratch, blocks):
    sent = spark.range(blocks).selectExpr("int(id) AS block")
    rows = Executors(scratch, lambda _: 0).shuffled(sent, blocks)
    assert rows.where(F.col("block") == F.spark_partition_id()).count() == blocks


@pytest.mark.integration
def test_a_block_store_is_not_tidied_away_until_it_is_released(spark, scratch, caches, monkeypatch):
    monkeypatch.delattr(tasks, "refill")  # it would hide a loss
    executors, rows = Executors(scratch, lambda _: 0), spark.range(3).toDF("block")
    first, second = (BlockStore(None, rows, 3, executors, TidiedContents()) for _ in range(2))

    def cached_after_using(shelf):
        answers = shelf.map(tuple, [], 0)
        assert sorted(answer.item() for [answer] in answers) == [0, 1, 2]
        return sorted(f"{file.parent.name}/{file.name}" for file in caches()[0].glob("*/*"))

    assert cached_after_using(first) == ["0/0", "0/1", "0/2"]
    first.release()
    assert cached_after_using(second) == ["1/0", "1/1", "1/2"]


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks")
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
    assert spark.sparkContext._jsc.getPersistentRDDs().isEmpty()
