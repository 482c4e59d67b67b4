"""Whether weights in text have a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

from pyspark.sql import Column
from pyspark.sql import functions as F

from hlp_spark.cleaning.weights import GROUP_MARKS, grouped_digits
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.files.input_path import Input

MARKS = {"point": ".", "comma": ","}


def detected_mark(input: Input, weights: Sequence[str], delimiter: str) -> str | None:
    """Return the one of `MARKS` that some weights need, or None if none needs either."""
    marked = {weight: None for weight in weights if "." in weight or "," in weight}
    point, comma = (
        list(filter(re.compile(_number(mark)).fullmatch, marked)) for mark in MARKS.values()
    )
    needs_point, needs_comma = not {*point} <= {*comma}, not {*comma} <= {*point}
    if needs_point != needs_comma:
        return "point" if needs_point else "comma"
    if doubtful := [weight for weight in comma if "," in weight or needs_comma]:
        raise InputError(
            f"The mark in weights of {input}, such as {shown(doubtful[0])}, may stand for decimals "
            "or thousands. Add --decimal comma or --decimal point."
        )
    if point and delimiter == ";":
        input.warn(
            f"Weights such as {shown(point[0])} are read as having a decimal point. If it marks "
            "thousands, add --decimal comma."
        )
    return None


def with_point(weight: Column, decimal: str) -> Column:
    """Rewrite a weight for Spark's cast. One that does not fit the convention is made invalid."""
    mark = MARKS[decimal]
    other = ".,".replace(mark, "")
    grouped = weight.rlike(rf"^{grouped_digits(other)}(?:[{mark}][0-9]*)?\z")
    ungrouped = F.translate(weight, f"{mark}{other}{GROUP_MARKS}", ".")
    invalid = F.concat(weight, F.lit(f" (no decimal {decimal})"))
    rewritten = F.when(weight.contains(other), F.when(grouped, ungrouped).otherwise(invalid))
    return rewritten.otherwise(weight if mark == "." else F.translate(weight, mark, "."))


def _number(mark: str) -> str:
    digits = grouped_digits(".,".replace(mark, ""))
    return rf"[+-]?(?:[0-9]*|{digits})(?:[{mark}][0-9]+|(?<=[0-9])[{mark}]?)(?:[eE][+-]?[0-9]+)?"
