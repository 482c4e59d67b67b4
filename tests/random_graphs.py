"""Random small graphs, and runs on networkx graphs whose ids and weights are integers."""

from unittest.mock import patch

import pyarrow as pa
from hypothesis import strategies as st

import hlp_spark
from hlp_spark.cleaning.weights import Magnitudes
from tests.support import simple_graph

longs = st.integers(-(2**63), 2**63 - 1)
SCHEDULES = {
    "ties": st.sampled_from(["keep", "redraw"]),
    "seed": longs,
    "patience": st.integers(0, 3),
    "sub_rounds": st.integers(1, 5),
    "max_iterations": st.integers(1, 12),
}

# In a unit of 1e-14, rounding would break the exact ties that the serial version keeps.
in_whole_units = patch.multiple(Magnitudes, scale=lambda *_: 1.0, blurred=lambda *_, **__: [])


@st.composite
def graphs(draw, directed=st.booleans()):  # noqa: B008
    nodes = st.sampled_from(draw(st.lists(longs, min_size=1, max_size=25, unique=True)))
    rows = draw(st.lists(st.tuples(nodes, nodes, st.integers(0, 3)), min_size=1, max_size=70))
    return simple_graph(rows, directed=draw(directed))


def edge_table(graph):
    """Return the columns src, dst and weight of a graph with integer ids."""
    rows = [*graph.edges(data="weight", default=1)]
    columns = [pa.array([row[place] for row in rows], pa.int64()) for place in range(3)]
    return pa.table(columns, ["src", "dst", "weight"])


def node_table(graph):
    return pa.table({"id": pa.array(list(graph), pa.int64())})


@in_whole_units
def detected(graph, weighted=None, **options):
    """Run on a graph with integer ids. The defaults are those of `reference.hierarchy`."""
    if weighted is None:
        weighted = any(weight != 1 for *_, weight in graph.edges(data="weight", default=1))
    for name in ("initial", "pinned"):
        if (labels := options.pop(name, None)) is not None:
            columns = (pa.array(list(one), pa.int64()) for one in (labels, labels.values()))
            options[name] = pa.table(list(columns), ["id", "label"])
    options = {"score": "count", "passes": 1, "directed": graph.is_directed()} | options
    weight = "weight" if weighted else None
    return hlp_spark.detect(edge_table(graph), nodes=node_table(graph), weight=weight, **options)


def levels(graph, **options):
    """Return each level's figures and membership."""
    with detected(graph, **options) as hierarchy:
        paths = hierarchy.paths().to_pydict()
        return [
            (level, dict(zip(paths["id"], paths[f"level_{level.level}"], strict=True)))
            for level in hierarchy.levels
        ]


def outcome(graph, **options):
    """Return the levels as `reference.hierarchy` does."""
    found = levels(graph, **options)
    return [(membership, level.iterations, level.converged) for level, membership in found]
