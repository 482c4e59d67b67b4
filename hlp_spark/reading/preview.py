"""A table's first rows as text, and what each of its columns seems to hold.

`ends` judges from this whether two columns are the ends of edges. All formats and all kinds of
DataFrame give the same text for the same values, so they are judged alike.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import pyarrow as pa

from hlp_spark.reading.text.sample import SAMPLE_ROWS
from hlp_spark.reading.text.whole_numbers import whole_number

MOST_COLUMNS = 40
"""Of a wider table, only this many are looked at."""

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|UTC|[+-]\d\d:?(\d\d)?)?"
_TIME = re.compile(rf"(\d{{4}}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{{4}})([T ]{_CLOCK})?|{_CLOCK}")
_UNIX_SECONDS = (600_000_000, 2_000_000_000)  # from 1989 to 2033
_FEWEST_ROWS, _MOST_RELATIONS, _LARGEST_RATING = 3, 30, 10

TextRows = list[list[str]]

EMPTY = "is empty"
TIMES = "holds times"
UNIX_TIMES = "seems to hold Unix times"
FRACTIONS = "holds fractions"
ROW_NUMBERS = "counts the rows"
CONSTANT = "is the same in each row"
FEW_WORDS = "holds only a few words"
RATINGS = "holds only a few small numbers"


@dataclass(frozen=True)
class Preview:
    """What is known of a table before it is read.

    Attributes:
        name: The file or the argument, for a message.
        names: The columns' names, or None without a header.
        rows: Fetches the first rows, in which a missing value is an empty string.
        delimiter: What separates the fields, if the table is delimited text.
        prefers_positions: Whether `--src 1` is a position even though a column is named 1.
    """

    name: str
    names: Sequence[str] | None
    width: int
    rows: Callable[[], TextRows]
    delimiter: str | None = None
    prefers_positions: bool = False


class Column:
    """A column's values in a preview.

    Attributes:
        values: One for each row. Whole numbers are spelt alike, so 2.0 is 2.
        distinct: Those that are not missing.
        has_words: Whether any is no number.
        is_small: Whether all are small integers, as ratings are and the ids of a toy graph.
        oddity: What makes the column unlike an end of edges, if anything does.
    """

    def __init__(self, values: Sequence[str]) -> None:
        numbers = {value: whole_number(value) for value in set(values) - {""}}
        self.values = [one if numbers.get(one) is None else str(numbers[one]) for one in values]
        self.distinct = set(self.values) - {""}
        self.has_words = not all(map(NUMBER.fullmatch, numbers))
        self.is_small = all(n is not None and abs(n) <= _LARGEST_RATING for n in numbers.values())
        self.oddity = self._oddity([numbers[value] for value in values if value])

    def _oddity(self, numbers: list[int | None]) -> str | None:
        rows, distinct = len(numbers), len(self.distinct)
        if not distinct:
            return EMPTY
        if all(map(_TIME.fullmatch, self.distinct)):
            return TIMES
        if not self.has_words and any("." in value for value in self.distinct):
            return FRACTIONS
        integers = [number for number in numbers if number is not None]
        least, most = _UNIX_SECONDS
        for unit in (1, 1000) if len(integers) == rows else ():
            if least * unit <= min(integers) and max(integers) <= most * unit:
                return UNIX_TIMES
        if rows < _FEWEST_ROWS:
            return None
        if len(integers) == rows and all(b - a == 1 for a, b in pairwise(integers)):
            return ROW_NUMBERS
        if distinct == 1:
            # The first rows of a sorted file may all be one hub's.
            return CONSTANT if self.has_words or rows < SAMPLE_ROWS else None
        if sum(1 for _ in groupby(self.values)) == distinct or 3 * distinct > rows:
            return None
        if self.has_words and distinct <= _MOST_RELATIONS:
            return FEW_WORDS
        return RATINGS if self.is_small else None


def rows_of_columns(columns: Sequence[Callable[[], Any]]) -> TextRows:
    """Return the rows of Arrow arrays. One that cannot be fetched or made text is left empty."""
    texts: list[list[str]] = []
    for column in columns[:MOST_COLUMNS]:
        texts.append([])
        with suppress(pa.ArrowException, OverflowError, ValueError):
            texts[-1] = column().slice(0, SAMPLE_ROWS).cast(pa.string()).fill_null("").to_pylist()
    rows = max(map(len, texts), default=0)
    return list(map(list, zip(*(one or [""] * rows for one in texts), strict=True)))


def rows_of_dataframe(table: Any) -> TextRows:
    """Return the first rows of a Spark DataFrame, which takes a small job.

    If that fails there are none: a column that is not in use must not stop the run, and the whole
    reading reports any other fault.
    """
    names = [f"column_{place}" for place in range(len(table.columns))]
    texts = (f"coalesce(left(string({name}), 200), '')" for name in names[:MOST_COLUMNS])
    with suppress(Exception):
        return list(map(list, table.toDF(*names).selectExpr(*texts).limit(SAMPLE_ROWS).collect()))
    return []
