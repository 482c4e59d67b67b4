"""Updates of results whose levels come from `resolution="auto"` or `leaf_size`."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest

import hlp_spark
from benchmarks import changes, tiers
from tests.algorithm.test_leaves import LEAVES
from tests.algorithm.test_scales import AUTO, agreement
from tests.support import Stored, clique, frame, run, simple_graph, written
from tests.update.support import check_update, run_to, update_to
from tests.update.test_calm import manifests, results


def scales_of(manifest):
    return [(level.resolution, level.persistence) for level in manifest.levels]


@pytest.mark.parametrize("options", [AUTO, LEAVES, AUTO | LEAVES])
def test_a_few_edges_move_few_nodes_and_levels_keep_their_resolutions(tmp_path, options):
    graph = simple_graph(tiers.planted(3, seed=0).edges.tolist())
    first, after = manifests(graph, changes.random_edges(sorted(graph), 20, 0), tmp_path, **options)
    assert scales_of(after) == scales_of(first)
    assert max(counts.get("moved", 0) for counts in after.update.changes) <= 0.003 * len(graph)


@pytest.mark.integration
def test_each_level_follows_its_tier_as_the_graph_turns_into_another(tmp_path):
    one, other = (tiers.planted(3, seed) for seed in (1, 3))
    nodes = min(len(one.tiers[0]), len(other.tiers[0]))
    old, new = (rows[rows.max(axis=1) < nodes] for rows in (one.edges, other.edges))
    draw = np.random.default_rng(0)
    old, new = draw.permutation(old), draw.permutation(new)
    first = run_to(simple_graph(old.tolist()), tmp_path / "0", weighted=False, **AUTO)
    for step in range(1, 6):
        rows = np.concatenate([old[len(old) * step // 5 :], new[: len(new) * step // 5]])
        graph = simple_graph(rows.tolist(), range(nodes))
        last = update_to(tmp_path / str(step - 1), graph, tmp_path / str(step))
    assert scales_of(last) == scales_of(first)
    stored = Stored(tmp_path / "5")
    assert min(agreement(stored.membership(t + 1), other.tiers[t]) for t in range(3)) >= 0.95


def test_a_leaf_that_outgrows_the_size_is_divided(tmp_path):
    ring = list(nx.ring_of_cliques(250, 4).edges)  # so large that the change draws no review
    grown = [*ring, *clique([2, *range(2000, 2005)]), *clique([3, *range(2010, 2015)])]
    before, after = line = results([ring, grown], tmp_path, **LEAVES)
    assert len(after.levels) == len(before.levels) > 1
    assert max(Counter(after.membership().values()).values()) <= 10
    far = [part for part in before.parts() if min(part) in range(400, 600)]
    assert all(part in after.parts() for part in far)
    check_update(line, simple_graph(grown))


def test_an_update_warns_if_there_is_no_level_for_leaves(tmp_path):
    _, after = results([clique(range(8)), clique(range(12))], tmp_path, **LEAVES)
    assert any("has grown to 12 nodes" in one for one in after.manifest["warnings"])


@pytest.mark.parametrize("options", [AUTO, LEAVES])
def test_the_levels_outlast_a_graph_without_edges(tmp_path, options):
    ring = simple_graph(nx.ring_of_cliques(40, 4).edges)
    first = run_to(ring, tmp_path / "0", weighted=False, **options)
    for step, graph in enumerate([nx.Graph(), ring], 1):
        last = update_to(tmp_path / str(step - 1), graph, tmp_path / str(step))
    assert scales_of(last) == scales_of(first)
    assert last.levels[-1].modularity == pytest.approx(first.levels[-1].modularity, abs=0.02)
    assert max(Counter(Stored(tmp_path / "2").membership().values()).values()) <= 10


@pytest.mark.integration
@pytest.mark.usefixtures("small_blocks")
def test_a_small_change_divides_a_leaf_on_blocks(spark):
    """No review has built the graph's blocks before the division needs them."""
    add = frame(spark, [(900, 1), (900, 2)])
    rows = list(nx.ring_of_cliques(60, 4).edges)
    with hlp_spark.detect(frame(spark, rows), score="modularity", leaf_size=4) as first:
        one, other = (written(first.update(add, engine=name)) for name in ("blocks", "driver"))
    assert one.content() == other.content()
    assert max(map(len, one.parts())) == 4


@pytest.mark.integration
def test_scales_and_leaves_with_pins_and_inherited_ids(spark):
    rows = tiers.planted(3, seed=0).edges.tolist()
    pins = spark.createDataFrame([(0, "a"), (5000, "a"), (1, "b")], "id long, label string")
    with hlp_spark.detect(frame(spark, rows), pinned=pins, **AUTO | LEAVES) as first:
        added = [(node, 4000 + node) for node in range(1200)]
        line = [written(first), written(first.update(frame(spark, added)))]
        check_update(line, simple_graph(rows + added))
        again = run(frame(spark, rows), ids_from=first, pinned=pins, **AUTO | LEAVES)
    assert again.without_changes() == line[0].tables
    assert again.manifest["best_level"] == line[0].manifest["best_level"]
