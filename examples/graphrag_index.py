"""Write the table of communities of a GraphRAG index, from its entities and relationships.

Usage: python examples/graphrag_index.py COMMUNITIES.parquet
"""

import sys
from datetime import date

import networkx as nx
import pandas as pd

import hlp_spark


def les_miserables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return GraphRAG's two tables for the characters who share a chapter of Hugo's novel.

    The counts are from Knuth's Stanford GraphBase, as networkx has them. Each relationship stands
    for a text unit of its own.
    """
    graph = nx.les_miserables_graph()
    entities = pd.DataFrame({"id": [f"e{at}" for at in range(len(graph))], "title": list(graph)})
    relationships = nx.to_pandas_edgelist(graph)
    return entities, relationships.assign(
        id=[f"r{at}" for at in relationships.index],
        text_unit_ids=[[f"t{at}"] for at in relationships.index],
    )


def communities_table(entities: pd.DataFrame, relationships: pd.DataFrame) -> pd.DataFrame:
    """GraphRAG counts levels from 0 at the roots, and numbers communities across all levels."""
    with hlp_spark.detect(
        relationships, weight="weight", score="modularity", leaf_size=10
    ) as hierarchy:
        tree, paths = hierarchy.tree(), hierarchy.paths()

    tree = tree.sort_values(["level", "community"], ascending=[False, True], ignore_index=True)
    numbers = pd.Series(tree.index, index=tree["key"])
    tree["parent"] = tree["parent_key"].map(numbers).fillna(-1).astype(int)
    entity_ids, depths, rows = entities.set_index("title")["id"], {-1: -1}, []
    for number, row in enumerate(tree.to_dict("records")):
        members = paths.loc[paths[f"level_{row['level']}"] == row["community"], "id"]
        is_inside = relationships["source"].isin(members) & relationships["target"].isin(members)
        inside = relationships[is_inside]
        depths[number] = depths[row["parent"]] + 1
        rows.append(
            {
                "id": row["fingerprint"],
                "human_readable_id": number,
                "community": number,
                "level": depths[number],
                "parent": row["parent"],
                "children": tree.index[tree["parent"] == number].tolist(),
                "title": f"Community {number}",
                "entity_ids": sorted(entity_ids[members]),
                "relationship_ids": sorted(inside["id"]),
                "text_unit_ids": sorted(set().union(*inside["text_unit_ids"])),
                "period": date.today().isoformat(),
                "size": row["size"],
            }
        )
    return pd.DataFrame(rows)


def main(file: str) -> None:
    communities = communities_table(*les_miserables())
    communities.to_parquet(file)
    shown = communities.assign(id=communities["id"].str[:8])
    print(shown[["id", "community", "level", "parent", "children", "size"]].to_string(index=False))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
