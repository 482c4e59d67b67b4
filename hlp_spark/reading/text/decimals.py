"""Whether weights in text have a decimal point or a decimal comma."""

import re
from collections.abc import Sequence

import narwhals as nw

from hlp_spark.backends.columns import where_needed
from hlp_spark.backends.rows import Frame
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


def with_point(rows: Frame, decimal: str) -> Frame:
    """Rewrite the weights with a point. One that does not fit the convention is made invalid."""
    mark, weight = MARKS[decimal], nw.col("weight")
    other = ".,".replace(mark, "")
    has_other, note = weight.str.contains(other, literal=True), f" (no decimal {decimal})"

    def ungrouped(rows: Frame) -> Frame:
        is_grouped = weight.str.contains(rf"^{grouped_digits(other)}(?:[{mark}][0-9]*)?\z")
        digits = weight.str.replace_all(f"[{other}{GROUP_MARKS}]", "")
        found = nw.when(is_grouped).then(digits).otherwise(nw.concat_str(weight, "note"))
        rows = rows.with_columns(note=nw.lit(note))
        return rows.with_columns(weight=nw.when(has_other).then(found).otherwise(weight)).drop(
            "note"
        )

    rows = where_needed(rows, has_other, ungrouped)
    if mark == ".":
        return rows
    pointed = weight.str.replace_all(mark, ".", literal=True)
    return rows.with_columns(
        weight=nw.when(weight.str.ends_with(note)).then(weight).otherwise(pointed)
    )


def _number(mark: str) -> str:
    digits = grouped_digits(".,".replace(mark, ""))
    return rf"[+-]?(?:[0-9]*|{digits})(?:[{mark}][0-9]+|(?<=[0-9])[{mark}]?)(?:[eE][+-]?[0-9]+)?"
