"""An executor's copy of an array is right, whichever jobs it has missed, and costs few bytes."""

import pickle
import random
from functools import partial
from itertools import count

import numpy as np
import pyarrow as pa
import pytest

from hlp_spark.engines.blocks import blobs, replicated_arrays
from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.replicated_arrays import OutOfStepError, ReplicatedArrays
from hlp_spark.engines.kernel.arrays import Journal


@pytest.fixture
def shared(tmp_path):
    (folder := tmp_path / "shared").mkdir()
    return folder


@pytest.fixture
def arrays(monkeypatch, tmp_path, shared):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    publish = partial(blobs.publish, session=None, mounted=shared)
    yield (arrays := ReplicatedArrays(publish, count().__next__))
    arrays.release()
    assert list(shared.iterdir()) == []


def change(journal, places, value):
    journal.values[places] = value
    journal.note(np.array(places, np.int64))


@pytest.mark.parametrize("kind", [np.int64, np.bool_])
def test_copies_follow_the_original(arrays, monkeypatch, kind):
    monkeypatch.setattr(replicated_arrays, "_LONGEST_LOG", 9)
    monkeypatch.setattr(blobs, "INLINE_BYTES", 100)
    monkeypatch.setattr(blobs, "MOST_BYTES", 3000)
    draw, journal = random.Random(0), Journal(np.arange(20_001).astype(kind))
    caches = {Cache(str(share)): share for share in (1.0, 0.5, 0.1)}
    for _ in range(100):
        for _ in range(draw.randrange(3)):  # sub-rounds on the driver come between the jobs
            size = draw.choice([0, 1, 1, 400, 400, 400, 15_000])
            change(journal, draw.sample(range(20_001), size), draw.randrange(2))
        payload = arrays.payload({"values": journal.values}, [journal])
        for cache in (cache for cache, share in caches.items() if draw.random() < share):
            if draw.random() < 0.1:
                cache.remove()
            assert np.array_equal(payload.opened(cache)["values"], journal.values)


def test_an_executor_reads_each_change_once_however_many_tasks_it_runs(arrays, monkeypatch):
    reads, read = [], blobs.SharedFile.read
    monkeypatch.setattr(blobs.SharedFile, "read", lambda file: reads.append(file) or read(file))
    journal, cache = Journal(np.arange(1_000_000)), Cache("run")
    for first in range(5):
        change(journal, range(first, 1_000_000, 50), 0)
        payload = arrays.payload(journal.values, [journal])
        for _ in range(3):
            assert np.array_equal(payload.opened(cache), journal.values)
    assert len(set(reads)) == len(reads) == 5


@pytest.mark.parametrize("nodes", [10_000, 5_000_000])
def test_a_job_carries_only_the_changes_since_the_last(arrays, nodes):
    journal, cache = Journal(np.arange(nodes, dtype=np.uint32)), Cache("run")
    (last := arrays.payload(journal.values, [journal])).opened(cache)
    for first in range(20):
        change(journal, range(100 * first, 100 * first + 100), 0)
        payload = arrays.payload(journal.values, [journal])
        sent, last = payload.after(last.versions), payload
        assert np.array_equal(sent.opened(cache), journal.values)
    assert len(pickle.dumps(sent)) < 2000 + 40_000 * (nodes == 10_000)  # that snapshot is inline
    with pytest.raises(OutOfStepError):
        sent.opened(Cache("of a new executor"))


def test_a_mask_of_few_nodes_is_small(arrays):
    mask = np.zeros(10_000_000, np.bool_)
    mask[::100_000] = True
    payload = arrays.payload(mask)
    assert len(pickle.dumps(payload)) < 2000
    assert np.array_equal(payload.opened(Cache("run")), mask)


def test_a_task_of_an_ended_job_cannot_spoil_the_copy(arrays):
    journal, cache = Journal(np.arange(20_000)), Cache("run")
    earlier = arrays.payload(journal.values, [journal])
    change(journal, [0], 7)
    later = arrays.payload(journal.values, [journal])
    later.opened(cache)
    with pytest.raises(OutOfStepError):
        earlier.opened(cache)
    assert later.opened(cache)[0] == 7


def test_text_ids_are_replicated_too(arrays):
    ids = pa.array([f"é{number}" for number in range(30_000)])[5:]
    assert arrays.payload(ids).opened(Cache("run")).equals(ids)


def test_ids_that_are_the_keys_are_not_sent_again(arrays):
    keys = np.arange(20_000)
    entries = arrays.payload(keys).versions.keys()
    payload = arrays.payload(pa.array(keys))
    assert payload.versions.keys() == entries
    assert payload.opened(Cache("run")).equals(pa.array(keys))
