"""Which columns of a table are the two ends, the weight, or a node's id."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hlp_spark.cleaning.composite_ids import IdColumns, common_names, id_names, part_role, parts_in
from hlp_spark.cleaning.ids import ENDS
from hlp_spark.errors import InputError, counted, shown
from hlp_spark.reading.column_names import (
    is_numbering,
    is_weight_name,
    names_id,
    usual_end_positions,
    usual_id_position,
)

Choice = str | int | Sequence[str | int] | None
"""A column's name, its position from 1, or None for the usual one.

An id of several columns is a list of those, or one text with commas between them.
"""


class UnclearEndsError(InputError):
    """Nothing says which columns hold the ends. `ends` adds advice to the message."""


class UsualId(tuple[str, ...]):
    """The default `Choice` where the graph's ids have these columns. A table may lack them."""

    def is_in(self, names: Sequence[str] | None) -> bool:
        return {*map(str.casefold, self)} <= {*map(str.casefold, names or [])}


@dataclass(frozen=True)
class Columns:
    """The user's choice of an edge table's columns."""

    src: Choice = None
    dst: Choice = None
    weight: Choice = None

    def names(self) -> list[str]:
        """Return the choices that can only be names, and so imply a header."""
        return [one for one in self._choices() if isinstance(one, str) and not _is_position(one)]

    def _choices(self) -> list[str | int]:
        """A text with commas is here both whole and in parts, as only the header tells which."""
        found = []
        for choice in (self.src, self.dst, self.weight):
            found += (parts := _parts(choice, None))
            if isinstance(choice, str) and len(parts) > 1 and not all(map(_is_position, parts)):
                found.append(choice)
        return found

    def id_names(self, id: Choice) -> UsualId | None:
        """Return what the result calls the parts of an id, if the ends may have several columns.

        They take the names of the node table's `id`, or else those that the ends have in common.
        """
        src, dst, given = (_parts(one, None) for one in (self.src, self.dst, id))
        if not len(src) == len(dst) > 1:
            return None
        if len(given) != len(src) or not _are_names(given):
            given = common_names(src, dst) if _are_names(src + dst) else []
        return UsualId(id_names(given, len(src)))

    def is_header(self, fields: Sequence[str]) -> bool:
        return not {*map(str.casefold, self.names())}.isdisjoint(map(str.casefold, fields))

    def are_all_named_in(self, fields: Sequence[str]) -> bool:
        """Whether the user has named several columns, and each name is one of these fields."""
        parts = (part for one in (self.src, self.dst, self.weight) for part in _parts(one, fields))
        given = {part.casefold() for part in parts if _are_names([part])}
        return len(given) > 1 and given <= {*map(str.casefold, fields)}

    def may_use(self, name: str, place: int) -> bool:
        """Whether a column other than the usual ends can be among the `positions`."""
        choices = {str(choice).casefold() for choice in self._choices()}
        return name.casefold() in choices or str(place + 1) in choices

    def has_both_ends(self, names: Sequence[str] | None) -> bool:
        """Whether the user has said which two of these columns are meant, so no check is needed."""
        return self.src is not None and self.dst is not None

    def given_positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        src, dst = (part_positions(end, getattr(self, end), names, width) for end in ENDS)
        if len(src) != len(dst) and max(len(src), len(dst)) > 1:
            raise InputError(
                f"src has {counted(len(src), 'column')}, and dst has {len(dst)}. Name the same "
                "parts of an id for both ends, in the same order."
            )
        if self.weight is None:
            return src | dst
        return src | dst | {"weight": _position("weight", self.weight, names, width)}

    def positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        """Return the indexes of src, dst and any weight; `names` is None without a header."""
        found = self.given_positions(names, width)
        if "src" not in found or "dst" not in found:
            ends = usual_end_positions(names, width, found.get("weight"))
            if len(ends) != 2:
                raise UnclearEndsError(
                    "Cannot tell which columns hold the two ends of an edge. "
                    + _listing(names or [])
                )
            found = dict(zip(ENDS, ends, strict=True)) | found
        # The ends may share a part of their ids, such as a tenant, but not all parts.
        parts = list(zip(*(parts_in(found, end) for end in ENDS), strict=True))
        shared = sum(found[src] == found[dst] for src, dst in parts)
        if len(set(found.values())) + shared < len(found) or shared == len(parts):
            chosen = ", ".join(f"{role} is column {place + 1}" for role, place in found.items())
            raise InputError(f"One column cannot serve twice: {chosen}. Set both src and dst.")
        return found

    def plain_positions(self, names: Sequence[str], format: str) -> dict[str, int]:
        """Return the `positions` for a `format` of graphs, in which an id is one value."""
        found = self.positions(names, len(names))
        if len(parts_in(found, "src")) > 1:
            raise InputError(f"In {format}, each node has one id. Leave out --src and --dst.")
        return found

    def unused_weight(
        self, names: Sequence[str] | None, width: int, used: dict[str, int]
    ) -> str | int | None:
        """Return a column that may hold weights, if none was chosen."""
        for place in range(width if self.weight is None else 0):
            is_likely = place == 2 if names is None else is_weight_name(names[place])
            if is_likely and place not in used.values():
                return place + 1 if names is None else names[place]
        return None


