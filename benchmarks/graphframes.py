"""GraphFrames' two kinds of label propagation, as peers in the evaluation."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import numpy as np

from benchmarks.graphs import Array
from hlp_spark.backends.spark.starting import spark_session

_ITERATIONS = 10
METHODS: dict[str, Callable[[Any], Any]] = {
    "`labelPropagation`": lambda graph: graph.labelPropagation(
        _ITERATIONS, algorithm="graphx", use_local_checkpoints=True
    ),
    "`neighborhood_aware_cdlp`": lambda graph: graph.neighborhood_aware_cdlp(
        _ITERATIONS, is_directed=False, use_local_checkpoints=True
    ),
}


def labels(graphs: list[igraph.Graph], jars: Path) -> list[list[Array]]:
    """Return, for each graph and each of the `METHODS`, the label of every vertex."""
    from graphframes import GraphFrame

    listed = ",".join(str(jar.resolve()) for jar in jars.glob("*.jar"))
    found = []
    with spark_session({"spark.jars": listed}) as spark:
        for graph in graphs:
            edges = spark.createDataFrame(graph.get_edgelist(), "src long, dst long")
            frame = GraphFrame(spark.range(graph.vcount()), edges)
            rows = (method(frame).sort("id").select("label") for method in METHODS.values())
            found.append(
                [np.unique(one.toArrow()["label"], return_inverse=True)[1] for one in rows]
            )
    return found
