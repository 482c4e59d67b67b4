"""Ids in text that are integers: as a long prints, or as a program prints a whole double."""

import re
from decimal import Decimal

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import exact_cast, try_cast
from hlp_spark.backends.rows import Frame

_EXACT_BELOW = 2**53
LONG = "(?:0|-?[1-9][0-9]{0,18})"
# 2.0 and 2,0; Java's 1.0E7; the 1e+05 of R and NumPy. A spreadsheet's 1.2E+11 has lost digits.
_DOUBLE = (
    r"-?(?:(?:0|[1-9][0-9]{0,15})[.,]0{1,18}"
    r"|[1-9]\.[0-9]{1,15}E(?:[7-9]|1[0-5])"
    r"|[0-9](?:\.[0-9]{1,18})?e\+(?:0[0-9]|1[0-5]))"
)


def is_long(text: str) -> bool:
    """Whether `text` is exactly how a long prints: 7, but not 007 or +7."""
    return re.fullmatch(LONG, text) is not None and -(2**63) <= int(text) < 2**63


def whole_number(text: str) -> int | None:
    """Return the integer that a long or a whole double stands for."""
    if is_long(text):
        return int(text)
    if not re.fullmatch(_DOUBLE, text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if number % 1 == 0 and abs(number) < _EXACT_BELOW else None


def with_whole_doubles(rows: Frame, name: str, column: str) -> Frame:
    """Add the longs that a column's whole doubles stand for, and null for any other text."""
    text, number = nw.col(column).str, nw.col(name)
    pointed = nw.when(text.contains(rf"^{_DOUBLE}\z")).then(
        text.replace_all(",", ".", literal=True)
    )
    rows = try_cast(rows.with_columns(pointed.alias(name)), name, pa.decimal128(38, 18))
    is_exact = number.abs() < _EXACT_BELOW
    return exact_cast(rows, name, pa.int64()).with_columns(
        nw.when(is_exact).then(number).alias(name)
    )
