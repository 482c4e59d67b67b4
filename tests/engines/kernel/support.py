"""The driver engine without Spark, and random small graphs for it."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from hypothesis import strategies as st

from hlp_spark.algorithm.hierarchy import levels_by_objective, levels_by_votes
from hlp_spark.algorithm.levels import Run
from hlp_spark.algorithm.metrics import measure
from hlp_spark.backends import parquet
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.graph import RunContext, input_graph
from hlp_spark.engines.kernel.numbering import Numbering, key_counts
from hlp_spark.options import Options
from tests import reference
from tests.support import simple_graph

longs = st.integers(-(2**63), 2**63 - 1)
SCHEDULES = {
    "ties": st.sampled_from(["keep", "redraw"]),
    "seed": longs,
    "patience": st.integers(0, 3),
    "sub_rounds": st.integers(1, 5),
    "max_iterations": st.integers(1, 12),
}


@st.composite
def graphs(draw, directed=st.booleans()):  # noqa: B008
    nodes = st.sampled_from(draw(st.lists(longs, min_size=1, max_size=25, unique=True)))
    rows = draw(st.lists(st.tuples(nodes, nodes, st.integers(0, 3)), min_size=1, max_size=70))
    return simple_graph(rows, directed=draw(directed))


def loaded(graph, options):
    """Put a graph with integer ids and weights on the driver engine."""
    order = tuple if graph.is_directed() else sorted
    rows = [(*order(ends), weight) for *ends, weight in graph.edges(data="weight", default=1)]
    columns = zip(*rows, *((node, node, 0) for node in graph), strict=True)
    pairs = pa.table([pa.array(one, pa.int64()) for one in columns], ["src", "dst", "weight"])
    weighted = any(weight != 1 for *_, weight in rows)
    keys, degrees = key_counts(pairs)
    batches = (pairs if weighted else pairs.drop(["weight"])).to_batches(max(len(pairs) // 3, 1))
    arcs = InMemoryAdjacency.of(batches, Numbering.of(keys).edges, degrees)
    return input_graph(keys, pa.array(keys), arcs, weighted, 1.0, RunContext(options, collect))


def collect(rows):
    if isinstance(rows, pa.Table):
        return rows
    with tempfile.TemporaryDirectory() as folder:
        parquet.write(rows, LocalLocation(Path(folder)))
        return pq.read_table(folder)


def label_table(labels):
    return pa.table(
        [pa.array(list(one), pa.int64()) for one in (labels, labels.values())], ["node", "label"]
    )


def found_levels(input, options, start=None):
    """Yield each level's figures and contraction, as a run finds them."""
    run = Run(input.stats, options, place=lambda graph: graph)
    find = levels_by_objective if options.has_objective else levels_by_votes
    for number, found in enumerate(find(input.graph, run, start), 1):
        yield measure(found, number, run, 0), found.contraction


def levels(graph, initial=None, pinned=None, **options):
    """Return each level's figures and membership."""
    checked = Options(engine="driver", directed=graph.is_directed(), **options)
    membership, found = {node: node for node in graph}, []
    input, start = loaded(graph, checked), None
    if pinned is not None:
        anchors = reference.by_least_holder([], pinned)
        input = replace(input, graph=input.graph.pinned(label_table(anchors)))
    if first := reference.first_labels(graph, initial, pinned, **options):
        start = label_table(first)
    for level, step in found_levels(input, checked, start):
        parents = dict(
            zip(*step.children.select(["node", "parent"]).to_pydict().values(), strict=True)
        )
        membership = {node: parents[community] for node, community in membership.items()}
        found.append((level, membership))
    return found


def outcome(graph, **options):
    """Return the levels as `reference.hierarchy` does."""
    found = levels(graph, **options)
    return [(membership, level.iterations, level.converged) for level, membership in found]
