"""Bringing a graph into this process's memory.

Its rows are read in batches, twice: once to number the nodes, and once to build the blocks. Ids
that are not their own keys take a further pass, which finds the id of each key.
"""

from contextlib import suppress
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa

from hlp_spark.algorithm.graph import InputGraph
from hlp_spark.backends.arrow.batches import Batches
from hlp_spark.cleaning import ids
from hlp_spark.cleaning.pairs import Pairs
from hlp_spark.engines.driver.in_memory import InMemoryAdjacency
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.graph import KernelGraph, RunContext, degrees_of, input_graph
from hlp_spark.engines.kernel.nodes import Nodes, in_one_piece
from hlp_spark.engines.kernel.numbering import Numbering, key_counts, sum_of_counts


class _SharedKeyError(Exception):
    """Two ids have the same key."""


def load_pairs(pairs: Pairs, rows: Batches, context: RunContext) -> InputGraph:
    """Merge the repeats among the `rows` of the pairs, and drop their self-loops."""
    if pairs.ids_are_keys:
        keys, degrees = sum_of_counts(rows.each(key_counts))
        edges_of = partial(Numbering.of(keys).edges, scale=pairs.scale)
        arcs = InMemoryAdjacency.of(rows.tables(), edges_of, degrees)
        node_ids = pa.array(keys).cast(pairs.stored_type)
        return input_graph(keys, node_ids, arcs, pairs.weighted, pairs.scale, context)
    rows = rows.with_columns(src_id="src", dst_id="dst")
    for attempt in count():
        with suppress(_SharedKeyError):
            return _load_hashed(pairs, ids.with_keys_for_ends(rows, attempt), context)
    raise AssertionError("count never ends")


def load_tables(nodes: Nodes, edges: Batches, context: RunContext) -> KernelGraph:
    """Take up a supergraph. `edges` has the columns of `Graph.edges`."""
    numbering, degrees = Numbering.of(nodes.node), np.zeros(len(nodes), np.int64)
    keys, counts = sum_of_counts(edges.each(key_counts))
    degrees[numbering.numbers(keys)] = counts
    arcs = InMemoryAdjacency.of(edges.tables(), numbering.edges, degrees)
    return KernelGraph(nodes, arcs, degrees_of(arcs, len(nodes))[0], True, context)


def _load_hashed(pairs: Pairs, rows: Batches, context: RunContext) -> InputGraph:
    """The `rows` have keys in src and dst, and the ids in src_id and dst_id."""
    keys, degrees = sum_of_counts(rows.each(key_counts))
    numbering = Numbering.of(keys)
    node_ids = _ids(rows, numbering, pairs.stored_type)

    def checked_edges(batch: pa.Table) -> Edges:
        edges = numbering.edges(batch, pairs.scale)
        for end, numbers in zip(ids.ENDS, edges[:2], strict=True):
            if not pa.chunked_array([node_ids.take(numbers)]).equals(
                batch[f"{end}_id"].cast(node_ids.type)
            ):
                raise _SharedKeyError
        return edges

    arcs = InMemoryAdjacency.of(rows.tables(), checked_edges, degrees)
    return input_graph(keys, node_ids, arcs, pairs.weighted, pairs.scale, context)


def _ids(rows: Batches, numbering: Numbering, id_type: pa.DataType) -> pa.Array:
    """Return an id for each key."""
    places, found, total = np.full(len(numbering.keys), -1), [], 0
    for batch, edges in rows.each(lambda batch: (batch, numbering.edges(batch.select(ids.ENDS)))):
        for end, numbers in zip(ids.ENDS, edges[:2], strict=True):
            unseen = np.flatnonzero(places[numbers] < 0)
            new, firsts = np.unique(numbers[unseen], return_index=True)
            places[new] = total + np.arange(len(new))
            total += len(new)
            found += batch[f"{end}_id"].take(unseen[firsts]).chunks
        if total == len(places):
            break
    return in_one_piece(pa.chunked_array(found, id_type)).take(places)
