"""Group scored pairs of records into entities, with no threshold to choose.

Usage: python examples/record_linkage.py
"""

import random
from itertools import combinations
from typing import Any

import networkx as nx
import pandas as pd

import hlp_spark

ID = ["source_dataset", "unique_id"]
LEFT, RIGHT = ([f"{name}_{side}" for name in ID] for side in "lr")
RECIPE: dict[str, Any] = {"weight": "match_probability", "score": "cpm", "resolution": 0.05}


def made_up_data(people: int = 2000, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return records with their true person, and pairs of them in the columns that Splink writes.

    Two systems each number their records from 1. Most pairs of one person's records score high,
    but not all, and now and then so does a pair of two people's records.
    """
    draw, counts = random.Random(seed), {"billing": 0, "crm": 0}
    records, pairs = [], []
    for person in range(people):
        own = []
        for system in draw.choices(list(counts), k=draw.randint(3, 12)):
            counts[system] += 1
            own.append((system, counts[system]))
        records += [(*record, person) for record in own]
        found = (pair for pair in combinations(own, 2) if draw.random() < 0.8)
        pairs += [(*one, *other, draw.betavariate(1.5, 0.7)) for one, other in found]
    for _ in range(len(records) // 4):
        one, other = draw.sample(records, 2)
        pairs.append((*one[:2], *other[:2], draw.betavariate(0.5, 1.0)))
    return (
        pd.DataFrame(records, columns=[*ID, "person"]),
        pd.DataFrame(pairs, columns=[*LEFT, *RIGHT, "match_probability"]),
    )


def f1_of_components(records: pd.DataFrame, pairs: pd.DataFrame, threshold: float) -> float:
    """Return the pairwise F1 of the usual method: connected components above a threshold."""
    kept = pairs[pairs["match_probability"] >= threshold]
    graph = nx.Graph(zip(*(map(tuple, kept[end].values) for end in (LEFT, RIGHT)), strict=True))
    graph.add_nodes_from(keys := list(map(tuple, records[ID].values)))
    parts = {key: at for at, part in enumerate(nx.connected_components(graph)) for key in part}
    rows = records.assign(part=[parts[key] for key in keys])
    sizes = (rows.groupby(by).size() for by in (["part", "person"], ["part"], ["person"]))
    both, found, known = ((size * (size - 1)).sum() for size in sizes)
    return float(2 * both / (found + known))


def main() -> None:
    records, pairs = made_up_data()
    with hlp_spark.detect(pairs, src=LEFT, dst=RIGHT, nodes=records, **RECIPE) as hierarchy:
        entities = hierarchy.membership()
        scores = hierarchy.compare(records).set_index("level").loc[hierarchy.best_level]
        ties = hierarchy.node_stats()

    print(f"{len(records):,} records are {entities['community'].nunique():,} entities:")
    print(entities.sort_values(ID).head(4).to_string(index=False))
    print("\nPrecision {precision:.3f}, recall {recall:.3f}, F1 {f1:.3f}".format(**scores))
    for threshold in (0.5, 0.8, 0.9, 0.95):
        f1 = f1_of_components(records, pairs, threshold)
        print(f"Connected components at {threshold}: F1 {f1:.3f}")

    doubtful = ties.query("other_weight > 0.5 and other_weight > 0.8 * internal_weight")
    print(f"\n{len(doubtful)} records are nearly as close to a second entity. The first are:")
    columns = [*ID, "community", "internal_weight", "other_community", "other_weight"]
    print(doubtful.sort_values(ID)[columns].head(3).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
