import pytest

import hlp_spark


@pytest.mark.parametrize("engine", ["joins", "blocks", "driver"])
@pytest.mark.parametrize(
    "leaves",
    [
        pytest.param(100_000, marks=pytest.mark.integration),
        pytest.param(1_000_000, marks=pytest.mark.exhaustive),
    ],
)
def test_a_star_is_one_community(spark, leaves, engine):
    edges = spark.range(1, leaves + 1).selectExpr("0L AS src", "id AS dst")
    with hlp_spark.detect(edges, engine=engine) as hierarchy:
        (level,) = hierarchy.levels
        assert level.converged
        assert level.iterations <= 4
        assert hierarchy.communities().select("size", "top_member").collect() == [(leaves + 1, 0)]
