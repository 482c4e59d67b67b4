import narwhals as nw
import pytest

from hlp_spark.cleaning import weights
from tests.support import frame, run


@pytest.mark.parametrize("weight", [3e-300, 1e-9, 0.1, 123456789.123456, 1e18, 1e290])
def test_weights_of_any_magnitude_come_back(spark, weight):
    stored = run(frame(spark, [(1, 2, weight), (2, 1, weight), (3, 3, 1e9)]), weight="weight")
    assert stored.rows("edges") == [(1, 2, pytest.approx(2 * weight, rel=1e-7, abs=0))]
    assert stored.parts() == [[1, 2], [3]]


def test_the_total_of_many_large_weights_fits_a_long(spark):
    rows = spark.range(1_000_000).selectExpr("999999.0d AS weight")
    assert 1e16 < 1_000_000 * 999_999 * weights.Magnitudes.of(nw.from_native(rows)).scale() <= 1e18


def test_a_weight_below_the_unit_still_votes_and_is_reported(spark):
    stored = run(frame(spark, [(1, 2, 1e12), (3, 4, 1e-12)]), weight="weight")
    assert stored.parts() == [[1, 2], [3, 4]]
    assert "leaves 1 weight with under three digits" in stored.manifest["warnings"][0]
