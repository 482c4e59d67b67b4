"""The driver engine without Spark, and random small graphs for it."""

import pyarrow as pa
from hypothesis import strategies as st

from hlp_spark.algorithm.levels import Reached, find_levels
from hlp_spark.engines.auto import Handover
from hlp_spark.engines.kernel.merge import merge
from hlp_spark.options import Options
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


def levels(graph, **options):
    """Return each level's figures and membership, for integer ids and weights."""
    rows = [*graph.edges(data="weight", default=1), *((node, node, 0) for node in graph)]
    columns = [pa.array(column, pa.int64()) for column in zip(*rows, strict=True)]
    checked = Options(engine="driver", directed=graph.is_directed(), **options)
    cleaned = merge(pa.table(columns, ["src", "dst", "weight"]), 1.0, checked.directed)
    membership, found = {node: node for node in graph}, []
    start = Reached(0, cleaned.graph)
    for level, step, _ in find_levels(start, cleaned.whole, Handover(None, checked), checked):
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
