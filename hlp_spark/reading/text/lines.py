"""From parsed lines to a table of rows: count each kind of line, and report the odd ones."""

import re
from functools import cached_property
from types import ModuleType
from urllib.parse import unquote

import narwhals as nw

from hlp_spark.backends.aggregates import Aggregate, count_if
from hlp_spark.backends.frames import all_rows, first_rows, value_counts
from hlp_spark.backends.interface import Backend
from hlp_spark.backends.rows import Frame
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.reading.text import in_arrow
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text
from hlp_spark.reading.text.delimiters import BREAK
from hlp_spark.reading.text.records import MALFORMED, Kind
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.text_table import TextTable, is_integral

_KIND = nw.col("kind")
_IS_ODD = nw.col("kind") != Kind.ROW.value


def parser_for(backend: Backend) -> ModuleType:
    """Return `in_arrow` or `in_spark`, which both have `delimited` and `json_lines`."""
    if backend.in_memory:
        return in_arrow
    from hlp_spark.reading.text import in_spark

    return in_spark


class Lines:
    """All the lines of a text table, parsed and stored.

    `parsed` has a `TextTable`'s columns and each line's `kind`. For a line that is no row it also
    has its first bytes in `value`, and its `file` if some parts are assumed.
    """

    def __init__(
        self,
        text: Text,
        parsed: Frame,
        roles: list[str],
        backend: Backend,
        *,
        has_header: bool = False,
    ) -> None:
        """Raise PartsDifferError if a part that the driver has not opened may have been misread."""
        self._name = text.input
        try:
            self._table = backend.materialize(
                parsed,
                integers=count_if(~_IS_ODD & is_integral(roles)),
                odd=count_if(_IS_ODD),
                least=Aggregate("min", nw.when(_IS_ODD).then(_KIND)),
                most=Aggregate("max", _KIND),
            )
        except Exception as error:
            if re.search(r"gzip|Decompressor|\.gz\b", str(error)):  # it may only be named so
                text.check(file for file in text.files if file.name.endswith(".gz"))
            raise
        if "file" in parsed.columns:
            self._check_parts(text, has_header)

    def _check_parts(self, text: Text, has_header: bool) -> None:
        """Any other encoding or packing shows in lines that cannot be read."""
        parts, headed, faulty = {_path(str(file)): file for file in text.files}, set(), set()
        for uri, kind in all_rows(
            self._table.frame.filter(_IS_ODD).select("file", "kind").unique()
        ):
            part = parts.get(_path(unquote(uri)))
            headed |= {part} if kind == Kind.HEADER else set()
            faulty |= ({part} if part else set(text.files)) if kind >= Kind.UNDECODABLE else set()
        headless = text.assumed - headed if has_header else set()
        text.check(faulty | headless, they_differ=bool(headless))

    def count(self, *kinds: Kind) -> int:
        return sum(self._counts.get(kind, 0) for kind in kinds)

    @cached_property
    def _counts(self) -> dict[int, int]:
        """An aggregate for each kind would slow every line down, and most files have one odd
        kind."""
        odd, least, most = (self._table.aggregates[name] for name in ("odd", "least", "most"))
        counts = {most: odd}
        if odd and least != most:
            counts = value_counts(self._table.frame.select("kind").filter(_IS_ODD), "kind")
        return {**counts, Kind.ROW: self._table.rows - odd}

    def of(self, kind: Kind) -> Frame:
        rows = self._table.frame.filter(nw.col("kind") == kind.value)
        return rows.drop("kind", "value", "file", strict=False)

    def rows(self) -> TextTable:
        integers = self._table.aggregates["integers"]
        return TextTable(self.of(Kind.ROW), self.count(Kind.ROW), integers)

    def first(self, *kinds: Kind) -> list[str]:
        """Return the beginnings of the first few lines of some kinds."""
        if not self.count(*kinds):
            return []
        rows = first_rows(self._table.frame.filter(_KIND.is_in(list(map(int, kinds)))), EXAMPLES)
        return [row["value"].decode(errors="replace").replace(BREAK, "\n") for row in rows]

    def examples(self, *kinds: Kind) -> list[str]:
        return list(map(shown, self.first(*kinds)))

    def described(self, kind: Kind, fault: str) -> str:
        lines = counted(self.count(kind), "line")
        return f"{self._name} has {lines} with {fault}{listed(self.examples(kind))}\n"

    def check(
        self, report: InputReport, malformed: str, fix: str, *, may_skip: bool = True
    ) -> None:
        """Stop at lines that are not rows, though they should be."""
        if self.count(Kind.UNDECODABLE):
            raise InputError(
                self.described(Kind.UNDECODABLE, "text that is not UTF-8") + ENCODING_FIX
            )
        for kinds, fault, advice in [
            ((Kind.TOO_LONG,), f"over {LONGEST_LINE >> 20} MiB", "Put one edge on each line."),
            (MALFORMED, malformed, fix),
        ]:
            if count := self.count(*kinds):
                rows, some = count + self.count(Kind.ROW), self.examples(*kinds)
                report.bad_rows(count, rows, f"{fault} in {self._name}", some, advice, may_skip)


def _path(uri: str) -> str:
    return re.sub("^[^/]*(//[^/]*)?", "", uri)
