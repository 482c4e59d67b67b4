"""Every move has a cause, and an update says so when it moves many nodes or loses quality."""

from itertools import pairwise
from statistics import median

import networkx as nx
import pyarrow as pa
import pytest

from benchmarks import changes
from hlp_spark.algorithm.graph import Propagation
from hlp_spark.engines.kernel.graph import KernelGraph
from hlp_spark.update.levels import LevelUpdater
from tests.support import Stored, clique, simple_graph
from tests.update.support import check_update, run_to, update_to
from tests.update.test_quality import line_of


def results(graphs, folder, **options):
    return [Stored(result) for _, result in line_of(graphs, folder, **options)]


def manifests(graph, added, folder, **options):
    """Return the manifests of a run and of an update that adds edges, without reading any table."""
    first = run_to(graph, folder / "one", weighted=False, **options)
    later = graph.copy()
    later.add_edges_from(added, weight=1)
    return first, update_to(folder / "one", later, folder / "two")


@pytest.mark.integration
def test_one_edge_does_not_wake_a_flood(graphs, tmp_path):
    enron = simple_graph(changes.public(graphs / "large" / "Email-Enron.txt"))
    before, after = manifests(enron, [(6699, 20803)], tmp_path)
    assert max(counts.get("moved", 0) for counts in after.update.changes) <= 5
    assert after.levels[0].modularity == pytest.approx(before.levels[0].modularity, abs=1e-4)


@pytest.mark.integration
@pytest.mark.parametrize("score", ["modularity", "cpm"])
def test_a_separate_pair_moves_nothing(graphs, tmp_path, score):
    cora = simple_graph(changes.public(graphs / "paper" / "cora.edges"))
    _, after = manifests(cora, [(-1, -2)], tmp_path, score=score)
    assert {change for counts in after.update.changes for change in counts} == {"added", "born"}


@pytest.mark.parametrize("score", ["count", "modularity"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.exhaustive if place else pytest.mark.integration)
        for place, name in enumerate(changes.LARGE_GRAPHS)
    ],
)
def test_twenty_random_edges_move_few_nodes_and_cost_little(graphs, tmp_path, name, score):
    graph, shares = simple_graph(changes.public(graphs / changes.LARGE_GRAPHS[name])), []
    for seed in range(5):
        added, folder = changes.random_edges(sorted(graph), 20, seed), tmp_path / str(seed)
        first, after = manifests(graph, added, folder, score=score, seed=seed)
        levels = range(1, max(first.levels, key=lambda level: level.modularity).level + 1)
        shares.append(max(after.update.changes[level - 1].get("moved", 0) for level in levels))
        before, later = Stored(folder / "one"), simple_graph([*graph.edges, *added])
        for level in levels:
            unmoved = nx.community.modularity(later, before.parts(level))
            assert after.levels[level - 1].modularity >= unmoved - 0.002
    assert median(shares) <= 0.003 * len(graph)
    assert max(shares) <= 0.02 * len(graph)


def test_what_a_run_left_unfinished_stays_so(tmp_path):
    grid = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)).edges)
    before, after = results([grid, [*grid, (0, 399)]], tmp_path, max_iterations=1, max_levels=1)
    assert not before.levels[0]["converged"]
    assert after.moved().keys() <= {0, 1, 20, 379, 398, 399}


