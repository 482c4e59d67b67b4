import networkx as nx
import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st
from pyspark.sql import functions as F

from hlp_spark.driver import kernel, propagate
from hlp_spark.driver.indexing import indexed
from hlp_spark.graph import Graph
from hlp_spark.options import Options
from tests import reference
from tests.support import simple_graph

longs = st.integers(-(2**63), 2**63 - 1)


def outcome(graph, level, **options):
    rows = list(graph.edges(data="weight"))
    columns = {
        name: pa.array([row[place] for row in rows], pa.int64())
        for place, name in enumerate(["src", "dst", "weight"])
    }
    nodes = pa.table({"node": pa.array(list(graph), pa.int64())})
    rows = indexed(Graph(nodes, pa.table(columns), len(graph), len(rows)))
    checked = Options(**options)
    found = propagate.propagate(propagate.start(rows, checked), level, checked)
    labels = dict(zip(*found.labels.to_pydict().values(), strict=True))
    return labels, found.iterations, found.converged


@st.composite
def graphs(draw):
    nodes = st.sampled_from(draw(st.lists(longs, min_size=1, max_size=25, unique=True)))
    return simple_graph(draw(st.lists(st.tuples(nodes, nodes, st.integers(0, 3)), max_size=70)))


@settings(max_examples=300)
@given(
    graphs(),
    st.integers(1, 3),
    st.fixed_dictionaries(
        {
            "score": st.sampled_from(["count", "weight"]),
            "ties": st.sampled_from(["keep", "redraw"]),
            "seed": longs,
            "patience": st.integers(0, 3),
            "sub_rounds": st.integers(1, 5),
            "max_iterations": st.integers(1, 12),
        }
    ),
)
def test_the_kernel_follows_the_serial_rule(graph, level, options):
    assert outcome(graph, level, **options) == reference.propagate(graph, level, **options)


def test_sharing_the_nodes_among_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(propagate, "_NODES_PER_TASK", 7)
    graph = simple_graph(nx.barabasi_albert_graph(1500, 2, seed=0).edges)
    assert outcome(graph, 1) == reference.propagate(graph, 1)


def test_the_kernel_hashes_as_spark_does(spark):
    keys, salt = [-(2**63), -1, 0, 1, 2**63 - 1], bytes(range(248, 256))
    rows = spark.createDataFrame([(key,) for key in keys], "key long")
    expected = [row[0] for row in rows.select(F.xxhash64(F.lit(bytearray(salt)), "key")).collect()]
    number = int.from_bytes(salt, "little", signed=True)
    _, drawn, _ = kernel.deal(number, np.array(keys), np.arange(len(keys), dtype=np.uint32), 1)
    assert drawn.tolist() == expected == [reference.spark_hash(salt, key) for key in keys]
