"""Weights as whole numbers of a decimal unit, so that their sums do not depend on row order."""

from math import log10

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.errors import counted
from hlp_spark.logs import log

LARGEST = 1e290
"""Above this, sums of weights could overflow a double."""

GROUP_MARKS = " '\u2019\u00a0\u202f"
"""What sets thousands apart under either decimal mark."""

_WEIGHT_DIGITS = 15  # what a double holds exactly, so 0.1 + 0.2 + 0.3 ties with 0.6
_TOTAL_DIGITS = 18  # twice the total fits a long, and the square of that a decimal(38)
_FINEST_EXPONENT = 308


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


def choose_scale(rows: DataFrame, earlier: float | None = None) -> float:
    """Return the largest power of ten by which `rows.weight` can be multiplied and summed.

    It follows from a count of the weights by order of magnitude, which, unlike their sum in
    floating point, is the same however the rows are partitioned. Weights that were stored at an
    `earlier` scale are not rounded again, unless their sum would overflow.
    """
    digits = (F.floor(F.log10("weight")) + 1).alias("digits")
    counts = rows.where(F.col("weight") > 0).groupBy(digits).count().collect()
    by_digits: dict[int, int] = {row["digits"]: row["count"] for row in counts}
    if not by_digits:
        return 1.0
    least, most = min(by_digits), max(by_digits)
    bound = sum(count * 10 ** (digits - least) for digits, count in by_digits.items())
    total_digits = least + len(str(bound))
    exponent = _WEIGHT_DIGITS - most
    if earlier is not None:
        exponent = max(exponent, round(log10(earlier)))
    exponent = min(exponent, _TOTAL_DIGITS - total_digits, _FINEST_EXPONENT)

    blurred = sum(count for digits, count in by_digits.items() if digits + exponent < 3)
    if blurred:
        log.warning(
            "The weights span too wide a range to add up exactly: they are rounded to multiples "
            "of 1e%d, which leaves %s with under three digits. Cap the largest weights, or take "
            "logarithms.",
            -exponent,
            counted(blurred, "weight"),
        )
    return float(f"1e{exponent}")


def in_units(weight: Column, scale: float) -> Column:
    """Round a weight to whole units. A positive weight stays positive."""
    units = F.greatest(F.rint(weight * scale).cast("long"), F.lit(1))
    return F.when(weight > 0, units).otherwise(0)
