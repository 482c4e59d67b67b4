"""A fresh run that inherits an earlier result's ids."""

import networkx as nx
import pytest

import hlp_spark
from hlp_spark import InputError
from tests import reference
from tests.deployment.support import save_edges
from tests.storage.test_result import VERSION_1
from tests.support import BARBELL, ENGINES, Stored, clique, frame, run, simple_graph, written
from tests.update.support import check_update

RING = list(nx.ring_of_cliques(12, 5).edges)
LATER = [*RING[11:], *clique(range(60, 68)), (60, 30)]
"""The first clique has gone, and a larger one has come, so a fresh run numbers them otherwise."""


@pytest.mark.parametrize("engine", ENGINES)
def test_other_options_give_a_fresh_runs_communities_under_the_earlier_ids(spark, engine):
    options = {"score": "modularity", "resolution": 0.3, "seed": 5, "sub_rounds": 2}
    with hlp_spark.detect(frame(spark, RING)) as earlier:
        line = [
            written(earlier),
            run(frame(spark, LATER), ids_from=earlier, engine=engine, **options),
        ]
    fresh = run(frame(spark, LATER), **options)
    levels = range(1, len(fresh.levels) + 1)
    assert [line[1].parts(level) for level in levels] == [fresh.parts(level) for level in levels]
    assert line[1].membership()[20] == line[0].membership()[20]
    assert (line[1].membership()[60], fresh.membership()[60]) == (12, 0)
    check_update(line, simple_graph(LATER))


def test_the_command_resumes_and_its_result_can_be_updated(command, broken, tmp_path):
    edges = save_edges(tmp_path / "edges.csv", LATER)

    def retune(*flags, out="out", earlier=VERSION_1):
        return command("run", edges, tmp_path / out, "--ids-from", earlier, *flags)

    broken(retune, 2)
    ran = retune("--resume", earlier=VERSION_1.with_name("format_2"))
    assert (ran.exit_code, "the input has changed" in ran.stderr) == (2, True)
    assert "Resuming after level 1" in retune("--resume").stderr
    assert "already holds the result" in retune("--resume").stderr
    line = [Stored(VERSION_1), Stored(tmp_path / "out")]
    check_update(line, simple_graph(LATER))
    add = save_edges(tmp_path / "add.csv", [(100, 101)])
    command("update", tmp_path / "out", tmp_path / "next", "--add", add)
    check_update([*line, Stored(tmp_path / "next")], simple_graph([*LATER, (100, 101)]))


@pytest.mark.integration
def test_edge_communities_keep_their_ids_too(spark):
    first = [*clique(range(5)), *clique(range(4, 8))]
    with hlp_spark.detect(frame(spark, first), edge_communities=True) as earlier:
        later = frame(spark, [*first, *clique(range(10, 17))])
        before, after = written(earlier), run(later, edge_communities=True, ids_from=earlier)
    assert set(before.rows("edge_membership")) < set(after.rows("edge_membership"))
    homes = {row[:2]: row[2] for row in after.rows("edge_membership")}
    assert {id: len(edges) for id, edges in reference.parts(homes).items()} == {0: 10, 1: 6, 2: 21}
    assert {row[1] for row in after.rows("overlapping_membership") if row[0] == 4} == {0, 1}


@pytest.mark.integration
def test_sides_and_pins_follow_the_ids(spark):
    with hlp_spark.detect(frame(spark, [(1, 1), (2, 2)]), bipartite=True) as earlier:
        after = run(
            frame(spark, [(1, 1), (3, 2), (3, 3), (3, 4)]), bipartite=True, ids_from=earlier
        )
        with pytest.raises(InputError, match="Set bipartite as the earlier run did"):
            hlp_spark.detect(frame(spark, BARBELL), ids_from=earlier)
    assert (1, 0, "left") in after.rows("membership", 1)
    assert ("removed", 2, 1, None, None, "left", None) in after.rows("changes", 1)

    pins = spark.createDataFrame([(1, "a"), (6, "b")], "id long, label string")
    after = run(frame(spark, [*BARBELL, *clique(range(6, 11))]), pinned=pins, ids_from=VERSION_1)
    assert after.rows("labels", 1) == [(0, "a"), (after.membership()[6], "b")]


@pytest.mark.integration
def test_ids_that_have_become_text_still_match_and_others_draw_a_warning(spark):
    texts = [("x", "6"), *((str(one), str(other)) for one, other in BARBELL)]
    after = run(frame(spark, texts, "string"), ids_from=VERSION_1)
    assert after.rows("changes", 1) == [("added", "x", None, 1, None, None)]
    strangers = run(frame(spark, [("a", "b")], "string"), ids_from=VERSION_1)
    assert strangers.manifest["warnings"][-1].startswith("No node of the graph is in ids_from")
    with pytest.raises(InputError, match="are bigint, but the graph's are binary"):
        hlp_spark.detect(frame(spark, [(b"a", b"b")], "binary"), ids_from=VERSION_1)


def test_the_earlier_result_must_be_one_and_stay(spark, command, tmp_path):
    with pytest.raises(InputError, match="ids_from must be a Hierarchy or the path"):
        hlp_spark.detect(edges := frame(spark, BARBELL), ids_from=edges)
    file = save_edges(tmp_path / "edges.csv", BARBELL)
    ran = command("run", file, VERSION_1, "--ids-from", VERSION_1, "--overwrite")
    assert (ran.exit_code, "Choose an output path outside it" in ran.stderr) == (2, True)
