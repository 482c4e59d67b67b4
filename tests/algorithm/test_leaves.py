"""`leaf_size`, and the tree of distinct communities."""

from collections import Counter

import networkx as nx
import pytest

import hlp_spark
from benchmarks import changes
from tests import reference
from tests.random_graphs import levels
from tests.support import clique, frame, simple_graph, written

COLUMNS = ["key", "parent_key", "level", "community", "size", "is_leaf", "fingerprint"]
LEAVES = {"score": "modularity", "leaf_size": 10}


@pytest.mark.integration
@pytest.mark.parametrize(
    ("name", "fewest_of_graspologic"), [("musae_facebook", 622), ("facebook_combined", 597)]
)
def test_the_roots_stay_and_few_leaves_are_large(graphs, name, fewest_of_graspologic):
    graph = simple_graph(changes.public(graphs / changes.LARGE_GRAPHS[name]))
    found = levels(graph, **LEAVES)
    assert found[-1][1] == levels(graph, score="modularity")[-1][1]
    sizes = Counter(found[0][1].values()).values()
    assert sum(size for size in sizes if size > 10) <= fewest_of_graspologic
    assert min(sizes) > 1
    assert [level.resolution for level, _ in found] == [None] * (len(found) - 1) + [1]


@pytest.mark.parametrize(
    ("graph", "largest"),
    [(nx.complete_graph(25), 10), (nx.star_graph(30), 31), (nx.complete_graph(10), 10)],
)
def test_a_clique_is_cut_to_size_but_a_star_stays_whole(graph, largest):
    found = Counter(levels(simple_graph(graph.edges), **LEAVES)[0][1].values()).values()
    assert (max(found), min(found) > 1) == (largest, True)


def test_max_levels_keeps_the_roots_and_the_leaves():
    graph = simple_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)).edges)
    full, short = (levels(graph, **LEAVES, max_levels=most) for most in (None, 2))
    assert len(full) > 2
    assert short[1][1] == levels(graph, score="modularity", max_levels=2)[-1][1]
    assert len(short) == 2
    assert max(Counter(short[0][1].values()).values()) <= 10


def check_tree(hierarchy):
    """Return the fingerprint of each set of members, once the tree is found to match the levels."""
    stored, rows = written(hierarchy), hierarchy.tree().collect()
    groups = {}
    for level in range(1, len(stored.levels) + 1):
        for community, members in reference.parts(stored.membership(level)).items():
            groups[frozenset(members)] = f"{level}:{community}", level, community
    by_key = {row.key: row for row in rows}
    assert len(rows) == len(by_key) == len(groups) == len({row.fingerprint for row in rows})
    for members, (key, level, community) in groups.items():
        parent = min((one for one in groups if one > members), key=len, default=None)
        is_leaf = not any(one < members for one in groups)
        expected = key, parent and groups[parent][0], level, community, len(members), is_leaf
        assert by_key[key][:-1] == expected
    return {members: by_key[key].fingerprint for members, (key, *_) in groups.items()}


@pytest.mark.oldest
def test_the_tree_has_each_community_once_and_its_fingerprint_follows_its_members(spark):
    rows = [*nx.ring_of_cliques(40, 4).edges, *clique(range(200, 203))]
    with hlp_spark.detect(frame(spark, rows), **LEAVES) as first:
        assert first.tree().columns == COLUMNS
        before, after = check_tree(first), check_tree(first.update(frame(spark, [(300, 2)])))
    assert {members for members in after if members not in before} == {
        members for members in after if 300 in members
    }
    assert all(after[members] == before[members] for members in after.keys() & before.keys())
    assert not {after[members] for members in after if 300 in members} & set(before.values())


@pytest.mark.integration
def test_a_fingerprint_tells_the_sides_apart_but_not_the_types_of_id(spark):
    def fingerprints(rows, id_type="long", **options):
        with hlp_spark.detect(frame(spark, rows, id_type), **options) as hierarchy:
            return [row.fingerprint for row in hierarchy.tree().collect()]

    assert fingerprints([(1, 2)]) == fingerprints([("1", "2")], "string")
    assert len(set(fingerprints([(1, 2), (2, 1)], bipartite=True))) == 2


def test_levels_go_by_name(spark):
    with hlp_spark.detect(frame(spark, list(nx.ring_of_cliques(8, 4).edges))) as hierarchy:
        top = len(hierarchy.levels)
        assert top > hierarchy.best_level
        for name, number in [("best", hierarchy.best_level), ("top", top)]:
            assert sorted(hierarchy.membership(name).collect()) == sorted(
                hierarchy.membership(number).collect()
            )
            assert len(hierarchy.to_networkx(name)) == hierarchy.levels[number - 1].communities
        with pytest.raises(hlp_spark.InputError, match="or best or top"):
            hierarchy.communities("bottom")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leaf_size": 5}, "leaf_size has no effect on the count score"),
        ({"resolution": "auto"}, "resolution has no effect on the count score"),
        ({"score": "cpm", "resolution": "high"}, "must be a number or auto, not 'high'"),
        (LEAVES | {"min_size": 11}, "min_size is 11, which is above leaf_size, 10"),
    ],
)
def test_options_that_cannot_work_are_refused(spark, options, message):
    with pytest.raises(hlp_spark.InputError, match=message):
        hlp_spark.detect(frame(spark, clique(range(3))), **options)
