"""Random changes to random graphs."""

import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlp_spark
from tests import reference
from tests.engines.kernel.support import SCHEDULES, graphs
from tests.engines.test_properties import random_union
from tests.support import Stored, frame, simple_graph, written
from tests.update.support import check_update, run_in_memory, update_in_memory

OPTIONS = SCHEDULES | {
    "score": st.sampled_from(["count", "weight", "modularity", "cpm"]),
    "min_size": st.none() | st.integers(2, 4),
    "connected": st.booleans(),
    "max_size": st.none() | st.integers(4, 12),
    "max_levels": st.none() | st.integers(1, 3),
}


def changed(graph, draw):
    graph, nodes = graph.copy(), [*graph, *range(3)]
    graph.remove_edges_from([edge for edge in graph.edges if draw.random() < 0.2])
    for _ in range(draw.randrange(1, 6)):
        graph.add_edge(*draw.sample(sorted(set(nodes)), 2), weight=draw.randint(1, 3))
    return graph


@settings(max_examples=40)
@given(graphs(), st.fixed_dictionaries(OPTIONS), st.integers(0, 999))
def test_a_line_of_updates(graph, options, seed):
    draw = random.Random(seed)
    with tempfile.TemporaryDirectory() as parent:
        folders = [Path(parent, str(step)) for step in range(4)]
        run_in_memory(graph, folders[0], directed=graph.is_directed(), **options)
        line = [Stored(folders[0])]
        for step in (1, 2, 3):
            graph = changed(graph, draw) if step < 3 else graph
            update_in_memory(folders[step - 1], graph, folders[step])
            line.append(Stored(folders[step]))
            if step < 3:
                check_update(line, graph)
    assert line[3].without_changes() == line[2].without_changes()


@settings(max_examples=25)
@given(graphs(), st.sampled_from(["count", "weight"]), st.integers(0, 999))
def test_level_1_follows_the_serial_rule(graph, score, seed):
    later = graph.copy()
    added = [edge for edge in changed(graph, random.Random(seed)).edges if edge not in graph.edges]
    later.add_edges_from(added, weight=1)
    with tempfile.TemporaryDirectory() as parent:
        one, other = Path(parent, "one"), Path(parent, "other")
        run_in_memory(graph, one, directed=graph.is_directed(), score=score)
        update_in_memory(one, later, other)
        start = {node: min(part) for part in Stored(one).parts() for node in part}
        awake = {node for edge in added for node in edge}
        labels = reference.propagate_frontier(
            later, {node: start.get(node, node) for node in later}, awake, score
        )
        assert Stored(other).parts() == sorted(map(sorted, reference.parts(labels).values()))


@pytest.mark.integration
@pytest.mark.parametrize(
    ("options", "elsewhere"),
    [
        pytest.param(
            {"score": "weight", "directed": True, "max_size": 9},
            {"engine": "joins"},
            marks=pytest.mark.exhaustive,
        ),
        ({"score": "modularity"}, {"engine": "blocks"}),
        pytest.param({"score": "modularity"}, {"engine": "joins"}, marks=pytest.mark.exhaustive),
        pytest.param({"score": "count"}, {"driver_max_edges": 150}, marks=pytest.mark.exhaustive),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_engines_agree_row_for_row(spark, options, elsewhere):
    rows, _ = random_union(2, weighted=True, graphs=20)
    first, added, removed = rows[30:], rows[:30], rows[-25:]
    directed = options.get("directed", False)
    graph = simple_graph(first, directed=directed)
    graph.remove_edges_from(row[:2] for row in removed)
    graph = simple_graph([*graph.edges(data="weight"), *added], graph, directed)

    change = frame(spark, added), frame(spark, removed)
    schedule = {"sub_rounds": 2, "max_iterations": 3, "max_levels": 2}
    with hlp_spark.detect(frame(spark, first), weight="weight", **options, **schedule) as earlier:
        line = [written(earlier), written(earlier.update(*change, **elsewhere))]
        assert line[1].content() == written(earlier.update(*change)).content()
    assert line[1].levels[0]["engine"] == elsewhere.get("engine", "blocks")
    assert line[1].manifest["update"]["changes"][0]["moved"] > 0
    check_update(line, graph)
