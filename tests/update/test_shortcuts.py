"""An update's shortcuts give what the long way does."""

import random
import shutil
import tempfile
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlp_spark
from hlp_spark.backends import workspace
from hlp_spark.engines.choice import Chooser
from hlp_spark.engines.driver import in_memory
from hlp_spark.engines.driver.in_memory import InMemoryChunks
from hlp_spark.engines.kernel import components
from hlp_spark.engines.kernel.arrays import absent
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.errors import LostDataError
from hlp_spark.update import rewriting
from tests.random_graphs import graphs
from tests.storage.test_result import VERSION_1
from tests.support import ENGINES, Stored, frame, simple_graph, written
from tests.update.support import check_update, run_to, update_to
from tests.update.test_properties import OPTIONS, changed

GRID = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12)).edges)


@pytest.mark.integration
@settings(max_examples=40)
@given(graphs(), st.fixed_dictionaries(OPTIONS), st.integers(0, 999))
def test_scans_and_corrections_equal_blocks_and_contraction(graph, options, seed):
    ways = [
        [(InMemoryChunks, "capacity", lambda *_: 0)],
        [
            (in_memory, "_ROWS_PER_PART", 4),
            (rewriting, "ROWS_PER_FILE", 8),
            (components, "FEWEST_LINKS", 0),
        ],
    ]
    later, found = changed(graph, random.Random(seed)), []
    with tempfile.TemporaryDirectory() as parent:
        run_to(graph, Path(parent, "one"), directed=graph.is_directed(), **options)
        for way in ways:
            with ExitStack() as patches:
                for target in way:
                    patches.enter_context(patch.object(*target))
                update_to(Path(parent, "one"), later, folder := Path(parent, str(len(found))))
            found.append(Stored(folder).content())
    assert found[0] == found[1]


def test_a_small_change_builds_no_blocks(tmp_path):
    run_to(simple_graph(GRID[3:]), tmp_path / "one", weighted=False, max_levels=3)
    with patch.object(InMemoryChunks, "arcs", side_effect=AssertionError):
        update_to(tmp_path / "one", later := simple_graph(GRID[:-3], range(144)), tmp_path / "two")
    line = [Stored(tmp_path / name) for name in ("one", "two")]
    assert len(line[1].levels) == 3
    check_update(line, later)


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_of_the_edges_misses_no_bridge(monkeypatch, seed):
    monkeypatch.setattr(components, "FEWEST_LINKS", 0)
    graph = nx.disjoint_union(nx.barbell_graph(20, 6), nx.barbell_graph(15, 0))
    between = [(one, other) for one in range(20) for other in range(46, 76)]
    ends = np.random.default_rng(seed).permutation(np.array([*graph.edges, *between], np.uint32))
    edges = InMemoryChunks([Edges(*ends.T.copy(), absent(), absent())])
    alone = np.arange(len(graph), dtype=np.uint32)
    labels = (alone >= 46).astype(np.uint32)
    found = components.components_in_chunks(edges, labels, alone, len(ends))
    assert list(found) == [min(nx.node_connected_component(graph, node)) for node in graph]


@pytest.mark.parametrize("first", [0, 2**31 - 100, -(2**31) - 40])
def test_files_of_several_row_groups_with_ids_about_32_bits(tmp_path, monkeypatch, first):
    monkeypatch.setattr(rewriting, "ROWS_PER_FILE", 60)
    rows = [(first + one, first + other) for one, other in GRID]
    run_to(simple_graph(rows[3:]), tmp_path / "one", weighted=False)
    for file in (tmp_path / "one" / "edges").glob("*.parquet"):
        pq.write_table(pq.read_table(file), file, row_group_size=7)
    later = simple_graph(rows[:3] + rows[4::2], range(first, first + 144))
    update_to(tmp_path / "one", later, tmp_path / "two")
    check_update([Stored(tmp_path / name) for name in ("one", "two")], later)


def test_sums_that_a_double_has_rounded_are_not_corrected(spark):
    draw = random.Random(0)
    rows = [(*edge, draw.uniform(1, 9.9)) for edge in nx.ring_of_cliques(4, 8).edges]
    rows += [(one, other, draw.uniform(1, 2)) for one in range(8) for other in range(8, 11) if one]
    with hlp_spark.detect(frame(spark, rows[1:]), weight="weight") as earlier:
        change = frame(spark, [rows[0], (0, 12, 1 / 3)])
        with patch.object(InMemoryChunks, "capacity", lambda *_: 0):
            contracted = written(earlier.update(change))
        assert written(earlier.update(change)).content() == contracted.content()


@pytest.mark.parametrize(
    ("id_type", "id"),
    [
        ("string", "ñ{}".format),
        pytest.param(
            "decimal(22, 2)", lambda node: Decimal(node) / 4, marks=pytest.mark.exhaustive
        ),
        pytest.param("binary", lambda node: bytes([node, 0]), marks=pytest.mark.exhaustive),
        ("smallint", lambda node: 3 * node - 200),
    ],
)
@pytest.mark.integration
def test_the_driver_and_spark_rewrite_alike(spark, monkeypatch, id_type, id):
    rows = [(id(other), id(one)) for one, other in GRID]
    change = (
        frame(spark, [*rows[:4], rows[9], (id(200),) * 2], id_type),
        frame(spark, rows[-4:], id_type),
    )
    with hlp_spark.detect(frame(spark, rows[4:], id_type), max_levels=1) as earlier:
        streamed = written(earlier.update(*change))
        monkeypatch.setattr(workspace, "MOST_LOCAL_ROWS", 0)
        assert written(earlier.update(*change)).content() == streamed.content()
    assert [row[:2] for row in streamed.rows("edges")] == sorted(
        tuple(sorted(row)) for row in rows[:-4]
    )
    assert id(200) in streamed.membership()


@pytest.mark.integration
@pytest.mark.oldest
@pytest.mark.parametrize("fits", [True, pytest.param(False, marks=pytest.mark.exhaustive)])
@pytest.mark.usefixtures("small_blocks")
def test_the_executors_scan_many_files(spark, monkeypatch, fits):
    rows = [(f"n{one}", f"n{other}") for one, other in GRID]
    change = frame(spark, rows[:5], "string"), frame(spark, rows[100:160:6], "string")
    with hlp_spark.detect(
        frame(spark, rows[5:], "string"), max_levels=2, connected=True
    ) as earlier:
        expected = written(earlier.update(*change))
        monkeypatch.setattr(rewriting, "ROWS_PER_FILE", 40)
        monkeypatch.setattr(Chooser, "holds_update", lambda *_: fits)
        found = written(earlier.update(*change, engine="blocks"))
    assert found.content() == expected.content()
    assert [level["engine"] for level in found.levels] == ["blocks", "blocks"]


@pytest.mark.parametrize("engine", ENGINES)
def test_an_edge_whose_end_is_no_node(spark, tmp_path, engine):
    [file] = (shutil.copytree(VERSION_1, tmp_path / "one") / "membership/level=1").glob("*.parquet")
    table = pq.read_table(file, partitioning=None).sort_by("id")
    pq.write_table(table.set_column(0, "id", pa.array([1, 2, 4, 5, 6, 9])), file)
    with pytest.raises(Exception, match="an edge whose end is none of its nodes") as raised:
        hlp_spark.load(spark, tmp_path / "one").update(engine=engine)
    assert engine == "blocks" or raised.type is LostDataError
