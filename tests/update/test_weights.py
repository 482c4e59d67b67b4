"""The weights' scale changes with an update, and no digit goes unreported."""

import pytest

import hlp_spark
from hlp_spark import InputError
from tests.support import check_against_networkx, frame, simple_graph, written

ROWS = [(1, 2, 1.5), (2, 3, 0.25), (3, 4, 1.5)]
HUGE = [(7, 8, 1e19)]


@pytest.fixture(scope="module")
def first(spark):
    with hlp_spark.detect(frame(spark, ROWS), weight="weight") as hierarchy:
        yield hierarchy


def test_a_huge_weight_that_comes_and_goes_leaves_the_others_whole(spark, first):
    second = first.update(frame(spark, HUGE))
    during, after = written(second), written(second.update(remove=frame(spark, HUGE)))
    assert during.rows("edges") == ROWS + HUGE
    assert (
        "in votes and sums they are rounded to multiples of 1e3" in during.manifest["warnings"][0]
    )
    assert (after.rows("edges"), after.manifest["warnings"]) == (ROWS, [])
    check_against_networkx(after, simple_graph(ROWS, [7, 8]), numbered=False)


def test_a_stored_weight_is_never_lost_in_a_sum(spark, first):
    with pytest.raises(InputError, match=r"stored weight of 0\.25, which would be lost"):
        first.update(frame(spark, [*HUGE, (3, 2, 1.0)]))


def test_digits_that_are_lost_for_good_stay_in_the_manifest(spark, first):
    second = first.update(frame(spark, [*HUGE, (5, 6, 0.5)]))
    warning, *_ = written(second.update(remove=frame(spark, HUGE))).manifest["warnings"]
    assert "leaves 1 weight with under three digits" in warning


def test_the_last_digits_of_a_sum_are_reported(spark):
    with hlp_spark.detect(frame(spark, [(1, 2, 1.23456789)]), weight="weight") as first:
        after = written(first.update(frame(spark, [(1, 2, 1.0), (3, 4, 1e12)])))
    assert after.rows("edges")[0] == (1, 2, 2.2346)
    assert "rounded 1 stored weight to multiples of 1e-4" in after.manifest["warnings"][0]
