"""Wherever work moves between the engines, the rows stay the same."""

from decimal import Decimal

import narwhals as nw
import networkx as nx
import pytest

from hlp_spark.backends.spark import sizing
from hlp_spark.cleaning import ids
from hlp_spark.engines.driver import finishing
from hlp_spark.engines.joins.arcs import Arcs
from tests import reference
from tests.support import BARBELL, ENGINES, frame, run, simple_graph


@pytest.fixture
def spy(monkeypatch):
    """Record the results of a method's calls."""

    def watch(owner, name):
        method, results = getattr(owner, name), []

        def recording(*arguments):
            results.append(method(*arguments))
            return results[-1]

        monkeypatch.setattr(owner, name, recording)
        return results

    return watch


@pytest.mark.integration
@pytest.mark.parametrize("broadcast", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
@pytest.mark.usefixtures("no_blocks")
def test_the_driver_finishes_a_level_that_the_joins_narrowed_twice(
    spark, configure, monkeypatch, spy, broadcast
):
    if not broadcast:
        monkeypatch.setattr(sizing, "BROADCAST_MAX_ROWS", -1)
        monkeypatch.setattr(sizing, "MOST_ROWS_PER_PARTITION", 4000)
        configure("spark.sql.autoBroadcastJoinThreshold", "-1")
    narrowed, finished = spy(Arcs, "narrowed"), spy(finishing, "finish")
    rows = list(nx.powerlaw_cluster_graph(2000, 3, 0.8, seed=0).edges)
    options = {"patience": 1, "sub_rounds": 2, "max_levels": 1}

    stored = run(frame(spark, rows), driver_max_edges=750, **options)

    assert len(narrowed) >= 2
    assert narrowed[-1].rows <= 1500 < narrowed[-2].rows
    assert len(finished) == 1
    [level] = stored.levels
    found = stored.membership(1), level["iterations"], level["converged"]
    assert [found] == reference.hierarchy(simple_graph(rows), **options)


@pytest.mark.parametrize(
    ("id_type", "id_of"),
    [
        ("string", lambda node: ["z", "é", "\uff5e", "\U0001f600", "Z", ""][node - 1]),
        ("binary", lambda node: bytes([node * 40])),
        ("decimal(12, 2)", lambda node: Decimal(3 - node) / 4),
    ],
)
@pytest.mark.parametrize("engine", ["joins", "blocks"])
@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks")
def test_the_engines_merge_repeated_rows_alike(spark, engine, id_type, id_of):
    rows = [(id_of(one), id_of(other)) for one, other in BARBELL + BARBELL[::-1] + [(1, 1)]]
    edges, options = frame(spark, rows, id_type), {"max_iterations": 1, "sub_rounds": 1}
    options |= {"max_levels": 1}
    assert run(edges, engine=engine, **options).content() == run(edges, **options).content()


@pytest.mark.parametrize("engine", ENGINES)
def test_ids_that_share_a_key_stay_apart(spark, monkeypatch, engine):
    with_key = ids.with_key

    def colliding(rows, name, id, attempt):
        if attempt > 0:
            return with_key(rows, name, id, attempt)
        return rows.with_columns(nw.col(id).str.len_chars().cast(nw.Int64).alias(name))

    monkeypatch.setattr(ids, "with_key", colliding)
    stored = run(frame(spark, [("a", "b"), ("c", "d")], "string"), engine=engine)
    assert stored.parts() == [["a", "b"], ["c", "d"]]
    assert stored.levels[0]["engine"] == engine


@pytest.mark.integration
def test_repeated_rows_do_not_keep_a_graph_from_the_driver(spark):
    stored = run(frame(spark, BARBELL * 2), driver_max_edges=len(BARBELL))
    assert [level["engine"] for level in stored.levels] == ["driver", "driver"]
    assert stored.content() == run(frame(spark, BARBELL)).content()
