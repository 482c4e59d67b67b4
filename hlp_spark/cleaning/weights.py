"""Weights as whole numbers of a decimal unit, so that their sums do not depend on row order.

The unit is a power of ten, chosen from the sizes of all the weights. A graph's `scale` is the
number of units in a weight of 1.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import log10

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_weights, in_units, try_cast, where_needed, with_digits
from hlp_spark.backends.frames import count_rows, first_rows, type_of, value_counts
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import is_number, type_name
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


def parsed(rows: Frame) -> Frame:
    """Turn the column weight into doubles. A weight that cannot be used becomes null."""
    kind, weight = type_of(rows, "weight"), nw.col("weight")
    if not is_number(kind) and kind not in (pa.string(), pa.null()):
        raise InputError(f"The weight column has type {type_name(kind)}. Name a column of numbers.")
    if kind == pa.string():
        rows = try_cast(rows.with_columns(text=weight), "weight", pa.float64())
        rows = where_needed(rows, weight.is_null(), _with_grouped_digits)
        # Java would read 5d as 5.
        has_unit = nw.col("text").str.slice(-1).is_in(["d", "f", "D", "F"])
        rows = rows.with_columns(weight=nw.when(~has_unit).then(weight)).drop("text")
    rows = try_cast(rows, "weight", pa.float64())
    return rows.with_columns(weight=nw.when(weight.is_between(0.0, LARGEST)).then(weight))


def advice(bad: Sequence[object]) -> tuple[str, bool]:
    """Return the fix for some weights that cannot be used, and whether to offer skipping them."""
    if any(re.match(r"-[0-9.]", str(weight)) for weight in bad):
        return (
            "A weight cannot be negative. For scored pairs, give each one's probability of a "
            "match, or keep only the pairs above a threshold.",
            False,
        )
    if any(re.fullmatch(r"[0-9.]+,[0-9]+", str(weight)) for weight in bad):
        return "If the comma in these marks decimals, add --decimal comma.", False
    return (
        f"A weight is a number from 0 to {LARGEST:g}. Correct them, or run without weights.",
        True,
    )


def _with_grouped_digits(rows: Frame) -> Frame:
    """Read text with thousands marks, unless its only mark may be a decimal comma."""
    text = nw.col("text").str
    is_grouped = text.contains(rf"^{grouped_digits(',')}(?:\.[0-9]*)?\z")
    is_read = nw.col("weight").is_null() & is_grouped & ~text.contains(r"^[0-9]+,[0-9]+\z")
    rows = rows.with_columns(
        digits=nw.when(is_read).then(text.replace_all(f"[,{GROUP_MARKS}]", ""))
    )
    rows = try_cast(rows, "digits", pa.float64())
    return rows.with_columns(weight=nw.coalesce("weight", "digits")).drop("digits")


@dataclass(frozen=True)
class Magnitudes:
    """How many positive weights have each number of digits before the point.

    Unlike their sum in floating point, that is the same however the rows are partitioned.
    """

    counts: Counter[int]

    @classmethod
    def of(cls, rows: Frame) -> "Magnitudes":
        positive = rows.select("weight").filter(nw.col("weight") > 0)
        return cls(value_counts(with_digits(positive, "digits", "weight"), "digits"))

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


def rounded_again(stored: Frame, scale: float) -> list[str]:
    """Return a warning if stored weights that are added to lose digits at a coarser scale.

    Raise InputError if one would lose more: no later update could bring that back.
    """
    weight, unit = nw.col("weight"), f"1e{-_exponent(scale)}"
    rows = in_units(stored.filter(weight > 0).select(weight, rounded=weight), "rounded", scale)
    loss = (nw.col("rounded") - weight).abs() / weight
    losses = (
        as_weights(rows, "rounded", scale).select(weight, loss=loss).filter(nw.col("loss") > 1e-15)
    )
    for worst in first_rows(losses.sort("loss", "weight", descending=True), 1):
        if worst["loss"] > _MOST_LOST:
            raise InputError(
                f"This change adds to a stored weight of {worst['weight']!r}, which would be lost: "
                f"beside the largest weights, the sum is rounded to a multiple of {unit}. Cap the "
                "largest weights, or run anew on the whole graph."
            )
        rounded = counted(count_rows(losses), "stored weight")
        return [f"{_ROUNDED}: an update rounded {rounded} to multiples of {unit}."]
    return []


def is_about_lost_digits(warning: str) -> bool:
    return warning.startswith(_ROUNDED)


def _exponent(scale: float) -> int:
    return round(log10(scale))
