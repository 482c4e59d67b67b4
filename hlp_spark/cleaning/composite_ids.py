"""Ids of several columns, such as a record's source system and its key in that system.

They take three forms:

- A reader gives a column for each part of an id: src, src_2, src_3, and likewise dst and id.
- The engines and the views see one text, such as "crm:17". A colon or a percent sign inside a part
  is escaped as in a URL, so that different ids never have the same text.
- A result's tables have the parts again, with the user's names and types.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_text, exact_cast, from_text
from hlp_spark.backends.frames import by_position, first_rows, type_of
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import type_name, type_named
from hlp_spark.cleaning import ids
from hlp_spark.errors import InputError, counted, shown

ROLES = ("src", "dst", "id")
_ESCAPES = [("%", "%25"), (":", "%3A")]
_TAKEN = re.compile(
    "community|parent|size|volume|conductance|side|label|degree|edges|share|churn|nodes|change|"
    r"before|after|cause|other_community|(internal_|other_)?weight|level(_\d+)?|member"
)
"""The names of the other columns in tables that have ids."""


@dataclass(frozen=True)
class IdColumns:
    """The names that the parts of an id have in a result's tables, and their types in Spark."""

    id: list[str]
    src: list[str]
    dst: list[str]
    types: list[str]

    @classmethod
    def of(
        cls, edges: Frame, nodes: Sequence[Frame], names: Mapping[str, str]
    ) -> "IdColumns | None":
        """Return None if the edges' ids have one column. `names` has each role's, if it has one."""
        src, dst = (parts_in(edges.columns, end) for end in ids.ENDS)
        if len(src) == 1:
            return None
        types = []
        for number, ends in enumerate(zip(src, dst, strict=True), 1):
            kinds = {f"column {shown(names.get(end, end))}": type_of(edges, end) for end in ends}
            for table in (one for one in nodes if part_role("id", number) in one.columns):
                kinds[f"node table's part {number}"] = type_of(table, part_role("id", number))
            types.append(type_name(ids.common_type(kinds)))
        given = [[names[role] for role in end if role in names] for end in (src, dst)]
        plain = [names[role] for role in parts_in(names, "id") if role in names]
        plain = plain or common_names(*given) or [f"id_{at + 1}" for at in range(len(src))]
        plain = [f"id_{name}" if _TAKEN.fullmatch(name.casefold()) else name for name in plain]
        folded = [name.casefold() for name in given[0] + given[1]]
        if len(set(folded)) < 2 * len(src) or any(map(_TAKEN.fullmatch, folded)):
            given = [[f"{end}_{name}" for name in plain] for end in ids.ENDS]
        return cls(plain, given[0], given[1], types)

    def from_stored(self, rows: Frame) -> Frame:
        """Join the parts in one of a result's tables."""
        columns, parts = list(rows.columns), dict[str, str]()
        has_ends = {*self.src, *self.dst} <= set(columns)
        for role in ids.ENDS if has_ends else ("id", "top_member"):
            if set(own := self._names[role]) <= set(columns):
                parts |= {name: part_role(role, at) for at, name in enumerate(own, 1)}
        rows = by_position(rows, {parts.get(name, name): at for at, name in enumerate(columns)})
        for role in (role for role in self._names if role in parts.values()):
            rows = _joined(rows, role)
        return rows

    def to_stored(self, rows: Frame) -> Frame:
        """Put the parts in the place of each column that holds input nodes."""
        names = {}
        for column in list(rows.columns):
            if column not in self._names or type_of(rows, column) != pa.string():
                names[column] = column  # the ends of a superedge are numbers
                continue
            for number, name in enumerate(self._names[column], 1):
                names[name] = part = f"{column}_part_{number}"
                rows = rows.with_columns(_part(nw.col(column), number).alias(part))
                rows = from_text(rows, part, type_named(self.types[number - 1]))
        return by_position(rows, {name: rows.columns.index(one) for name, one in names.items()})

    @property
    def _names(self) -> dict[str, list[str]]:
        tops = [f"top_{name}" for name in self.id]
        return {"id": self.id, "src": self.src, "dst": self.dst, "top_member": tops}


