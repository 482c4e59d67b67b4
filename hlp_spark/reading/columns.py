"""Which columns of a table are the two ends, the weight, or a node's id."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from hlp_spark.errors import InputError, shown

Choice = str | int | None
"""A column's name, its position from 1, or None for the usual one."""

_END_NAMES = [
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dest"),
    ("source", "destination"),
    ("start", "end"),
    ("srcid", "dstid"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
    ("startid", "endid"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
    ("id1", "id2"),
]
_ID_NAMES = ("id", "node", "nodeid", "vertex", "vertexid")
_WEIGHT_NAMES = ("weight", "weights", "w", "value", "count", "score", "strength", "rating")
_OTHER_NAMES = ("time", "timestamp", "date", "type", "label", "relationship")
_ROW_NUMBER_NAMES = ("", "unnamed0", "indexlevel0", "index")
_TIME_NAME = re.compile(r".*[a-z](Date|Time|At|_date|_time|_at)")


class UnclearEndsError(InputError):
    """Nothing says which columns hold the ends. `ends` adds advice to the message."""


@dataclass(frozen=True)
class Columns:
    """The user's choice of an edge table's columns."""

    src: Choice = None
    dst: Choice = None
    weight: Choice = None

    def names(self) -> list[str]:
        """Return the choices that can only be names, and so imply a header."""
        choices = (self.src, self.dst, self.weight)
        return [name for name in choices if isinstance(name, str) and not _is_position(name)]

    def is_header(self, fields: Sequence[str]) -> bool:
        return not {*map(str.casefold, self.names())}.isdisjoint(map(str.casefold, fields))

    def may_use(self, name: str, place: int) -> bool:
        """Whether a column other than the usual ends can be among the `positions`."""
        choices = {str(choice).casefold() for choice in (self.src, self.dst, self.weight) if choice}
        return name.casefold() in choices or str(place + 1) in choices

    def has_both_ends(self, names: Sequence[str] | None) -> bool:
        """Whether the user has said which two of these columns are meant, so no check is needed."""
        return self.src is not None and self.dst is not None

    def given_positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        return {
            role: _position(role, choice, names, width)
            for role, choice in [("src", self.src), ("dst", self.dst), ("weight", self.weight)]
            if choice is not None
        }

    def positions(self, names: Sequence[str] | None, width: int) -> dict[str, int]:
        """Return the indexes of src, dst and any weight; `names` is None without a header."""
        found = self.given_positions(names, width)
        if "src" not in found or "dst" not in found:
            src, dst = _usual_ends(names, width, found)
            found = {"src": src, "dst": dst} | found
        if len(set(found.values())) < len(found):
            chosen = ", ".join(f"{role} is column {place + 1}" for role, place in found.items())
            raise InputError(f"One column cannot serve twice: {chosen}. Set both src and dst.")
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
    return f"The ends are in the columns {called['src']} and {called['dst']}{weights}."


def names_at(names: Sequence[str] | None, positions: dict[str, int]) -> dict[str, str]:
    """Return the name of each role's column; none where columns have only numbers."""
    if names is None or is_numbering(names):
        return {}
    used = {role: names[at] for role, at in positions.items() if role in ("src", "dst", "weight")}
    return {} if used.get("src") == used.get("dst") else used


def is_weight_name(name: str) -> bool:
    return _plain(name) in _WEIGHT_NAMES


def is_attribute_name(name: str) -> bool:
    """Whether a column is named like something that an edge has besides its ends."""
    return _plain(name) in _WEIGHT_NAMES + _OTHER_NAMES or _TIME_NAME.fullmatch(name) is not None


def id_position(choice: Choice, names: Sequence[str] | None, width: int) -> int:
    """Return the index of a node table's ids: as chosen, with a usual name, or else the first."""
    if choice is not None:
        return _position("id", choice, names, width)
    plain = [_plain(name) for name in names or []]
    first = int(len(plain) > 1 and plain[0] in _ROW_NUMBER_NAMES[:2])
    return next((plain.index(name) for name in _ID_NAMES if name in plain), first)


def typed_id_position(choice: Choice, names: Sequence[str]) -> int:
    """Return the index of the ids in a table that is not text, whose first column is not
    special."""
    if choice is None and len(names) != 1 and not names_id(names):
        raise InputError(
            f"The node table has no column named id. {_listing(names)} Name one with --id (in "
            "Python, id=)."
        )
    return id_position(choice, names, len(names))


def is_end_name(name: str) -> bool:
    return any(_plain(name) in pair for pair in _END_NAMES)


def is_numbering(fields: Sequence[str]) -> bool:
    """Whether a row is the header that pandas gives unnamed columns, with or without its index."""
    numbers = list(fields[fields[0] == "" :]) if fields else []
    return len(numbers) > 1 and numbers == list(map(str, range(len(numbers))))


def names_ends(fields: Sequence[str]) -> bool:
    """Whether a row reads as the header of an edge table."""
    plain = {_plain(field) for field in fields}
    return any(plain.issuperset(pair) for pair in _END_NAMES)


def names_id(fields: Sequence[str]) -> bool:
    """Whether a row reads as the header of a node table."""
    return any(_plain(field) in _ID_NAMES for field in fields)


def _position(role: str, choice: str | int, names: Sequence[str] | None, width: int) -> int:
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


def _usual_ends(names: Sequence[str] | None, width: int, taken: dict[str, int]) -> tuple[int, int]:
    plain = [_plain(name) for name in names or []]
    for src, dst in _END_NAMES:
        if plain.count(src) == plain.count(dst) == 1:
            return plain.index(src), plain.index(dst)
    free = [place for place in range(width) if place != taken.get("weight")]
    if names is None or is_numbering(names):
        free = [place for place in free if names is None or names[place]][:2]
    else:
        free = [place for place in free if plain[place] not in _WEIGHT_NAMES + _OTHER_NAMES]
    if len(free) > 2:
        free = [place for place in free if not is_attribute_name((names or [])[place])]
    if len(free) == 3:
        free = [place for place in free if plain[place] not in _ROW_NUMBER_NAMES]
    if len(free) != 2:
        raise UnclearEndsError(
            f"Cannot tell which columns hold the two ends of an edge. {_listing(names or [])}"
        )
    return free[0], free[1]


def _is_position(choice: str | int) -> bool:
    return re.fullmatch(r"[0-9]{1,9}", str(choice)) is not None


def _plain(name: str) -> str:
    """Return a name without case and punctuation. Of Neo4j's name:ID(space), only ID counts."""
    neo4j = re.fullmatch(r".*:(ID|START_ID|END_ID)(\(.*\))?", name)
    return re.sub(r"[\s_:#%.-]", "", (neo4j[1] if neo4j else name).casefold())


def _listing(names: Sequence[str]) -> str:
    return f"The columns are {', '.join(shown(name, 40) for name in names[:30]) or 'unnamed'}."