def in_use(names: Sequence[str] | None, positions: dict[str, int]) -> str:
    """Return the sentence with which the log names the columns that are read."""
    called = {role: shown(names[at]) if names else at + 1 for role, at in positions.items()}
    weights = f", and the weights in {called['weight']}" if "weight" in called else ""
    ends = [[str(called[role]) for role in parts_in(called, end)] for end in ENDS]
    src, dst = (f"({', '.join(end)})" if len(end) > 1 else end[0] for end in ends)
    return f"The ends are in the columns {src} and {dst}{weights}."


def names_at(names: Sequence[str] | None, positions: dict[str, int]) -> dict[str, str]:
    """Return the name of each role's column; none where columns have only numbers."""
    if names is None or is_numbering(names):
        return {}
    src, dst = (parts_in(positions, end) for end in ENDS)
    used = {role: names[at] for role, at in positions.items() if role in (*src, *dst, "weight")}
    return {} if list(map(used.get, src)) == list(map(used.get, dst)) else used


def id_positions(choice: Choice, names: Sequence[str] | None, width: int) -> dict[str, int]:
    """Return where a node table has its ids: as chosen, under a usual name, or else first."""
    if _applies(choice, names):
        return part_positions("id", choice, names, width)
    return {"id": usual_id_position(names)}


def typed_id_positions(choice: Choice, names: Sequence[str]) -> dict[str, int]:
    """Return `id_positions` for a table that is not text, whose first column is not special."""
    if not _applies(choice, names) and len(names) != 1 and not names_id(names):
        lacking = "no column named id" if choice is None else f"not the columns {shown(choice)}"
        raise InputError(
            f"The node table has {lacking}. {_listing(names)} Name one with --id (in Python, id=)."
        )
    return id_positions(choice, names, len(names))


def usual_id(choice: Choice, columns: IdColumns | None) -> Choice:
    """Return the user's choice of a node table's ids, or else the columns that the graph's have."""
    return UsualId(columns.id) if choice is None and columns is not None else choice


def first_position(choice: Choice) -> int | None:
    """Return the index of an id's first column, if the user has given it by its position."""
    return next((int(one) - 1 for one in _parts(choice, None)[:1] if _is_position(one)), None)


def _applies(choice: Choice, names: Sequence[str] | None) -> bool:
    return choice.is_in(names) if isinstance(choice, UsualId) else choice is not None


def part_positions(
    role: str, choice: Choice, names: Sequence[str] | None, width: int
) -> dict[str, int]:
    """Return the index of each part of an id, under the names that `composite_ids` gives them."""
    if choice is not None and not _parts(choice, names):
        raise InputError(f"{role} is an empty list. Name a column, or several.")
    return {
        part_role(role, number): _position(role, part, names, width)
        for number, part in enumerate(_parts(choice, names), 1)
    }


def _parts(choice: Choice, names: Sequence[str] | None) -> list[Any]:
    """A column whose name has a comma wins over the columns on either side of that comma."""
    if isinstance(choice, list | tuple):
        return list(choice)
    if isinstance(choice, str) and choice.casefold() not in map(str.casefold, names or []):
        return [part.strip() for part in choice.split(",")] if "," in choice else [choice]
    return [] if choice is None else [choice]


def _position(role: str, choice: Choice, names: Sequence[str] | None, width: int) -> int:
    if isinstance(choice, bool) or not isinstance(choice, str | int):
        raise InputError(f"{role} must be a column's name or position, not {shown(choice)}.")
    if isinstance(choice, str) and names is not None:
        matches = [place for place, name in enumerate(names) if name == choice] or [
            place for place, name in enumerate(names) if name.casefold() == choice.casefold()
        ]
        if len(matches) > 1:
            raise InputError(f"Several columns are named {shown(choice)}. Give {role} by position.")
        if matches:
            return matches[0]
    if _is_position(choice) and 1 <= int(choice) <= width:
        return int(choice) - 1
    if names is None:
        known = f"The input has no header, so give a position from 1 to {width}."
    else:
        known = f"{_listing(names)} Give one of these, or its position from 1."
    raise InputError(f"There is no column {shown(choice)} for {role}. {known}")


def _are_names(choices: Sequence[Any]) -> bool:
    return all(isinstance(one, str) and not _is_position(one) for one in choices)


def _is_position(choice: str | int) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", str(choice)) is not None


def _listing(names: Sequence[str]) -> str:
    return f"The columns are {', '.join(shown(name, 40) for name in names[:30]) or 'unnamed'}."
