"""Rows from a text file, and the choice of a type for their ids.

Whether ids are integers is known only once every line has been read. Until then each id is in one
of two columns, so that the text need not be read again.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.aggregates import Aggregate, count_if
from hlp_spark.backends.columns import try_cast
from hlp_spark.backends.frames import aggregate, count_rows, first_rows, stacked
from hlp_spark.backends.rows import Frame
from hlp_spark.reading.text.whole_numbers import is_long, whole_number, with_whole_doubles

PLAIN_ROLES = ("weight", "direction")
"""The columns that hold no ids, and so stay text."""


@dataclass(frozen=True)
class TextTable:
    """Rows whose ids have no type yet.

    An id that is exactly how a long prints (7, but not 007 or +7) is in its column `*_long`, and
    any other in its own. Of the `lines` that hold a row, `integers` have only such ids. The columns
    in `declared_text` are strings in JSON, and so stay text whatever they hold.
    """

    rows: Frame
    lines: int
    integers: int
    declared_text: Collection[str] = ()

    def __add__(self, other: "TextTable") -> "TextTable":
        rows = stacked([self.rows, other.rows.select(self.rows.columns)])
        return TextTable(rows, self.lines + other.lines, self.integers + other.integers)

    def without(self, null: str) -> "TextTable":
        """Return the table with each id that is spelt as `null` missing."""
        suffix, value = ("_long", int(null)) if is_long(null) else ("", null)
        names = [id + suffix for id in self._ids]
        kept = [nw.when(nw.col(id) != value).then(id).alias(id) for id in names]
        rows = self.rows.with_columns(*kept)
        integers = 0 if self.declared_text else count_rows(rows.filter(is_integral(self._ids)))
        return replace(self, rows=rows, integers=integers)

    def as_text(self) -> Frame:
        return self.typed(integers=())

    def as_longs(self) -> Frame:
        """Return the rows with the ids that are longs, and null for the others."""
        return self._selected(self.rows, {id: nw.col(f"{id}_long") for id in self._ids})

    def as_numbers(self) -> Frame:
        """Return `rows`, in which a column `*_long` also has the likes of 007 and +7."""
        rows = self.rows
        for id in self._ids:
            rows = try_cast(rows.with_columns(number=nw.col(id)), "number", pa.int64())
            rows = rows.with_columns(nw.coalesce(f"{id}_long", "number")).drop("number")
        return rows

    def typed(self, integers: Collection[str]) -> Frame:
        """Return the rows with longs in some columns, which `has_whole_numbers`, and else text."""
        rows, ids = self.rows, {}
        for id in self._ids:
            if id not in integers:
                ids[id] = nw.coalesce(id, nw.col(f"{id}_long").cast(nw.String))
            elif self.integers == self.lines:
                ids[id] = nw.col(f"{id}_long")
            else:
                rows = with_whole_doubles(rows, f"{id}_double", id)
                ids[id] = nw.coalesce(f"{id}_long", f"{id}_double")
        return self._selected(rows, ids)

    def has_whole_numbers(self, columns: Collection[str]) -> tuple[bool, list[str]]:
        """Return whether all ids in some columns are whole numbers, and any warning about them."""
        ids = [id for id in self._ids if id in columns]
        if self.integers == self.lines or not ids:
            return True, []
        if any(id in self.declared_text for id in ids):
            return False, []
        some = first_rows(self.rows.select(id=_stray(ids)).drop_nulls(), 1)
        if not some or whole_number(some[0]["id"]) is None:  # this settles most texts
            return not some, []
        rows, wanted = self.rows, {}
        for id in ids:
            rows = with_whole_doubles(rows, f"{id}_double", id)
            is_word = ~nw.col(id).is_null() & nw.col(f"{id}_double").is_null()
            wanted[f"{id}_words"] = count_if(is_word)
            wanted |= {name: Aggregate("min", nw.col(name)) for name in (id, f"{id}_long")}
        found = aggregate(rows, **wanted)
        warnings = [
            f"One column has ids such as {plain} and ids such as {double}. All are read as whole "
            f"numbers, so {double} and {whole_number(double)} are one node. If they are two, give "
            "the ids as strings, in Parquet or JSON."
            for plain, double in ((found[f"{id}_long"], found[id]) for id in ids)
            if plain is not None and double is not None
        ]
        return not any(found[f"{id}_words"] for id in ids), warnings[:1]

    def strays(self) -> Frame:
        """Return, as text, the rows with an id that is no long."""
        return replace(self, rows=self.rows.filter(~is_integral(self._ids))).as_text()

    @property
    def _ids(self) -> list[str]:
        return [name for name in self.rows.columns if f"{name}_long" in self.rows.columns]

    def _selected(self, rows: Frame, ids: dict[str, nw.Expr]) -> Frame:
        return rows.select(
            **ids | ({"weight": nw.col("weight")} if "weight" in rows.columns else {})
        )


def is_integral(roles: Iterable[str]) -> nw.Expr:
    """Whether each of a row's ids is missing or a long."""
    ids = (nw.col(role).is_null() for role in roles if role not in PLAIN_ROLES)
    return nw.all_horizontal(*ids, ignore_nulls=False)


def _stray(ids: list[str]) -> nw.Expr:
    return nw.coalesce(*ids) if len(ids) > 1 else nw.col(ids[0])
