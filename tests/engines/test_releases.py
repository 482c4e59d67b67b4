"""Under count and weight, a seed gives the same rows in every release."""

from hashlib import sha256

import pytest

from tests.support import run


@pytest.mark.parametrize(
    ("id_type", "options", "digest_of_release_0_1"),
    [
        ("long", {}, "48de221cdd8a64c3"),
        ("string", {"weight": "weight", "seed": 7}, "57ce0067dac51518"),
        ("string", {"directed": True, "connected": True, "max_size": 500}, "58379998cf82fc91"),
    ],
)
def test_rows_stay_as_they_were(spark, id_type, options, digest_of_release_0_1):
    near = "id % 40000 + IF(id % 9 = 0, id * id % 9973, id * id % 23)"
    ends = f"CAST(id % 40000 AS {id_type}) src", f"CAST({near} AS {id_type}) dst"
    edges = spark.range(150_000).selectExpr(*ends, "id % 7 / 3 AS weight")
    digest = sha256(repr(run(edges, **options).tables).encode()).hexdigest()
    assert digest[:16] == digest_of_release_0_1
