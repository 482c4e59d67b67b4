"""From parsed lines to a table of rows: count each kind of line, and report the odd ones."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from urllib.parse import unquote

from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.backends.spark.scratch import Scratch, Table
from hlp_spark.backends.spark.sessions import Py4JJavaError
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.reading.text.decoding import ENCODING_FIX, Text
from hlp_spark.reading.text.delimiters import BREAK
from hlp_spark.reading.text.sample import LONGEST_LINE
from hlp_spark.reading.text.whole_numbers import as_whole_double, whole_number

REPLACEMENT = "\ufffd"
"""What Java and Python read in the place of bytes that are not UTF-8."""


class Kind(IntEnum):
    ROW = 0
    IGNORED = 1
    HEADER = 2
    COMMENT_LIKE_A_ROW = 3
    UNDECODABLE = 4
    TOO_LONG = 5
    MALFORMED = 6
    MALFORMED_WITH_QUOTE = 7
    MALFORMED_WITH_ESCAPED_QUOTE = 8


MALFORMED = tuple(kind for kind in Kind if kind >= Kind.MALFORMED)


@dataclass(frozen=True)
class TextTable:
    """Rows whose ids have no type yet.

    An id that is exactly how a long prints (7, but not 007 or +7) is in its column `*_long`, and
    any other in its own. Of the `lines` that hold a row, `integers` have only such ids.
    """

    rows: DataFrame
    lines: int
    integers: int
    is_declared_text: bool = False

    def __add__(self, other: "TextTable") -> "TextTable":
        rows = self.rows.unionByName(other.rows)
        return TextTable(rows, self.lines + other.lines, self.integers + other.integers)

    def as_text(self) -> DataFrame:
        return self._with_ids({id: F.coalesce(id, _long(id).cast("string")) for id in self._ids})

    def as_integers(self) -> tuple[DataFrame | None, list[str]]:
        """Return the rows with longs for ids, if all are whole numbers; and any warning."""
        if self.integers == self.lines:
            return self._with_ids({id: _long(id) for id in self._ids}), []
        if self.is_declared_text:
            return None, []
        some = self.rows.select(_stray(self._ids)).dropna().take(1)  # it settles most texts
        if not some or whole_number(some[0][0]) is None:
            return None, []
        doubles = {id: as_whole_double(F.col(id)) for id in self._ids}
        figures = (
            F.struct(F.count(id) > F.count(doubles[id]), F.min(_long(id)), F.min(id))
            for id in self._ids
        )
        [found] = self.rows.agg(*figures).collect()
        if any(has_words for has_words, _, _ in found):
            return None, []
        warnings = [
            f"One column has ids such as {plain} and ids such as {double}. All are read as whole "
            f"numbers, so {double} and {whole_number(double)} are one node. If they are two, give "
            "the ids as strings, in Parquet or JSON."
            for _, plain, double in found
            if plain is not None and double is not None
        ]
        ids = {id: F.coalesce(_long(id), doubles[id]) for id in self._ids}
        return self._with_ids(ids), warnings[:1]

    def strays(self) -> DataFrame:
        return replace(self, rows=self.rows.where(~is_integral(self._ids))).as_text()

    @property
    def _ids(self) -> list[str]:
        return [name for name in self.rows.columns if f"{name}_long" in self.rows.columns]

    def _with_ids(self, ids: dict[str, Column]) -> DataFrame:
        weight = ["weight"] if "weight" in self.rows.columns else []
        return self.rows.select(*(id.alias(name) for name, id in ids.items()), *weight)


def _path(uri: str) -> str:
    return re.sub("^[^/]*(//[^/]*)?", "", uri)


def _long(id: str) -> Column:
    return F.col(f"{id}_long")


def is_integral(roles: Iterable[str]) -> Column:
    """Whether each of a row's ids is missing or a long."""
    return _stray(roles).isNull()


def _stray(roles: Iterable[str]) -> Column:
    return F.coalesce(*(role for role in roles if role != "weight"))


