"""hLP in plain serial Python. It shares no code with the package."""

from tests.reference.levels import first_labels, hierarchy
from tests.reference.partitions import by_least_holder, objective, parts, supergraph
from tests.reference.rule import (
    OBJECTIVES,
    best_labels,
    propagate_as_published,
    spark_hash,
)

__all__ = [
    "OBJECTIVES",
    "best_labels",
    "by_least_holder",
    "first_labels",
    "hierarchy",
    "objective",
    "parts",
    "propagate_as_published",
    "spark_hash",
    "supergraph",
]
