"""Which engine `auto` takes, and what it says."""

import logging

import pytest

import hlp_spark
from hlp_spark import InputError
from hlp_spark.backends.spark import cluster
from hlp_spark.cleaning.pairs import clean
from hlp_spark.cleaning.report import InputReport
from hlp_spark.engines import footprint
from hlp_spark.engines.blocks import probe
from hlp_spark.engines.choice import Chooser
from hlp_spark.engines.footprint import Size
from hlp_spark.options import Options
from hlp_spark.system import memory
from tests.support import BARBELL, frame

GB = 10**9


@pytest.mark.parametrize(
    ("nodes", "edges", "allowed", "limit", "engine", "reason"),
    [
        (10**6, 10**7, 8 * GB, None, "driver", "the cgroup's limit leaves Python 8.0 GB"),
        (10**6, 10**9, 8 * GB, None, "blocks", "in memory the graph needs up to"),
        (10**9, 10**9, 8 * GB, None, "joins", "Give the driver more memory"),
        (2**31, 2**31, 10**6 * GB, None, "joins", "too many nodes"),
        (10**6, 10**9, 8 * GB, 10**9, "driver", "at most 1,000,000,000 edges"),
        (10, 11, 8 * GB, 10, "blocks", "over 10 edges or nodes (driver_max_edges)"),
        (11, 10, 8 * GB, 10, "blocks", "over 10 edges or nodes (driver_max_edges)"),
        (10**6, 5_000_000, None, None, "driver", "free memory is unknown"),
        (10**6, 5_000_001, None, None, "blocks", "free memory is unknown"),
        (10**7, 10**8, None, None, "joins", "free memory is unknown"),
    ],
)
def test_the_choice(on_spark, monkeypatch, nodes, edges, allowed, limit, engine, reason):
    allowance = allowed and memory.Allowance(allowed, "the cgroup's limit")
    monkeypatch.setattr(memory, "allowance", lambda *_: allowance)
    monkeypatch.setattr(probe, "ask", lambda _: probe.Findings(None))
    chooser = Chooser(on_spark.workspace, Options(driver_max_edges=limit), updating=False)
    choice = chooser.choose(Size(nodes, edges, weighted=False))
    assert choice.engine == engine
    assert reason in choice.reason


def test_the_cores_are_counted_and_not_taken_from_the_default_parallelism(spark):
    settings = spark.sparkContext._jsc.sc().conf()
    settings.set("spark.default.parallelism", "200")
    try:
        assert (spark.sparkContext.defaultParallelism, cluster.cores(spark)) == (200, 2)
    finally:
        settings.remove("spark.default.parallelism")


def test_one_line_names_the_engine(spark, caplog):
    caplog.set_level(logging.INFO, "hlp_spark")
    hlp_spark.detect(frame(spark, BARBELL)).close()
    [line] = [line for line in caplog.messages if "engine" in line]
    assert line.startswith("Running on the driver engine, as in memory the graph needs up to 0.")


@pytest.mark.parametrize(
    ("python", "cause"),
    [("/bin/false", "cannot run the kernel"), (None, "they have another release of hlp-spark")],
)
def test_executors_that_cannot_run_the_kernel(spark, on_spark, monkeypatch, python, cause):
    if python is None:
        monkeypatch.setattr(probe, "source_digest", lambda: "another")
    else:
        monkeypatch.setattr(spark.sparkContext, "pythonExec", python)
    unreadable = spark.range(1).selectExpr("id AS src", "bigint(raise_error('was read')) AS dst")
    with pytest.raises(InputError, match=f"{cause}.* with numba, .* or set engine to auto"):
        hlp_spark.detect(unreadable, engine="blocks")

    chooser = Chooser(on_spark.workspace, Options(driver_max_edges=0), updating=False)
    choice = chooser.choose(Size(2, 1, False))
    assert (choice.engine, choice.is_fallback) == ("joins", True)
    assert cause in choice.reason
    assert "with numba" in choice.reason


@pytest.mark.parametrize("sampled_rows", [10**6, 2000])
def test_a_sample_of_the_nodes_errs_on_the_high_side(spark, on_spark, monkeypatch, sampled_rows):
    monkeypatch.setattr(footprint, "_SAMPLED_ROWS", sampled_rows)
    ends = "format_string('%06d', id % 9000) src", "format_string('%06d', id * id % 9000) dst"
    pairs = clean(
        spark.range(30_000).selectExpr(*ends), None, Options(), InputReport(False), on_spark
    )
    size = footprint.sampled_size(pairs, on_spark.workspace)
    assert size.isolated == sum(id % 9000 == id * id % 9000 for id in range(30_000))
    assert 9000 <= size.nodes < 12_000
    assert 90_000 <= size.id_bytes < 120_000


@pytest.mark.parametrize(
    ("isolated", "options", "engine"),
    [(0, {}, "blocks"), (5 * 10**7, {}, "joins"), (0, {"max_size": 2}, "joins")],
)
def test_nodes_that_will_merge_take_less_room(on_spark, monkeypatch, isolated, options, engine):
    monkeypatch.setattr(memory, "allowance", lambda *_: memory.Allowance(8 * GB, "free memory"))
    monkeypatch.setattr(probe, "ask", lambda _: probe.Findings(None))
    chooser = Chooser(on_spark.workspace, Options(**options), updating=False)
    assert chooser.choose(Size(5 * 10**7, 10**9, False, 0, isolated)).engine == engine
