"""From pairs of ids to a simple graph, in memory."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hlp_spark.algorithm.graph import Cleaned, Graph, Whole
from hlp_spark.engines.kernel import sums
from hlp_spark.engines.kernel.indexing import column
from hlp_spark.engines.kernel.kernel import Array


def merge(pairs: pa.Table, scale: float, directed: bool) -> Cleaned[pa.Table] | None:
    """Merge repeated pairs and drop self-loops; return None if two ids share a key.

    `pairs` has the columns src and dst; weight, if weighted; and src_key and dst_key, unless the
    ids are their own keys.
    """
    ids, src, dst = _numbered(pairs)
    if "src_key" in pairs.column_names:
        keys = np.empty(len(ids), np.int64)
        keys[src], keys[dst] = pairs["src_key"].to_numpy(), pairs["dst_key"].to_numpy()
        if len(pc.unique(keys)) < len(ids):
            return None
    else:
        keys = column(ids)

    is_edge = src != dst
    weights = [pairs["weight"].to_numpy()[is_edge]] if "weight" in pairs.column_names else []
    src, dst, *weights = sums.by_pair(src[is_edge], dst[is_edge], *weights, directed=directed)
    src, dst, ones = src.astype(np.uint32), dst.astype(np.uint32), np.ones(len(src), np.int64)
    weight = weights[0] if weights else ones
    out_volume = sums.by_group(src, weight, len(ids))
    volume = out_volume + sums.by_group(dst, weight, len(ids))
    nodes = {
        "node": keys,
        "size": np.ones(len(ids), np.int64),
        "internal": np.zeros(len(ids), np.int64),
        "volume": volume,
        **({"out_volume": out_volume} if directed else {}),
        "top_member": ids,
        "top_key": keys,
        "top_volume": volume,
    }
    edges = {"src": src, "dst": dst, "edges": ones, "weight": weight}
    return Cleaned(
        Graph(pa.table(nodes), pa.table(edges), len(ids), len(src), directed),
        Whole(len(ids), len(src), int(weight.sum()), scale),
        pa.table({"src": ids.take(src), "dst": ids.take(dst), "weight": weight / scale}),
    )


def _numbered(pairs: pa.Table) -> tuple[pa.Array, Array, Array]:
    """Return the distinct ids in order, and the place among them of each pair's two ends."""
    ends = pa.chunked_array(pairs["src"].chunks + pairs["dst"].chunks, pairs["src"].type)
    encoded = pc.dictionary_encode(ends).combine_chunks()
    order = pc.sort_indices(encoded.dictionary).to_numpy()
    places = np.empty(len(order), np.uint32)
    places[order] = np.arange(len(order))
    rows = places[encoded.indices.to_numpy()]
    return encoded.dictionary.take(order), rows[: len(pairs)], rows[len(pairs) :]
