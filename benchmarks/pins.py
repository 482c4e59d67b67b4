"""How well a few pinned labels predict the others, beside igraph's label propagation."""

import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import mean

import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.graphs import Array

_DRAWS = 10
Pins = dict[int, int]


def accuracies(
    graph: igraph.Graph, ids: Array, truth: Mapping[int, int], runs: list[Callable[[Pins], Path]]
) -> Iterator[float]:
    """Pin a tenth of the nodes. Yield the share of the rest that igraph and each run get right."""
    nodes: list[int] = ids.tolist()
    draws = [random.Random(seed).sample(nodes, round(len(nodes) / 10)) for seed in range(_DRAWS)]

    def accuracy(method: Callable[[Pins], Pins]) -> float:
        found = [method({node: truth[node] for node in draw}) for draw in draws]
        return mean(
            labels.get(node) == truth[node]
            for draw, labels in zip(draws, found, strict=True)
            for node in set(nodes) - set(draw)
        )

    def theirs(pins: Pins) -> Pins:
        numbers = {label: number for number, label in enumerate(set(pins.values()))}
        initial = [numbers[pins[node]] if node in pins else -1 for node in nodes]
        found = graph.community_label_propagation(
            initial=initial, fixed=list(np.array(initial) >= 0)
        )
        homes = dict(zip(nodes, found.membership, strict=True))
        labels = {homes[node]: label for node, label in pins.items()}
        return {node: labels[home] for node, home in homes.items() if home in labels}

    random.seed(0)  # igraph draws from Python's generator
    yield accuracy(theirs)
    for run in runs:
        yield accuracy(partial(_top_labels, run))


def table(pins: Pins) -> pa.Table:
    return pa.table({"id": list(pins), "label": list(pins.values())})


def _top_labels(run: Callable[[Pins], Path], pins: Pins) -> Pins:
    output = run(pins)
    top = f"level={len(list((output / 'labels').iterdir()))}"
    members, labels = (
        pq.read_table(output / name / top, partitioning=None) for name in ("membership", "labels")
    )
    rows = members.join(labels, "community", join_type="inner")
    return dict(zip(rows["id"].to_pylist(), rows["label"].to_pylist(), strict=True))