def part_role(role: str, number: int) -> str:
    """Return the column in which a reader gives an id's part, counting from 1."""
    return role if number == 1 else f"{role}_{number}"


def parts_in(columns: Iterable[str], role: str) -> list[str]:
    """Return the columns of a role's parts, of which there is at least one."""
    known, found = set(columns), [role]
    while (following := part_role(role, len(found) + 1)) in known:
        found.append(following)
    return found


def common_names(src: Sequence[str], dst: Sequence[str]) -> list[str]:
    """Name each part by the words that both ends' names have: key_l and key_r give key."""
    found = []
    for one, other in zip(src, dst, strict=False):
        words, others = (re.split(r"[_ .-]+", name.rstrip("0123456789")) for name in (one, other))
        shared = "_".join(word for word in words if word and word in others)
        found.append(one if one == other else shared or one)
    return found if len(set(map(str.casefold, found))) == len(found) else list(src)


def joined(rows: Frame, columns: IdColumns | None, table: str) -> Frame:
    """Join the parts of the ids in a user's table, or raise InputError if they are not the graph's.

    `columns` is None where the graph's ids have one column, and then the rows stay as they are.
    """
    count = 1 if columns is None else len(columns.id)
    for role in (role for role in ROLES if role in rows.columns):
        parts = parts_in(rows.columns, role)
        if len(parts) != count and first_rows(rows, 1):
            raise _other_count(table, role, len(parts), columns)
        if columns is not None:
            for part, name, kind in zip(parts, columns.id, columns.types, strict=False):
                rows = _as_part(rows, part, type_named(kind), f"{shown(name)} in {table}")
        if max(len(parts), count) > 1:
            rows = _joined(rows, role)
    return rows


def _other_count(table: str, role: str, count: int, columns: IdColumns | None) -> InputError:
    flag = "id" if role == "id" else "src and dst"
    if columns is None:
        return InputError(
            f"The graph's ids have one column, but those in {table} have {count}. Set {flag} to "
            "one column."
        )
    return InputError(
        f"The graph's ids have the columns {', '.join(map(shown, columns.id))}, but those in "
        f"{table} have {counted(count, 'column')}. Give it these columns, or set {flag} to its own."
    )


def _as_part(rows: Frame, part: str, kind: pa.DataType, described: str) -> Frame:
    """Cast a part to the graph's type for it, so that it is spelt alike in all tables."""
    if pa.types.is_floating(type_of(rows, part)):
        rows = ids.whole(rows, part, f"column {described}")
    if (given := type_of(rows, part)) == kind:
        return rows
    ids.common_type({f"column {described}": given})
    rows = as_text(rows, part)
    if kind in (pa.string(), pa.binary()):
        return rows
    if pa.types.is_integer(kind):
        rows = rows.with_columns(nw.col(part).str.replace_all(r"\.0+$", ""))
    cast = exact_cast if pa.types.is_integer(kind) else from_text
    rows = cast(rows.with_columns(given=nw.col(part)), part, kind)
    for row in first_rows(rows.filter(nw.col(part).is_null()).drop_nulls("given"), 1):
        raise InputError(
            f"The graph's ids have the type {type_name(kind)} in this part, which cannot hold "
            f"{shown(row['given'])} of the column {described}. Correct it, or run anew on the "
            "whole graph with a wider type."
        )
    return rows.drop("given")


def _joined(rows: Frame, role: str) -> Frame:
    """An id with a missing part is missing."""
    parts = parts_in(rows.columns, role)
    for part in parts:
        if type_of(rows, part) != pa.string():
            rows = as_text(rows, part)
            continue
        text = nw.col(part).cast(nw.String)  # without its collation
        for plain, escaped in _ESCAPES:
            text = text.str.replace_all(plain, escaped, literal=True)
        rows = rows.with_columns(text)
    return rows.with_columns(nw.concat_str(parts, separator=":").alias(role)).drop(parts[1:])


def _part(id: nw.Expr, number: int) -> nw.Expr:
    if number > 1:
        id = id.str.replace_all(f"^(?:[^:]*:){{{number - 1}}}", "")
    text = id.str.replace_all("(?s):.*", "")
    for plain, escaped in reversed(_ESCAPES):
        text = text.str.replace_all(escaped, plain, literal=True)
    return text
