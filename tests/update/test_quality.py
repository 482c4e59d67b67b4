"""Communities divide and merge as the graph does, and a long line of updates stays good."""

import random
from itertools import combinations, islice, pairwise
from statistics import median_low

import networkx as nx
import pyarrow.parquet as pq
import pytest

from benchmarks import changes
from tests.random_graphs import levels
from tests.support import Stored, clique, simple_graph
from tests.update.support import check_update, run_to, update_to

BAR = [*clique(range(4)), *clique(range(4, 8)), (3, 4)]


def line_of(graphs, folder, **options):
    """Yield each graph, with all nodes so far, and its result's folder."""
    nodes = set()
    for step, edges in enumerate(graphs):
        nodes |= set(graph := simple_graph(edges, nodes))
        if step == 0:
            run_to(graph, folder / "0", weighted=False, **options)
        else:
            update_to(folder / str(step - 1), graph, folder / str(step))
        yield graph, folder / str(step)


def best(folder):
    stored = Stored(folder)
    return stored.parts(stored.manifest["best_level"])


def test_a_clique_that_becomes_two(tmp_path):
    (_, before), (graph, after) = line_of([clique(range(8)), BAR], tmp_path, score="modularity")
    assert best(after) == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert Stored(after).levels[-1]["modularity"] == pytest.approx(0.423, abs=5e-4)
    assert [row[0] for row in Stored(after).rows("changes", 1)].count("split") == 1
    check_update([Stored(before), Stored(after)], graph)


def test_a_star_that_grows_cliques(tmp_path):
    star, ring = list(nx.star_graph(59).edges), list(nx.ring_of_cliques(6, 10).edges)
    *_, (_, after) = line_of([star, star + ring], tmp_path, score="modularity")
    assert best(after) == [list(range(first, first + 10)) for first in range(0, 60, 10)]


@pytest.mark.parametrize("seed", range(3))
def test_groups_that_divide_over_five_updates(tmp_path, seed):
    draw = random.Random(seed)
    edges = [
        (one, other)
        for one, other in combinations(range(160), 2)
        if draw.random() < (0.4 if one // 40 == other // 40 else 0.005)
    ]
    across = [
        edge for edge in edges if edge[0] // 20 != edge[1] // 20 and edge[0] // 40 == edge[1] // 40
    ]
    across = draw.sample(across, len(across) * 19 // 20)
    graphs = [set(edges) - set(across[: len(across) * step // 5]) for step in range(6)]
    (_, first), *_, (_, last) = line_of(graphs, tmp_path, score="modularity")
    assert len(best(first)) == 4
    assert [median_low(part) // 20 for part in best(last)] == list(range(8))


def test_two_communities_that_grow_together_take_the_id_of_the_larger(tmp_path):
    apart = [*clique(range(6)), *clique(range(6, 10)), *clique(range(10, 22))]
    (_, before), (_, after) = line_of(
        [apart, apart + clique(range(10))], tmp_path, score="modularity"
    )
    assert {Stored(after).membership()[node] for node in range(10)} == {
        Stored(before).membership()[0]
    }


def test_a_small_community_divides_in_a_graph_that_has_hardly_changed(tmp_path):
    """The change is too small for a review, so only the community's own churn can divide it."""
    rest = [(one + 8, other + 8) for one, other in nx.ring_of_cliques(30, 10).edges]
    graphs = [*clique(range(8)), (0, 8), *rest], [*BAR, (0, 8), *rest]
    _, (_, after) = line_of(graphs, tmp_path, score="cpm", resolution=0.5)
    assert best(after)[:2] == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert 0 < Stored(after).manifest["update"]["unreviewed"] < 0.02


def check_no_drift(graphs, folder, seed):
    for graph, result in line_of(graphs, folder, score="modularity", seed=seed):
        fresh = max(level.modularity for level, _ in levels(graph, score="modularity", seed=seed))
        assert nx.community.modularity(graph, best(result)) >= 0.99 * fresh, result.name


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 5))]


@pytest.mark.integration
@pytest.mark.parametrize("seed", SEEDS)
def test_fifty_updates_of_planted_groups(tmp_path, seed):
    check_no_drift(changes.planted(50, seed), tmp_path, seed)


@pytest.mark.integration
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.exhaustive
def test_fifty_updates_of_ratings_that_arrive_and_expire(graphs, tmp_path, seed):
    ratings = changes.window(graphs / "large" / "soc-sign-bitcoinotc.csv.gz", 50)
    check_no_drift(ratings, tmp_path, seed)


@pytest.mark.exhaustive
def test_changes_that_are_each_too_small_for_a_review_add_up(graphs, tmp_path):
    ratings = changes.window(graphs / "large" / "soc-sign-bitcoinotc.csv.gz", 500)
    check_no_drift(islice(ratings, 120), tmp_path, seed=0)


@pytest.mark.exhaustive
@pytest.mark.parametrize("score", ["count", "modularity"])
def test_most_nodes_keep_their_id_when_a_hundredth_changes(graphs, tmp_path, score):
    edges = sorted(changes.public(graphs / "truth" / "dblp.csv.gz"))
    random.Random(0).shuffle(edges)
    line = line_of(changes.turnover(edges, 1), tmp_path, score=score)
    [(one, other)] = pairwise(pq.read_table(result / "membership/level=1") for _, result in line)
    assert len(one.join(other, ["id", "community"], join_type="left semi")) >= 0.95 * len(one)
