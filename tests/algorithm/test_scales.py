"""`resolution="auto"`, and the levels that a fixed resolution leaves out."""

from itertools import pairwise

import igraph
import networkx as nx
import pyarrow.parquet as pq
import pytest

from benchmarks import changes, tiers
from examples import sample_graph
from hlp_spark.algorithm import scales
from tests import reference
from tests.random_graphs import levels, outcome
from tests.reference import scales as serial_scales
from tests.support import clique, frame, run, simple_graph

AUTO = {"score": "modularity", "resolution": "auto"}


def agreement(one, other, method="adjusted_rand"):
    return igraph.compare_communities(*([int(m[n]) for n in one] for m in (one, other)), method)


def check_tiers(graph, truths, **options):
    found = levels(graph, **AUTO | options)
    assert len(found) == len(truths)
    for (level, membership), truth in zip(found, truths, strict=True):
        assert agreement(membership, truth) >= 0.95
        assert level.persistence > 0.8
    assert all(
        finer.resolution > coarser.resolution for (finer, _), (coarser, _) in pairwise(found)
    )


@pytest.mark.parametrize("score", reference.OBJECTIVES)
@pytest.mark.parametrize("count", tiers.SHAPES)
def test_each_planted_tier_has_a_level_and_no_other_is_there(count, score):
    planted = tiers.planted(count, seed=0)
    check_tiers(simple_graph(planted.edges.tolist()), planted.tiers, score=score)


@pytest.mark.integration
@pytest.mark.parametrize("name", ["clear", "noisy", "many"])
def test_both_tiers_of_the_hierarchical_lfr_benchmark(graphs, name):
    edges, groups = (
        pq.read_table(graphs.parent / "nested" / f"{name}_{table}.parquet").to_pydict()
        for table in ("edges", "groups")
    )
    truths = [dict(zip(groups["id"], groups[tier], strict=True)) for tier in ("micro", "macro")]
    check_tiers(simple_graph(zip(*edges.values(), strict=True)), truths)


@pytest.mark.parametrize(
    ("edges", "groups", "best_of_release_0_2"),
    [
        ("football.edges", "football.clusters", 0.958),
        ("email-Eu-core.txt", "email-Eu-core-department-labels.txt", 0.699),
    ],
)
def test_a_level_is_close_to_the_known_groups(graphs, edges, groups, best_of_release_0_2):
    lines = (graphs / "truth" / groups).read_text().replace(",", " ").splitlines()
    truth = dict(map(int, line.split()) for line in lines if line[:1].isdecimal())
    found = levels(simple_graph(changes.public(graphs / "truth" / edges)), **AUTO)
    assert max(agreement(one, truth, "nmi") for _, one in found) >= best_of_release_0_2


@pytest.mark.parametrize("score", reference.OBJECTIVES)
def test_the_sweep_follows_the_serial_one_from_its_probe(monkeypatch, score):
    monkeypatch.setattr(scales, "_PROBE", 2)
    monkeypatch.setattr(serial_scales, "PROBE", 2)
    graph = simple_graph(nx.ring_of_cliques(12, 4).edges)
    options = AUTO | {"score": score}
    assert outcome(graph, **options) == reference.hierarchy(graph, **options)
    [(level, membership)] = levels(graph, **options)
    assert (level.persistence, len(reference.parts(membership))) == (1, 12)


@pytest.mark.parametrize(
    ("graph", "warning"),
    [
        (nx.gnm_random_graph(2000, 10_000, seed=0), "no communities that persist"),
        (nx.karate_club_graph(), "They are weak: the highest persistence is 0."),
        (nx.caveman_graph(5, 4), "no communities but its connected components"),
        (nx.ring_of_cliques(30, 5), None),
    ],
)
def test_a_run_says_if_there_is_no_clear_scale(spark, graph, warning):
    stored = run(frame(spark, list(graph.edges)), **AUTO)
    assert [warning in one for one in stored.manifest["warnings"]] == [True] * bool(warning)
    persistences = [level["persistence"] for level in stored.levels]
    assert persistences[stored.manifest["best_level"] - 1] == max(persistences)


@pytest.mark.parametrize("score", reference.OBJECTIVES)
@pytest.mark.parametrize("seed", range(4))
def test_stray_edges_between_a_few_groups_make_no_level(score, seed):
    graph = nx.convert_node_labels_to_integers(simple_graph(sample_graph.edges(seed)))
    found = levels(graph, **AUTO | {"score": score})
    assert [level.communities for level, _ in found] == [48, 6]


def test_the_finest_level_is_the_top_of_a_run_at_its_resolution():
    graph = simple_graph(nx.powerlaw_cluster_graph(500, 3, 0.9, seed=0).edges)
    level, membership = levels(graph, **AUTO)[0]
    assert membership == levels(graph, score="modularity", resolution=level.resolution)[-1][1]


def test_cpm_finds_a_resolution_in_the_unit_of_the_weights():
    rows = [*nx.ring_of_cliques(30, 5).edges]
    small, large = (
        levels(simple_graph([(*row, weight) for row in rows]), score="cpm", resolution="auto")[0]
        for weight in (1, 1024)
    )
    assert (large[0].resolution, large[1]) == (1024 * small[0].resolution, small[1])
    assert small[0].communities == 30


def test_a_fixed_resolution_writes_no_near_copies(graphs):
    graph = simple_graph(changes.public(graphs / changes.LARGE_GRAPHS["musae_facebook"]))
    found = levels(graph, score="modularity")
    assert all(agreement(one, other) < 0.9 for (_, one), (_, other) in pairwise(found))
    assert found[0][0].communities > 1500
    assert found[-1][0].communities < 100


def test_a_high_resolution_does_not_overshoot():
    [(level, _)] = levels(
        simple_graph(nx.complete_bipartite_graph(100, 100).edges),
        score="modularity",
        resolution=1.2,
    )
    assert (level.objective, level.converged) == (pytest.approx(-0.002), True)


@pytest.mark.integration
def test_a_high_resolution_does_not_overshoot_on_a_dense_graph(graphs):
    graph = simple_graph(changes.public(graphs / changes.LARGE_GRAPHS["movielens_1m"]))
    assert levels(graph, score="modularity", resolution=20)[-1][0].objective > 0.0019


def test_a_directed_star_has_few_levels():
    star = simple_graph([(0, leaf) for leaf in range(1, 1001)], directed=True)
    assert [level.communities for level, _ in levels(star)] == [*range(1000, 990, -1), 1]
    small = simple_graph([(0, leaf) for leaf in range(1, 40)], directed=True)
    assert outcome(small) == reference.hierarchy(small)


def test_a_small_community_joins_a_finer_one_whose_parent_is_full():
    graph = simple_graph(nx.gnm_random_graph(60, 100, 6).edges)
    options = {"score": "modularity", "min_size": 3, "max_size": 8}
    assert outcome(graph, **options) == reference.hierarchy(graph, **options)
    for _, membership in levels(graph, **options):
        groups = reference.parts(membership)
        assert len(groups[membership[54]]) >= 3
        assert max(map(len, groups.values())) <= 8


def test_communities_that_stay_too_small_are_counted(spark):
    stored = run(frame(spark, list(nx.star_graph(8).edges)), min_size=3, max_size=5)
    [warning] = stored.manifest["warnings"]
    assert warning.startswith("4 communities at level 1 stayed below min_size, 3.")
    assert (
        run(frame(spark, clique(range(4))), min_size=3, score="modularity").manifest["warnings"]
        == []
    )
