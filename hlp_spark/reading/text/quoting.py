"""Quotes beyond the plain kind: values that span lines, and Spark's \\" for a quote.

Both are rewritten, so that the rest of the reader sees one row a line, with "" for a quote.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, product

from hlp_spark.reading.text.delimiters import BREAK, DELIMITERS, QUOTE, WHITESPACE, split
from hlp_spark.reading.text.sample import LONGEST_LINE, SAMPLE_ROWS, Sample

ESCAPE = r'(\\\\)|\\(")'


@dataclass(frozen=True)
class Quoting:
    """How a file uses quotes.

    Attributes:
        backslashes: Whether a backslash escapes a quote.
        spans: The delimiter by which rows are found, if a quoted value may hold line breaks.
        is_off: Whether a quote is a character like any other.
    """

    backslashes: bool = False
    spans: str | None = None
    is_off: bool = False

    @classmethod
    def of(cls, sample: Sample, delimiter: str | None) -> "Quoting":
        """Return the plainest kind that leaves the fewest malformed rows in the sample."""
        lines = sample.lines[:SAMPLE_ROWS]
        if not any('"' in line for line in lines):
            return cls()
        escapes = [False, True] if any('\\"' in line for line in lines) else [False]
        marks = [delimiter] if delimiter else list(DELIMITERS.values())
        kinds = [
            (cls(backslashes, mark if spans else None), mark)
            for spans, backslashes, mark in product([False, True], escapes, marks)
        ]
        return min(kinds, key=lambda kind: _malformed(kind[0]._rows(sample), kind[1]))[0]

    def applied(self, sample: Sample) -> Sample:
        return sample if self == Quoting() else replace(sample, lines=list(self._rows(sample)))

    def _rows(self, sample: Sample) -> Iterator[str]:
        joined = self.joined(sample.lines, None, complete=sample.complete)
        return map(self.doubled, joined if self.spans else sample.lines)

    def joined(
        self, lines: Iterable[str], width: int | None, *, complete: bool = True
    ) -> Iterator[str]:
        """Join with BREAK the lines of each well-formed row, which has `width` fields if given.

        Unless the lines are `complete`, the last row may be cut off, and only starts.
        """
        lines, delimiter = iter(lines), self.spans or WHITESPACE
        for line in lines:
            while '"' in line:
                taken, is_whole, ran_out = self._row_from(line, lines, delimiter)
                if len(taken) == 1 or (ran_out and not complete):
                    break
                row = BREAK.join(taken)
                if is_whole and width in (None, len(split(self.doubled(row), delimiter))):
                    line = row
                    break
                yield from taken[:-1]  # after a stray quote, the next quote may start a good row
                line = taken[-1]
            yield line

    def doubled(self, line: str) -> str:
        """Return a line with "" for each escaped quote; or, with quotes off, QUOTE for each."""
        if self.is_off:
            return line.replace('"', QUOTE)
        return re.sub(ESCAPE, r"\1\2\2", line) if self.backslashes and '\\"' in line else line

    def _row_from(
        self, first: str, lines: Iterator[str], delimiter: str
    ) -> tuple[list[str], bool, bool]:
        """Return the lines that the csv module takes for one row, whether it accepts them, and
        whether it asked for more than there are."""
        taken: list[str] = []
        ran_out = False

        def fed() -> Iterator[str]:
            nonlocal ran_out
            size = 0
            for line in chain([first], lines):
                taken.append(line)
                if (size := size + len(line) + 1) > LONGEST_LINE:
                    return
                yield self.doubled(line)
            ran_out = True

        return taken, _strict_row(fed(), delimiter) is not None, ran_out


def _strict_row(lines: Iterable[str], delimiter: str) -> list[str] | None:
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    try:
        return next(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), None
        )
    except csv.Error:
        return None


def _malformed(rows: Iterable[str], delimiter: str) -> int:
    rows = islice(rows, SAMPLE_ROWS)
    widths = Counter(len(_strict_row([row], delimiter) or ()) for row in rows if row.strip())
    return widths.total() - max((n for width, n in widths.items() if width > 1), default=0)
