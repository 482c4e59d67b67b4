"""What the executors add up among themselves, beside NumPy's sums of the same numbers."""

from collections import defaultdict

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from hlp_spark.engines.blocks import shuffles
from hlp_spark.engines.kernel import edge_chunks
from hlp_spark.engines.kernel.arrays import absent, sums_by_place
from hlp_spark.engines.kernel.csr import Edges
from hlp_spark.engines.kernel.numbering import merged_counts

NODES = 300


def chunks_of(ends):
    return st.lists(st.lists(st.tuples(ends, ends), max_size=200), min_size=1, max_size=4)


def shuffled(sent, build, count):
    inboxes = defaultdict(list)
    for number, arrays in sent:
        inboxes[number].append(arrays)
    return [build(number, inboxes[number]) for number in range(count)]


@given(chunks_of(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 9)), st.integers(1, 5))
def test_keys_are_counted_by_their_hashes(chunks, buckets):
    pairs = [np.array(chunk, np.int64).reshape(-1, 2) for chunk in chunks]
    tables = (pa.table({"src": some[:, 0], "dst": some[:, 1]}) for some in pairs)
    parts = shuffled(shuffles.send_counts_by_hash(buckets, tables), shuffles.build_counts, buckets)
    found = merged_counts([shuffles.delta_decoded(*part) for part in parts])
    assert np.array_equal(found, np.unique(np.concatenate(pairs), return_counts=True))


@given(chunks_of(st.integers(0, NODES - 1)), st.booleans())
def test_degrees_are_added_up_by_ranges(chunks, weighted):
    def edges_of(chunk):
        src, dst = np.array(chunk, np.uint32).reshape(-1, 2).T.copy()
        return Edges(src, dst, src * np.int64(2**40) if weighted else absent(), absent())

    ranges = np.array([0, 7, 7, 290, 2 * NODES])
    sent = shuffles.send_sums(
        lambda chunk: edge_chunks._half_degrees(NODES, edges_of(chunk)), ranges, chunks
    )
    parts = shuffled(sent, lambda *message: shuffles.build_sums(ranges, *message), 4)
    found = sums_by_place((part for part in parts if len(part[0])), 2 * NODES)

    expected = np.zeros((2, 2 * NODES), np.int64)
    for src, dst in (edge for chunk in chunks for edge in chunk):
        for place in (2 * src + 1, 2 * dst):
            expected[:, place] += 1, src * 2**40
    wanted = expected[: 1 + weighted].tolist() if any(chunks) else []
    assert [sums.tolist() for sums in found if len(sums)] == wanted
