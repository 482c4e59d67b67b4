"""Whether weights in text have a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

from pyspark.sql import Column
from pyspark.sql import functions as F

from hlp_spark.errors import InputError, shown
from hlp_spark.logs import log

MARKS = {"point": ".", "comma": ","}

_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]*,[0-9]+([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def detected_mark(name: object, weights: Sequence[str], delimiter: str) -> str | None:
    """Return "comma", or None for weights that are read as they stand."""
    commas = [weight for weight in weights if _DECIMAL_COMMA.fullmatch(weight)]
    points = [weight for weight in weights if "." in weight and "," not in weight]
    if not commas:
        if delimiter == ";" and points and all(map(_THOUSANDS.fullmatch, points)):
            log.warning(
                "Weights such as %s are read as having a decimal point. If it marks thousands, "
                "add --decimal comma.",
                shown(points[0]),
            )
        return None
    if all(map(_THOUSANDS.fullmatch, commas)) or not all(map(_THOUSANDS.fullmatch, points)):
        raise InputError(
            f"The comma in weights of {name}, such as {shown(commas[0])}, may mark decimals or "
            "thousands. Add --decimal comma or --decimal point."
        )
    return "comma"


def with_point(weight: Column, decimal: str) -> Column:
    """Rewrite a weight for Spark's cast. One that does not fit the convention is made invalid."""
    mark = MARKS[decimal]
    other = ".,".replace(mark, "")
    grouped = rf"^[1-9][0-9]{{0,2}}(?:[{other} '\u00a0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?$"
    return (
        F.when(weight.rlike(grouped), F.translate(weight, f"{mark}{other} '\u00a0\u202f", "."))
        .when(weight.contains(other), F.concat(weight, F.lit(f" (no decimal {decimal})")))
        .otherwise(F.translate(weight, mark, "."))
    )
