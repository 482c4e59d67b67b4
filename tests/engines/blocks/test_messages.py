import random
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hlp_spark.engines.blocks import messages
from hlp_spark.errors import LostDataError

values = arrays(st.sampled_from([np.uint8, np.uint32, np.int64, np.uint64]), st.integers(0, 30))
sent = st.lists(st.tuples(st.integers(0, 3), st.lists(values, max_size=3)), min_size=1, max_size=4)


def plain(found):
    return sorted(
        (block, [(one.dtype.name, one.tolist()) for one in parts]) for block, parts in found
    )


@given(sent, sent, st.integers(1, 99), st.integers(1, 9))
def test_pieces_may_arrive_in_any_order(first, second, piece_bytes, batch_rows):
    with mock.patch.object(messages, "PIECE_BYTES", piece_bytes):
        batches = [*messages.to_rows(first, 0), *messages.to_rows(second, 1)]
    rows = pa.Table.from_batches(batches).combine_chunks()
    shuffled = rows.take(random.Random(0).sample(range(len(rows)), len(rows)))
    for table in (rows, shuffled):
        assert plain(messages.from_rows(table.to_batches(batch_rows))) == plain(first + second)


def test_a_missing_piece_is_noticed():
    [rows] = messages.to_rows([(0, (np.arange(5000),))], 0)
    with pytest.raises(LostDataError, match="arrived in part"):
        list(messages.from_rows([rows[1:]]))
