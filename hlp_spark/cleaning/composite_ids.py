"""Ids of several columns, such as a record's source system and its key in that system.

They take three forms:

- A reader gives a column for each part of an id: src, src_2, src_3, and likewise dst and id.
- The engines and the views see them *merged* into one text, such as "crm:17". A colon or a percent
  sign inside a part is escaped as in a URL, so that different ids never have the same text.
- A result's tables have the parts again, with the user's names and types.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import narwhals as nw
import pyarrow as pa

from hlp_spark.backends.columns import as_text, exact_cast, from_text, try_cast
from hlp_spark.backends.frames import by_position, first_rows, type_of
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.types import MOST_DIGITS, is_number, type_name, type_named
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
        cls, edges: Frame, nodes: Sequence[Frame], ends: Mapping[str, str], id: Sequence[str]
    ) -> "IdColumns | None":
        """Return None if the edges' ids have one column.

        `ends` has the user's name for each of the edges' columns, if it has one. `id` is from
        `id_names`. The ends keep their names, unless one is missing, comes twice or is taken.
        """
        src, dst = (parts_in(edges.columns, end) for end in ids.ENDS)
        if len(src) == 1:
            return None
        types = []
        for number, parts in enumerate(zip(src, dst, strict=True), 1):
            kinds = {f"column {shown(ends.get(one, one))}": type_of(edges, one) for one in parts}
            for table in (one for one in nodes if part_role("id", number) in one.columns):
                kinds[f"node table's part {number}"] = type_of(table, part_role("id", number))
            types.append(type_name(ids.common_type(kinds)))
        given = [[ends[role] for role in end if role in ends] for end in (src, dst)]
        folded = {name.casefold() for name in given[0] + given[1]}
        if len(folded) < 2 * len(src) or any(map(_TAKEN.fullmatch, folded)):
            given = [[f"{end}_{name}" for name in id] for end in ids.ENDS]
        return cls(list(id), given[0], given[1], types)

    def merged(self, rows: Frame) -> Frame:
        """Merge the parts in one of a result's tables."""
        columns, parts = list(rows.columns), dict[str, str]()
        has_ends = {*self.src, *self.dst} <= set(columns)
        for role in ids.ENDS if has_ends else ("id", "top_member"):
            if set(own := self._names[role]) <= set(columns):
                parts |= {name: part_role(role, at) for at, name in enumerate(own, 1)}
        rows = by_position(rows, {parts.get(name, name): at for at, name in enumerate(columns)})
        for role in (role for role in self._names if role in parts.values()):
            rows = _merged(rows, role)
        return rows

    def split(self, rows: Frame) -> Frame:
        """Put the parts in the place of each column that holds input nodes."""
        names = {}
        for column in list(rows.columns):
            if column not in self._names or type_of(rows, column) != pa.string():
                names[column] = column  # the ends of a superedge are numbers
                continue
            for number, name in enumerate(self._names[column], 1):
                names[name] = part = f"{column}_part_{number}"
                rows = rows.with_columns(part_of(nw.col(column), number).alias(part))
                rows = from_text(rows, part, type_named(self.types[number - 1]))
        return by_position(rows, {name: rows.columns.index(one) for name, one in names.items()})

    @property
    def _names(self) -> dict[str, list[str]]:
        tops = [f"top_{name}" for name in self.id]
        return {"id": self.id, "src": self.src, "dst": self.dst, "top_member": tops}


def part_role(role: str, number: int) -> str:
    """Return the column in which a reader gives an id's part, counting from 1."""
    return role if number == 1 else f"{role}_{number}"


def part_columns(number: int) -> list[str]:
    """Return the columns in which a reader gives one part of an id, in all its roles."""
    return [part_role(role, number) for role in ROLES]


def parts_in(columns: Iterable[str], role: str) -> list[str]:
    """Return the columns of a role's parts, of which there is at least one."""
    known, found = set(columns), [role]
    while (following := part_role(role, len(found) + 1)) in known:
        found.append(following)
    return found


def id_names(given: Sequence[str] | None, count: int) -> list[str]:
    """Name the parts of an id in a result. A name that it needs for itself gets a prefix."""
    names = given or [f"id_{number}" for number in range(1, count + 1)]
    return [f"id_{name}" if _TAKEN.fullmatch(name.casefold()) else name for name in names]


