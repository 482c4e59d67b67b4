import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyspark.sql import functions as F

from hlp_spark.algorithm import search
from hlp_spark.compiled.xxhash import hashes
from hlp_spark.engines.driver import in_memory
from hlp_spark.engines.kernel.sorting import sort
from hlp_spark.engines.kernel.tallies import FEW_LABELS
from tests import reference
from tests.random_graphs import SCHEDULES, graphs, levels, longs, outcome
from tests.support import check_guarantees, simple_graph

LIMITS = {
    "max_levels": st.sampled_from([None, None, 1, 2]),
    "connected": st.booleans(),
    "max_size": st.none() | st.integers(4, 8),
    "min_size": st.none() | st.integers(2, 4),
}
VOTING = {"score": st.sampled_from(["count", "weight"])}
OBJECTIVE = {
    "score": st.sampled_from(reference.OBJECTIVES),
    "resolution": st.sampled_from([1.0, 0.0, 0.125, 0.5, 2.0, "auto"]),
    "leaf_size": st.sampled_from([None, None, 4, 5]),
    "passes": st.sampled_from([1, 1, 2, 3]),
}


@st.composite
def runs(draw):
    """A graph, and options for it."""
    graph = draw(graphs())
    options = draw(
        st.fixed_dictionaries(SCHEDULES | LIMITS | draw(st.sampled_from([VOTING, OBJECTIVE])))
    )
    for name, most in [("initial", 25), ("pinned", 4)]:
        labels = st.dictionaries(st.sampled_from(sorted(graph)), st.integers(0, 2), max_size=most)
        options[name] = draw(st.none() | labels)
    return graph, options


@settings(max_examples=400)
@given(runs())
def test_the_kernel_follows_the_serial_rule(run):
    graph, options = run
    assert outcome(graph, **options) == reference.hierarchy(graph, **options)


@pytest.mark.parametrize("passes", [1, 3])
@pytest.mark.parametrize("large", [100, 1000])
def test_the_search_follows_the_serial_one_on_either_side_of_large(monkeypatch, large, passes):
    monkeypatch.setattr(search, "_LARGE", large)
    monkeypatch.setattr(reference.search, "LARGE", large)
    graph = simple_graph(nx.powerlaw_cluster_graph(120, 3, 0.5, seed=0).edges)
    options = {"score": "modularity", "passes": passes}
    assert outcome(graph, **options) == reference.hierarchy(graph, **options)


@given(runs())
def test_the_guarantees_hold_at_every_level(run):
    graph, options = run
    for level, membership in levels(graph, **options):
        check_guarantees(graph, membership, options)
        groups = reference.parts(membership).values()
        if graph.size("weight"):
            assert level.modularity == pytest.approx(nx.community.modularity(graph, groups))
        if level.resolution is None:
            assert level.objective is None
        elif graph.size("weight") and options["score"] == "modularity":
            quality = nx.community.modularity(graph, groups, resolution=level.resolution)
            assert level.objective == pytest.approx(quality)
        elif options["score"] == "cpm":
            assert level.objective == reference.objective(
                graph, membership, "cpm", level.resolution
            )


@pytest.mark.integration
@settings(max_examples=300)
@given(graphs(), st.fixed_dictionaries(SCHEDULES | OBJECTIVE), st.sampled_from([None, 1]))
def test_no_run_under_an_objective_ends_below_single_nodes(graph, options, max_levels):
    top, membership = levels(graph, max_levels=max_levels, **options)[-1]
    alone, found = (
        reference.objective(graph, one, options["score"], top.resolution)
        for one in ({node: node for node in graph}, membership)
    )
    assert found >= alone


@pytest.mark.parametrize("score", ["count", "modularity"])
def test_sharing_the_nodes_among_threads_changes_nothing(monkeypatch, score):
    graph = simple_graph(nx.barabasi_albert_graph(1500, 2, seed=0).edges)
    alone = outcome(graph, score=score)
    monkeypatch.setattr(in_memory, "FEWEST_ARCS_PER_BLOCK", 7)
    assert outcome(graph, score=score) == alone


@pytest.mark.parametrize(
    "options", [{"score": "weight"}, {"score": "modularity", "max_size": 900, "ties": "redraw"}]
)
def test_many_labels_are_tallied_as_few_are(options):
    """Nodes without edges change nothing, but that labels then go through a hash table."""
    rows = [(*edge, sum(edge) % 3) for edge in nx.barabasi_albert_graph(1500, 3, seed=0).edges]
    rows += [(0, leaf, 1) for leaf in range(1, 1500)]
    few, many = simple_graph(rows), simple_graph(rows, range(FEW_LABELS + 1500))
    for one, other in zip(levels(few, **options), levels(many, **options), strict=True):
        groups = [sorted(map(sorted, reference.parts(found).values())) for _, found in (one, other)]
        assert groups[0] == [group for group in groups[1] if group[0] < 1500]


@given(st.lists(longs | st.integers(-3, 3), max_size=50))
def test_sorting_is_stable(keys):
    found = sort(np.array(keys, np.int64), np.arange(len(keys)))
    assert list(zip(*found, strict=True)) == sorted(zip(keys, range(len(keys)), strict=True))


def test_the_kernel_hashes_as_spark_does(spark):
    keys, salt = [-(2**63), -1, 0, 1, 2**63 - 1], bytes(range(248, 256))
    rows = spark.createDataFrame([(key,) for key in keys], "key long")
    expected = [row[0] for row in rows.select(F.xxhash64(F.lit(bytearray(salt)), "key")).collect()]
    number = int.from_bytes(salt, "little", signed=True)
    drawn = hashes(number, np.array(keys))
    assert drawn.tolist() == expected == [reference.spark_hash(salt, key) for key in keys]
