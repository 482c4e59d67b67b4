import pytest

from hlp_spark.algorithm.metrics import InputStats, Level
from hlp_spark.algorithm.warnings import about_levels
from hlp_spark.options import Options


@pytest.mark.parametrize(
    ("share", "modularity", "flooded"),
    [(0.5, 0.1, False), (0.53, 0.38, False), (0.53, 0.1, True), (0.7, 0.38, True)],
)
def test_a_flood_is_told_from_a_split_in_two(share, modularity, flooded):
    level = Level(1, 2, 1, modularity, share, 3, True, "driver", 0.0)
    stats = InputStats(nodes=100, edges=300, weight=300, scale=1)
    warnings = list(about_levels(stats, [level], Options(), stats.edges))
    assert ["--score modularity" in warning for warning in warnings] == [True] * flooded
