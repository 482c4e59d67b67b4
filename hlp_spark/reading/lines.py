"""From parsed lines to a table of rows: count each kind of line, and report the odd ones."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.errors import EXAMPLES, InputError, counted, listed, shown
from hlp_spark.reading.sample import LONGEST_LINE
from hlp_spark.reading.text import ENCODING_FIX, Text
from hlp_spark.spark.scratch import Scratch, Table

_DAMAGE = re.compile(
    "Unexpected end of (?:input )?stream|not a gzip file|gzip stream CRC failure|crc error|"
    "invalid (?:distance|block|code|stored|literal|bit length)[a-z /]*|"
    "(?:bad block header|stream corrupted|block overrun)",
    re.IGNORECASE,
)


class Kind(IntEnum):
    ROW = 0
    IGNORED = 1
    HEADER = 2
    COMMENT_LIKE_A_ROW = 3
    UNDECODABLE = 4
    TOO_LONG = 5
    MALFORMED = 6


@dataclass(frozen=True)
class TextTable:
    """Rows whose ids have no type yet.

    An id that is exactly how a long prints (7, but not 007 or +7) is in its column `*_long`, and
    any other in its own. Of the `lines` that hold a row, `integers` have only such ids.
    """

    rows: DataFrame
    lines: int
    integers: int

    def typed(self, integers: bool) -> DataFrame:
        def typed(name: str) -> Column:
            if name == "weight":
                return F.col(name)
            number = F.col(f"{name}_long")
            return (number if integers else F.coalesce(name, number.cast("string"))).alias(name)

        return self.rows.select(*map(typed, self._roles))

    def strays(self) -> DataFrame:
        return replace(self, rows=self.rows.where(~is_integral(self._roles))).typed(False)

    @property
    def _roles(self) -> list[str]:
        return [name for name in self.rows.columns if not name.endswith("_long")]


def as_long(text: Column) -> Column:
    """Return the long that prints as `text`, or null."""
    # A failed cast throws and catches an exception, so only what must fit is cast.
    is_plain = text.rlike(r"^(?:0|-?[1-9][0-9]{0,18})\z")
    number = F.when(is_plain, text.cast("decimal(19, 0)"))
    return F.when(number.between(-(2**63), 2**63 - 1), number.cast("long"))


def is_integral(roles: Iterable[str]) -> Column:
    """Whether each of a row's ids is missing or a long."""
    return F.coalesce(*(role for role in roles if role != "weight")).isNull()


def unreadable(line: Column) -> Column:
    """Return the kind of a line that no format can use, or else null."""
    # Java reads bytes that are not UTF-8 as U+FFFD, which `contains`, on bytes, does not find.
    undecodable = line.rlike("\ufffd") & ~line.contains("\ufffd")
    too_long = F.octet_length(line) > LONGEST_LINE
    return F.when(too_long, Kind.TOO_LONG.value).when(undecodable, Kind.UNDECODABLE.value)


class Lines:
    """`parsed` has the columns value, kind, and those of a `TextTable`."""

    def __init__(self, text: Text, parsed: DataFrame, roles: list[str], scratch: Scratch) -> None:
        self._name, self._roles = text.input, roles
        is_row = F.col("kind") == Kind.ROW.value
        line = F.when(~is_row, F.substring(F.col("value").cast("binary"), 1, 400))
        try:
            self._table: Table = scratch.cut(
                parsed.withColumn("value", line),
                integers=F.count_if(is_row & is_integral(roles)),
                odd=F.count_if(~is_row),
                kinds=F.expr("bit_or(shiftleft(1, kind))"),
            )
        except Exception as error:
            if damage := _DAMAGE.search(str(error)):
                raise InputError(
                    f"{self._name} is cut short or damaged ({damage[0]}). Fetch it again."
                ) from error
            raise

    def count(self, kind: Kind) -> int:
        return self._counts.get(kind, 0)

    @cached_property
    def _counts(self) -> dict[int, int]:
        """A figure for each kind would slow every line down, and most files have one odd kind."""
        odd, bits = self._table.figures["odd"], self._table.figures["kinds"] or 0
        kinds = [kind for kind in Kind if kind != Kind.ROW and bits >> kind & 1]
        counts: dict[int, int] = dict.fromkeys(kinds, odd)
        if len(kinds) > 1:
            rows = self._table.frame.where(F.col("kind") != Kind.ROW.value)
            counts = {row["kind"]: row["count"] for row in rows.groupBy("kind").count().collect()}
        return counts | {Kind.ROW: self._table.rows - odd}

    def of(self, kind: Kind) -> DataFrame:
        return self._table.frame.where(F.col("kind") == kind.value).drop("kind", "value")

    def rows(self) -> TextTable:
        return TextTable(self.of(Kind.ROW), self.count(Kind.ROW), self._table.figures["integers"])

    def examples(self, kind: Kind) -> list[str]:
        rows = self._table.frame.where(F.col("kind") == kind.value).take(EXAMPLES)
        return [shown(row["value"].decode(errors="replace")) for row in rows]

    def described(self, kind: Kind, fault: str) -> str:
        lines = counted(self.count(kind), "line")
        return f"{self._name} has {lines} with {fault}{listed(self.examples(kind))}\n"

    def check(self, bad_rows: BadRows, malformed: str, fix: str) -> None:
        """Stop at lines that are not rows, though they should be."""
        if self.count(Kind.UNDECODABLE):
            raise InputError(
                self.described(Kind.UNDECODABLE, "text that is not UTF-8") + ENCODING_FIX
            )
        for kind, fault, advice in [
            (Kind.TOO_LONG, f"over {LONGEST_LINE >> 20} MiB", "Put one edge on each line."),
            (Kind.MALFORMED, malformed, fix),
        ]:
            if count := self.count(kind):
                bad_rows.report(count, f"{fault} in {self._name}", self.examples(kind), advice)
