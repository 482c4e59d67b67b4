"""Weights as whole numbers of a decimal unit, so that their sums do not depend on row order."""

from collections import Counter
from dataclasses import dataclass
from math import log10

import numpy as np
from numpy.typing import NDArray
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.errors import InputError, counted

LARGEST = 1e290
"""Above this, sums of weights could overflow a double."""

GROUP_MARKS = " '\u2019\u00a0\u202f"
"""What sets thousands apart under either decimal mark."""

_WEIGHT_DIGITS = 15  # what a double holds exactly, so 0.1 + 0.2 + 0.3 ties with 0.6
_TOTAL_DIGITS = 18  # twice the total fits a long, and the square of that a decimal(38)
_FINEST_EXPONENT = 308
_ROUNDED = "The weights span too wide a range to add up exactly"
_MOST_LOST = 1e-3  # of a stored weight


def grouped_digits(mark: str) -> str:
    """Return a pattern for digits in groups, as in 1,250,000 or India's 12,50,000."""
    marks = f"[{mark}{GROUP_MARKS}]"
    return f"[1-9][0-9]{{0,2}}(?:(?:{marks}[0-9]{{3}})+|(?:{marks}[0-9]{{2}})+{marks}[0-9]{{3}})"


def parsed(name: str) -> Column:
    """Return a column of text as doubles, or null. Thousands marks go where they are no comma."""
    text = F.col(name)
    grouped = rf"^(?![0-9]+,[0-9]+\z){grouped_digits(',')}(?:\.[0-9]*)?\z"
    ungrouped = F.when(text.rlike(grouped), F.translate(text, f",{GROUP_MARKS}", "").cast("double"))
    has_unit = text.endswith("d") | text.endswith("f") | text.endswith("D") | text.endswith("F")
    # Java would read 5d as 5.
    return F.when(~has_unit, F.coalesce(F.expr(f"try_cast({name} AS double)"), ungrouped))


def is_valid(weight: Column) -> Column:
    """Whether a double is a usable weight. Spark orders NaN above every number."""
    return weight.isNotNull() & weight.between(0.0, LARGEST)


@dataclass(frozen=True)
class Magnitudes:
    """How many positive weights have each number of digits before the point.

    Unlike their sum in floating point, that is the same however the rows are partitioned.
    """

    counts: Counter[int]

    @classmethod
    def of(cls, rows: DataFrame) -> "Magnitudes":
        digits = (F.floor(F.log10("weight")) + 1).alias("digits")
        counts = rows.where(F.col("weight") > 0).groupBy(digits).count().collect()
        return cls(Counter({row["digits"]: row["count"] for row in counts}))

    def __add__(self, other: "Magnitudes") -> "Magnitudes":
        return Magnitudes(self.counts + other.counts)

    def scale(self, earlier: float | None = None) -> float:
        """Return the largest power of ten by which the weights can be multiplied and summed.

        It is no coarser than an `earlier` one, unless their sum would overflow.
        """
        if not self.counts:
            return 1.0
        least, most = min(self.counts), max(self.counts)
        bound = sum(count * 10 ** (digits - least) for digits, count in self.counts.items())
        total_digits = least + len(str(bound))
        exponent = _WEIGHT_DIGITS - most
        if earlier is not None:
            exponent = max(exponent, _exponent(earlier))
        return float(f"1e{min(exponent, _TOTAL_DIGITS - total_digits, _FINEST_EXPONENT)}")

    def blurred(self, scale: float, *, stored: bool = False) -> list[str]:
        """Return a warning if some weights are left with few digits.

        Those that are `stored` already keep theirs in the table of edges.
        """
        exponent = _exponent(scale)
        if not (count := sum(n for digits, n in self.counts.items() if digits + exponent < 3)):
            return []
        rounding = f"{_ROUNDED}: they are rounded"
        if stored:
            rounding = "Stored weights stay as they are, but in votes and sums they are rounded"
        return [
            f"{rounding} to multiples of 1e{-exponent}, which leaves {counted(count, 'weight')} "
            "with under three digits. Cap the largest weights, or take logarithms."
        ]


def rounded_again(stored: DataFrame, scale: float) -> list[str]:
    """Return a warning if stored weights that are added to lose digits at a coarser scale.

    Raise InputError if one would lose more: no later update could bring that back.
    """
    weight, unit = F.col("weight"), f"1e{-_exponent(scale)}"
    loss = F.abs(in_units(weight, scale) / scale - weight) / weight
    losses = stored.where(weight > 0).select(loss.alias("loss"), weight).where("loss > 1e-15")
    [(count, worst)] = losses.agg(F.count("*"), F.max(F.struct("loss", "weight"))).collect()
    if count and worst["loss"] > _MOST_LOST:
        raise InputError(
            f"This change adds to a stored weight of {worst['weight']!r}, which would be lost: "
            f"beside the largest weights, the sum is rounded to a multiple of {unit}. Cap the "
            "largest weights, or run anew on the whole graph."
        )
    found = (
        f"{_ROUNDED}: an update rounded {counted(count, 'stored weight')} to multiples of {unit}."
    )
    return [found] if count else []


def is_about_lost_digits(warning: str) -> bool:
    return warning.startswith(_ROUNDED)


def in_units(weight: Column, scale: float) -> Column:
    """Round a weight to whole units. A positive weight stays positive."""
    units = F.greatest(F.rint(weight * scale).cast("long"), F.lit(1))
    return F.when(weight > 0, units).otherwise(0)


def array_in_units(weights: NDArray[np.float64], scale: float) -> NDArray[np.int64]:
    """The same in memory."""
    return np.maximum(np.rint(weights * scale).astype(np.int64), weights > 0)


def _exponent(scale: float) -> int:
    return round(log10(scale))