def unreadable(line: Column, is_row: Column, used: Column) -> Column:
    """Return the kind of a line that no format can use, or else null.

    In a row, only the text that is `used` must be UTF-8.
    """
    # A pattern sees the line as Java decodes it, and `contains` sees its bytes.
    undecodable = line.rlike(REPLACEMENT) & ~line.contains(REPLACEMENT)
    undecodable &= ~is_row | used.rlike(REPLACEMENT)
    too_long = F.octet_length(line) > LONGEST_LINE
    return F.when(too_long, Kind.TOO_LONG.value).when(undecodable, Kind.UNDECODABLE.value)


class Lines:
    """`parsed` has the column kind, and those of `Text.lines` and of a `TextTable`."""

    def __init__(
        self,
        text: Text,
        parsed: DataFrame,
        roles: list[str],
        scratch: Scratch,
        *,
        has_header: bool = False,
    ) -> None:
        """Raise PartsDifferError if a part that the driver has not opened may have been misread."""
        self._name, self._roles = text.input, roles
        is_row = F.col("kind") == Kind.ROW.value
        of_odd = {"value": F.substring(F.col("value").cast("binary"), 1, 400)}
        of_odd |= {name: F.col(name) for name in parsed.columns if name == "file"}
        try:
            self._table: Table = scratch.materialize(
                parsed.withColumns({name: F.when(~is_row, one) for name, one in of_odd.items()}),
                integers=F.count_if(is_row & is_integral(roles)),
                odd=F.count_if(~is_row),
                kinds=F.expr("bit_or(shiftleft(1, kind))"),
            )
        except (Py4JJavaError, PySparkException) as error:
            if re.search(r"gzip|Decompressor|\.gz\b", str(error)):  # it may only be named so
                text.check(file for file in text.files if file.name.endswith(".gz"))
            raise
        if "file" in of_odd:
            self._check_parts(text, has_header)

    def _check_parts(self, text: Text, has_header: bool) -> None:
        """Any other encoding or packing shows in lines that cannot be read."""
        kind, parts = F.col("kind"), {_path(str(file)): file for file in text.files}
        figures = F.max(kind == Kind.HEADER.value), F.max(kind >= Kind.UNDECODABLE.value)
        found = self._table.frame.where(kind != Kind.ROW.value).groupBy("file").agg(*figures)
        headed, faulty = set(), set()
        for uri, is_headed, is_faulty in found.collect():
            part = parts.get(_path(unquote(uri)))
            headed |= {part} if is_headed else set()
            faulty |= ({part} if part else set(text.files)) if is_faulty else set()
        headless = text.assumed - headed if has_header else set()
        text.check(faulty | headless, they_differ=bool(headless))

    def count(self, *kinds: Kind) -> int:
        return sum(self._counts.get(kind, 0) for kind in kinds)

    @cached_property
    def _counts(self) -> dict[int, int]:
        """A figure for each kind would slow every line down, and most files have one odd kind."""
        odd, bits = self._table.aggregates["odd"], self._table.aggregates["kinds"] or 0
        kinds = [kind for kind in Kind if kind != Kind.ROW and bits >> kind & 1]
        counts: dict[int, int] = dict.fromkeys(kinds, odd)
        if len(kinds) > 1:
            rows = self._table.frame.where(F.col("kind") != Kind.ROW.value)
            counts = {row["kind"]: row["count"] for row in rows.groupBy("kind").count().collect()}
        return counts | {Kind.ROW: self._table.rows - odd}

    def of(self, kind: Kind) -> DataFrame:
        return self._table.frame.where(F.col("kind") == kind.value).drop("kind", "value", "file")

    def rows(self) -> TextTable:
        return TextTable(
            self.of(Kind.ROW), self.count(Kind.ROW), self._table.aggregates["integers"]
        )

    def examples(self, *kinds: Kind) -> list[str]:
        rows = self._table.frame.where(F.col("kind").isin(*map(int, kinds))).take(EXAMPLES)
        return [shown(row["value"].decode(errors="replace").replace(BREAK, "\n")) for row in rows]

    def described(self, kind: Kind, fault: str) -> str:
        lines = counted(self.count(kind), "line")
        return f"{self._name} has {lines} with {fault}{listed(self.examples(kind))}\n"

    def check(self, report: InputReport, malformed: str, fix: str) -> None:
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
                report.bad_rows(count, f"{fault} in {self._name}", self.examples(*kinds), advice)
