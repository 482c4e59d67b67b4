"""An executor's copy of an array is right, whichever jobs it has missed."""

import random
from itertools import count

import numpy as np
import pyarrow as pa
import pytest

from hlp_spark.engines.blocks.cache import Cache
from hlp_spark.engines.blocks.replicated_arrays import ReplicatedArrays


@pytest.fixture
def mirror(spark, monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    yield (mirror := ReplicatedArrays(spark.sparkContext, count().__next__))
    mirror.release()


def test_copies_follow_the_original(mirror):
    draw, array = random.Random(0), np.arange(20_000)
    caches = {Cache(str(share)): share for share in (1.0, 0.5, 0.1)}
    for _ in range(60):
        changed = draw.sample(range(len(array)), draw.choice([0, 1, 500, 500, 9000]))
        array[changed] = draw.randrange(3)
        payload = mirror.payload({"values": array}, [array])
        for cache in (cache for cache, share in caches.items() if draw.random() < share):
            if draw.random() < 0.1:
                cache.remove()
            assert np.array_equal(payload.opened(cache)["values"], array)


def test_a_few_changes_make_a_small_parcel(mirror):
    array = np.arange(1_000_000)
    mirror.payload(array, [array])
    array[::10_000] = 0
    assert len(mirror.payload(array, [array]).content) < 3000


def test_a_task_of_an_ended_job_cannot_spoil_the_copy(mirror):
    array, cache = np.arange(20_000), Cache("run")
    earlier = mirror.payload(array, [array])
    array[0] = 7
    later = mirror.payload(array, [array])
    later.opened(cache)
    with pytest.raises(RuntimeError, match="job that has ended"):
        earlier.opened(cache)
    assert later.opened(cache)[0] == 7


def test_ids_are_mirrored_too(mirror):
    ids = pa.array([f"é{number}" for number in range(30_000)])[5:]
    payload = mirror.payload(ids)
    assert len(payload.content) < 1000
    assert payload.opened(Cache("run")).equals(ids)
