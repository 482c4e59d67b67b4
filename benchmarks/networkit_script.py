"""What a user of NetworKit would write to get from a file of edges to a file of communities.

Usage: python benchmarks/networkit_script.py PLP|ParallelLeiden EDGES OUTPUT [WEIGHT]

It takes the quickest way that pandas and NetworKit offer, checks nothing, and finds one level.
"""

import sys

import networkit as nk
import numpy as np
import pandas as pd

method, edges, output, *weight = sys.argv[1:]
rows = pd.read_csv(edges, engine="pyarrow") if edges.endswith(".csv") else pd.read_parquet(edges)
numbers, ids = pd.factorize(pd.concat([rows["src"], rows["dst"]]))
ends = tuple(np.split(numbers.astype(np.uint64), 2))
given = (rows[weight[0]].to_numpy(np.float64), ends) if weight else ends
graph = nk.GraphFromCoo(given, n=len(ids), weighted=bool(weight))
found = getattr(nk.community, method)(graph).run().getPartition()
pd.DataFrame({"id": ids, "community": found.getVector()}).to_parquet(output)
