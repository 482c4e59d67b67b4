"""Random graphs through the whole product. Many share one run, as a disjoint union."""

import random

import networkx as nx
import pytest

import hlp_spark
from hlp_spark.backends.spark import sizing
from tests import reference
from tests.support import check_against_reference, frame, run, simple_graph, written


def random_union(seed, weighted, graphs=60):
    """Rows with repeats, reversals, self-loops and zero weights, and nodes that no row names."""
    draw = random.Random(seed)
    shapes = [
        lambda n: nx.gnp_random_graph(n, draw.random() / 2, draw),
        lambda n: nx.barabasi_albert_graph(n, draw.choice([1, 2]), draw),
        lambda n: nx.planted_partition_graph(3, n // 3, 0.9, 0.1, draw),
        lambda n: nx.bipartite.random_graph(n // 2, n // 2, 0.5, draw),
        nx.cycle_graph,
        nx.star_graph,
    ]
    union = nx.disjoint_union_all(draw.choice(shapes)(draw.randint(3, 18)) for _ in range(graphs))
    ids = [draw.getrandbits(64) - 2**63 for _ in union]
    rows = [(ids[one], ids[other]) for one, other in union.edges]
    rows += [row[::-1] for row in draw.sample(rows, len(rows) // 5)]
    rows += [(node, node) for node in draw.sample(ids, len(ids) // 10)]
    draw.shuffle(rows)
    if weighted:  # quarters, which the reference can add up exactly in floating point
        rows = [(*row, draw.choice([0, 1, 1, 2, 3, 40]) / 4) for row in rows]
    return rows, [*ids, 0, 1]


def run_union(spark, rows, nodes, **options):
    return run(
        frame(spark, rows),
        nodes=spark.createDataFrame([(node,) for node in nodes], "id long"),
        weight="weight" if len(rows[0]) == 3 else None,
        **options,
    )


@pytest.mark.parametrize(
    ("weighted", "options"),
    [
        pytest.param(False, {"seed": 1}, marks=pytest.mark.exhaustive),
        (True, {"score": "weight", "ties": "redraw", "patience": 1, "sub_rounds": 2, "seed": -5}),
    ],
)
@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.usefixtures("small_blocks")
def test_engines_agree_row_for_row(spark, weighted, options):
    rows, nodes = random_union(0, weighted)
    found = {
        engine: run_union(spark, rows, nodes, engine=engine, **options)
        for engine in ("joins", "blocks", "driver")
    }

    check_against_reference(found["joins"], simple_graph(rows, nodes), options)
    assert len(found["joins"].levels) > 1
    for engine, stored in found.items():
        assert {level["engine"] for level in stored.levels} == {engine}
        assert stored.content() == found["joins"].content()


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(seed, marks=pytest.mark.integration if seed < 2 else pytest.mark.exhaustive)
        for seed in range(24)
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_random_options_on_blocks(spark, seed):
    draw, directed = random.Random(seed), seed % 4 >= 2
    options = {
        "score": ["modularity", "count", "weight"][seed % 3],
        "ties": draw.choice(["keep", "redraw"]),
        "patience": draw.randrange(3),
        "sub_rounds": draw.randint(1, 3),
        "max_iterations": 4,
        "connected": draw.random() < 0.5,
        "max_size": draw.choice([None, 7]),
    }
    rows, nodes = random_union(seed, weighted=seed % 2, graphs=40)
    place = {"engine": draw.choice(["auto", "blocks"]), "driver_max_edges": draw.choice([0, 200])}
    stored = run_union(spark, rows, nodes, directed=directed, **place, **options)

    assert stored.levels[0]["engine"] == "blocks"
    check_against_reference(stored, simple_graph(rows, nodes, directed), options)


@pytest.mark.integration
@pytest.mark.usefixtures("no_blocks")
def test_joins_without_broadcasts_and_in_many_partitions(spark, configure, monkeypatch):
    monkeypatch.setattr(sizing, "BROADCAST_MAX_ROWS", -1)
    monkeypatch.setattr(sizing, "MOST_ROWS_PER_PARTITION", 500)
    configure("spark.sql.autoBroadcastJoinThreshold", "-1")
    rows, nodes = random_union(1, weighted=False, graphs=100)
    options = {"score": "weight", "max_iterations": 2}

    auto = run_union(spark, rows, nodes, driver_max_edges=len(nodes), **options)

    assert [level["engine"] for level in auto.levels][:2] == ["joins", "driver"]
    check_against_reference(auto, simple_graph(rows, nodes), options)
    assert auto.content() == run_union(spark, rows, nodes, engine="driver", **options).content()


@pytest.mark.parametrize("seed", range(4))
def test_random_options(spark, seed):
    draw = random.Random(seed)
    options = {
        "score": draw.choice(["count", "weight"]),
        "seed": draw.getrandbits(64),
        "ties": draw.choice(["keep", "redraw"]),
        "patience": draw.randrange(4),
        "sub_rounds": draw.randint(1, 6),
        "max_levels": draw.choice([None, 1, 2]),
    }
    rows, nodes = random_union(seed, weighted=seed % 2)
    check_against_reference(
        run_union(spark, rows, nodes, **options), simple_graph(rows, nodes), options
    )


def test_sub_rounds_do_as_well_as_the_papers_serial_order(spark):
    graph = simple_graph(nx.random_geometric_graph(1000, 0.05, seed=0).edges)
    serial = max(
        nx.community.modularity(graph, reference.parts(membership).values())
        for membership, *_ in reference.hierarchy(graph, reference.propagate_as_published, seed=0)
    )
    ours = max(level["modularity"] for level in run(frame(spark, list(graph.edges))).levels)
    assert ours > serial - 0.03


@pytest.mark.exhaustive
@pytest.mark.parametrize("engine", ["blocks", "joins"])
@pytest.mark.parametrize(
    "options",
    [
        {"score": "modularity", "resolution": "auto"},
        {"score": "cpm", "resolution": 0.125, "passes": 1, "leaf_size": 4, "directed": True},
        {"score": "count", "directed": True},
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_scales_leaves_and_late_directed_levels_agree_with_the_reference(spark, engine, options):
    """Both a run and its update. Under count, the star takes more levels than it is allowed."""
    graph = nx.disjoint_union(nx.ring_of_cliques(4, 4), nx.complete_graph(7))
    rows = [(*edge, 1.0 + sum(edge) % 2) for edge in [*graph.edges, (0, 16)]]
    if options["score"] == "count":
        rows = [(0, leaf, 1.0) for leaf in range(1, 16)]
    options = options | {"sub_rounds": 2, "max_iterations": 3}
    change = frame(spark, [(30, node, 2.0) for node in (4, 5, 6)])
    given = {"weight": "weight", "engine": engine} | options
    with hlp_spark.detect(frame(spark, rows), **given) as hierarchy:
        directed = options.pop("directed", False)
        check_against_reference(written(hierarchy), simple_graph(rows, (), directed), options)
        if options["score"] != "count":
            updates = [written(hierarchy.update(change, engine=one)) for one in (engine, "driver")]
            assert updates[0].content() == updates[1].content()
