"""Ids in text that are integers: as a long prints, or as a program prints a whole double."""

import re
from decimal import Decimal

from pyspark.sql import Column
from pyspark.sql import functions as F

_EXACT_BELOW = 2**53
_LONG = "(?:0|-?[1-9][0-9]{0,18})"
# 2.0 and 2,0; Java's 1.0E7; the 1e+05 of R and NumPy. A spreadsheet's 1.2E+11 has lost digits.
_DOUBLE = (
    r"-?(?:(?:0|[1-9][0-9]{0,15})[.,]0{1,18}"
    r"|[1-9]\.[0-9]{1,15}E(?:[7-9]|1[0-5])"
    r"|[0-9](?:\.[0-9]{1,18})?e\+(?:0[0-9]|1[0-5]))"
)


def is_long(text: str) -> bool:
    """Whether `text` is exactly how a long prints: 7, but not 007 or +7."""
    return re.fullmatch(_LONG, text) is not None and -(2**63) <= int(text) < 2**63


def as_long(text: Column) -> Column:
    """Return the long that prints as `text`, or null."""
    # A failed cast throws and catches an exception, so only what must fit is cast.
    may_fit = (F.octet_length(text) <= len(str(-(2**63)))) & (text < ":")  # before a slow pattern
    number = F.when(may_fit & text.rlike(rf"^{_LONG}\z"), text.cast("decimal(19, 0)"))
    return F.when(number.between(-(2**63), 2**63 - 1), number.cast("long"))


def whole_number(text: str) -> int | None:
    """Return the integer that a long or a whole double stands for."""
    if is_long(text):
        return int(text)
    if not re.fullmatch(_DOUBLE, text):
        return None
    number = Decimal(text.replace(",", "."))
    return int(number) if number % 1 == 0 and abs(number) < _EXACT_BELOW else None


def as_whole_double(text: Column) -> Column:
    """The same for a column that holds no plain longs; null for other text."""
    with_point = F.translate(text, ",", ".")
    number = F.when(text.rlike(rf"^{_DOUBLE}\z"), with_point.cast("decimal(38, 18)"))
    return F.when((number % 1 == 0) & (F.abs(number) < _EXACT_BELOW), number.cast("long"))