def common_names(src: Sequence[str], dst: Sequence[str]) -> list[str]:
    """Name each part by the words that both ends' names have: key_l and key_r give key."""
    found = []
    for one, other in zip(src, dst, strict=False):
        words, others = (re.split(r"[_ .-]+", name.rstrip("0123456789")) for name in (one, other))
        shared = "_".join(word for word in words if word and word in others)
        found.append(one if one == other else shared or one)
    return found if len(set(map(str.casefold, found))) == len(found) else list(src)


def merged(
    rows: Frame, columns: IdColumns | None, table: str, *, skip_blanks: bool = False
) -> Frame:
    """Merge the parts of each id in a user's table into one text.

    `columns` is None where the graph's ids have one column, and then the rows stay as they are.
    With `skip_blanks`, an id with an empty part is missing.

    Raises:
        InputError: The ids have other parts than the graph's, or a part does not fit its type.
    """
    for role, parts in _roles_with_parts(rows, columns, table):
        for part, (name, kind) in parts.items():
            rows = _as_part(rows, part, kind, f"column {shown(name)} in {table}")
        rows = _merged(ids.without_blanks(rows, list(parts)) if skip_blanks else rows, role)
    return rows


def merged_for_lookup(rows: Frame, columns: IdColumns | None, table: str) -> Frame:
    """Do the same for a table that may list other nodes. An id that cannot be one is missing."""
    for role, parts in _roles_with_parts(rows, columns, table):
        for part, (name, kind) in parts.items():
            rows = _cast(rows, part, kind, f"column {shown(name)} in {table}")
        rows = _merged(rows, role)
    return rows


def part_of(id: nw.Expr, number: int) -> nw.Expr:
    """Return a part of a merged id as text, counting from 1."""
    if number > 1:
        id = id.str.replace_all(f"^(?:[^:]*:){{{number - 1}}}", "")
    text = id.str.replace_all("(?s):.*", "")
    for plain, escaped in reversed(_ESCAPES):
        text = text.str.replace_all(escaped, plain, literal=True)
    return text


def _roles_with_parts(
    rows: Frame, columns: IdColumns | None, table: str
) -> Iterator[tuple[str, dict[str, tuple[str, pa.DataType]]]]:
    """Yield each role that is to be merged, with the graph's name and type for each part."""
    wanted = [] if columns is None else list(zip(columns.id, columns.types, strict=True))
    for role in (role for role in ROLES if role in rows.columns):
        parts = parts_in(rows.columns, role)
        if len(parts) != max(len(wanted), 1) and first_rows(rows, 1):
            raise _other_count(table, role, len(parts), columns)
        if wanted or len(parts) > 1:
            pairs = zip(parts, wanted, strict=False)
            yield role, {part: (name, type_named(kind)) for part, (name, kind) in pairs}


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
    """Cast a part to the graph's type for it, or raise InputError if a value does not fit."""
    if type_of(rows, part) == kind or kind in (pa.string(), pa.binary()):
        return _cast(rows, part, kind, described)
    rows = rows.with_columns(given=nw.col(part))
    if pa.types.is_floating(type_of(rows, part)):
        rows = rows.with_columns(nw.col("given").fill_nan(None))
    rows = _cast(rows, part, kind, described)
    for row in first_rows(rows.filter(nw.col(part).is_null()).drop_nulls("given"), 1):
        raise InputError(
            f"The graph's ids have the type {type_name(kind)} in this part, which cannot hold "
            f"{shown(row['given'])} of the {described}. Correct that row, or run anew on the whole "
            "graph with a wider type."
        )
    return rows.drop("given")


def _cast(rows: Frame, part: str, kind: pa.DataType, described: str) -> Frame:
    """Give a part the graph's type, so that all tables spell it alike. A misfit becomes null."""
    if pa.types.is_floating(type_of(rows, part)):
        rows = ids.whole(rows, part, described)
    if (given := type_of(rows, part)) == kind:
        return rows
    ids.common_type({described: given})
    if kind in (pa.string(), pa.binary()):
        return as_text(rows, part)
    if not is_number(given):  # 7.0 is 7, and 1.50 is 1.5
        rows, text = as_text(rows, part), nw.col(part).cast(nw.String)
        if pa.types.is_integer(kind):
            return exact_cast(rows.with_columns(text.str.replace_all(r"\.0+$", "")), part, kind)
        rows = try_cast(
            rows, part, pa.decimal128(MOST_DIGITS, MOST_DIGITS - kind.precision + kind.scale)
        )
    return exact_cast(rows, part, kind)


def _merged(rows: Frame, role: str) -> Frame:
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