@pytest.mark.parametrize(("others", "follows"), [(8, True), (9, False)])
def test_a_node_follows_only_movers_that_hold_a_tenth_of_its_votes(tmp_path, others, follows):
    """Node 0 has long had a reason to join the large clique, and its neighbour 1 now does so."""
    large = list(range(10, 30))
    graph = simple_graph([*clique(large), (0, 1), (0, 2), *((0, one) for one in large[:others])])
    start = dict.fromkeys(large, 10) | dict.fromkeys([0, 1, 2], 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(KernelGraph, "propagate", stopped_at(start))
        run_to(graph, tmp_path / "one", weighted=False, max_levels=1)
    graph.add_edges_from([(1, 28), (1, 29)], weight=1)
    update_to(tmp_path / "one", graph, tmp_path / "two")
    assert (0 in Stored(tmp_path / "two").moved()) == follows
    assert 1 in Stored(tmp_path / "two").moved()


def stopped_at(labels):
    rows = pa.table({"node": list(labels), "label": list(labels.values())})
    return lambda *_: Propagation(rows, 1, converged=False)


def test_small_changes_at_a_node_add_up(tmp_path):
    """Node 0 has 20 edges into its own clique and 20 into another, and gains one more each time."""
    first = [*clique(range(21)), *clique(range(30, 60))]
    graphs = [[*first, *((0, other) for other in range(30, 30 + count))] for count in range(19, 27)]
    line = results(graphs, tmp_path, max_levels=1, seed=1)
    assert [one.membership()[0] == one.membership()[30] for one in line] == [False] * 5 + [True] * 3
    assert dict(line[3].rows("node_churn"))[0] == 3
    assert line[5].moved() == {0: "own"}


def test_a_community_whose_link_moves_away_is_split(tmp_path):
    other, triangles = clique(range(8, 13)), [*clique((1, 2, 3)), *clique((5, 6, 7))]
    thinned = [*triangles, (3, 4), (4, 5), *other]
    last = [*thinned, (4, 8), (4, 9), (4, 10)]
    line = results([[*clique(range(1, 8)), *other], thinned, last], tmp_path)
    assert line[-1].parts() == [[1, 2, 3], [4, *range(8, 13)], [5, 6, 7]]
    check_update(line, simple_graph(last))


def test_ids_grow_by_the_communities_that_are_born(tmp_path):
    path = list(nx.path_graph(300).edges)
    pairs = [(node, node + 1) for node in range(1000, 1010, 2)]
    first, *_, last = results([path + pairs[:count] for count in range(6)], tmp_path)
    assert last.manifest["update"]["next_ids"] == [one["communities"] + 5 for one in first.levels]


def test_a_merge_and_a_move_to_the_same_community_have_different_causes(tmp_path):
    first = [*clique(range(6)), *clique(range(6, 10)), *clique(range(10, 22)), (22, 10)]
    later = [*first, *clique(range(10)), (22, 0), (22, 1), (22, 2), (22, 3)]
    _, after = results([first, later], tmp_path, score="modularity")
    assert after.moved() == dict.fromkeys(range(6, 10), "merged") | {22: "own"}


def test_a_level_that_merges_nothing_keeps_the_numbers_of_those_above(tmp_path):
    """Nothing is left to merge at level 2 once the second component has gone."""
    apart = [*clique(range(4)), *clique(range(4, 8))]
    other = [(one + 10, other + 10) for one, other in [*apart, (3, 4)]]
    run_to(simple_graph([*apart, *other]), tmp_path / "one", weighted=False)
    linked = simple_graph([*apart, (3, 4), *other])
    with pytest.MonkeyPatch.context() as patch:  # so that the cliques first meet above the top
        patch.setattr(LevelUpdater, "_due", due_only_at_the_top(LevelUpdater._due))
        update_to(tmp_path / "one", linked, tmp_path / "two")
    update_to(tmp_path / "two", simple_graph([*apart, (3, 4)]), tmp_path / "three")
    two, three = Stored(tmp_path / "two"), Stored(tmp_path / "three")
    assert [level["communities"] for level in two.levels] == [4, 3, 2]
    assert [level["communities"] for level in three.levels] == [2, 2, 1]
    assert three.membership(3).items() <= two.membership(3).items()


def due_only_at_the_top(due):
    return lambda updater, level: due(updater, level).head(0 if level < 2 else 99)


def test_a_review_that_rearranges_much_says_why(tmp_path, caplog):
    caplog.set_level("INFO", "hlp_spark")
    star, ring = list(nx.star_graph(59).edges), list(nx.ring_of_cliques(6, 10).edges)
    graphs = [star, star + ring, [*star, *ring, (0, 60)]]
    _, after, calm = results(graphs, tmp_path, score="modularity")
    said = after.manifest["update"]["rearranged"]
    assert said.startswith("83.3% of the nodes moved at level 1, where 5 communities split off")
    assert "had changed since its last review, and this one raised the objective from" in said
    assert said in caplog.messages
    assert calm.manifest["update"]["rearranged"] is None


def test_a_slow_loss_of_quality_draws_a_warning(tmp_path):
    ring = list(nx.ring_of_cliques(6, 10).edges)
    noise = sorted(changes.random_edges(range(60), 40, seed=0) - set(ring))
    line = results([ring + noise[:count] for count in range(0, 30, 4)], tmp_path)
    qualities = [one.levels[0]["modularity"] for one in line]
    assert max(one - other for one, other in pairwise(qualities)) < 0.02
    warned = [
        any("modularity has fallen" in one for one in each.manifest["warnings"]) for each in line
    ]
    assert warned == [quality < 0.95 * qualities[0] for quality in qualities]
    assert warned[-1]
