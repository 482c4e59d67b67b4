"""The edge variant."""

from collections import Counter

import networkx as nx
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hlp_spark
from hlp_spark.algorithm.graph import Step
from hlp_spark.options import Options
from hlp_spark.overlap import in_memory
from tests import reference
from tests.overlap import reference_edges
from tests.random_graphs import SCHEDULES, graphs
from tests.storage.test_result import VERSION_1
from tests.support import Stored, clique, frame, run, simple_graph


def links_of(graph, score):
    weight = None if score == "count" else "weight"
    rows = []
    for (hub, tip), label in reference_edges.first_labels(graph).items():
        vote = graph.edges[hub, tip].get(weight, 1)
        hub_rest, tip_rest = (max(graph.degree(end, weight) - vote, 1) for end in (hub, tip))
        rows.append((hub, tip, vote, hub_rest, tip_rest, reference.spark_hash(hub, tip), label))
    names = ["hub", "tip", "vote", "hub_rest", "tip_rest", "key", "label"]
    return pa.table(list(zip(*rows, strict=True)), names)


def groups(labels):
    parts = reference.parts(labels).values()
    return sorted(sorted(map(sorted, part)) for part in parts)


@given(
    graphs(st.just(False)).filter(nx.number_of_edges),
    st.fixed_dictionaries(SCHEDULES | {"score": st.sampled_from(["count", "weight"])}),
)
def test_the_kernel_follows_the_serial_rule(graph, options):
    links = links_of(graph, options["score"])
    found = in_memory.propagate(links, Step(1, "edges", None, Options(**options)))
    labels = {(row["hub"], row["tip"]): row["label"] for row in found.labels.to_pylist()}
    expected = reference_edges.propagate(graph, **options)
    assert (labels, found.iterations, found.converged) == expected


@pytest.mark.integration
@pytest.mark.parametrize("engine", ["driver", "joins"])
def test_both_engines_follow_the_serial_rule(spark, engine):
    graph = nx.powerlaw_cluster_graph(60, 2, 0.5, seed=0)
    rows = [(one, other, 1.0 + (one + other) % 2) for one, other in graph.edges]
    options = {"score": "weight", "sub_rounds": 2, "max_iterations": 2, "patience": 1}
    edges = frame(spark, rows)
    stored = run(
        edges, weight="weight", edge_communities=True, max_levels=1, engine=engine, **options
    )

    found = {(src, dst): community for src, dst, community in stored.rows("edge_membership")}
    labels, iterations, converged = reference_edges.propagate(simple_graph(rows), **options)
    assert groups(found) == groups(labels)
    sizes = Counter(found.values())
    assert [sizes[number] for number in range(len(sizes))] == sorted(sizes.values())[::-1]
    ends = Counter((end, community) for edge, community in found.items() for end in edge)
    members = [(*key, count, count / graph.degree(key[0])) for key, count in sorted(ends.items())]
    assert stored.rows("overlapping_membership") == members
    assert stored.manifest["edge_communities"] == {
        "communities": len(sizes),
        "memberships": len(members),
        "iterations": iterations,
        "converged": converged,
    }


def test_a_node_that_two_cliques_share_is_in_both(spark, command, tmp_path):
    rows = [*clique("xabc"), *clique("xdefghijk")]
    (tmp_path / "in.csv").write_text("src,dst\n" + "".join(f"{a},{b}\n" for a, b in rows))
    ran = command("run", tmp_path / "in.csv", tmp_path / "out", "--edge-communities")
    assert "2 edge communities" in ran.stdout

    hierarchy = hlp_spark.load(spark, tmp_path / "out")
    members = [row[:2] for row in hierarchy.overlapping_membership().collect()]
    assert sorted(members) == sorted([(id, 0) for id in "xdefghijk"] + [(id, 1) for id in "xabc"])
    assert hierarchy.edge_membership().count() == len(rows)
    hierarchy.write(tmp_path / "copy")
    assert Stored(tmp_path / "copy").content() == Stored(tmp_path / "out").content()


@pytest.mark.integration
@pytest.mark.exhaustive
def test_a_hub_does_not_cost_the_square_of_its_degree(spark):
    """The line graph of this star has five billion edges."""
    edges = spark.range(1, 100_001).selectExpr("0L AS src", "id AS dst")
    with hlp_spark.detect(edges, edge_communities=True) as hierarchy:
        assert hierarchy.edge_membership().select("community").distinct().collect() == [(0,)]


@pytest.mark.integration
@pytest.mark.parametrize("rows", [[(1, 1)], [(1, 2), (2, 1)]])
def test_no_edge_or_one_in_each_direction(spark, rows):
    stored = run(frame(spark, rows), edge_communities=True, directed=True)
    assert stored.rows("edge_membership") == [(*row, 0) for row in rows if row[0] != row[1]]


def test_a_result_without_them_says_how_to_get_them(spark):
    with pytest.raises(hlp_spark.InputError, match="edge_communities=True"):
        hlp_spark.load(spark, VERSION_1).edge_membership()
