"""What a column's name says of it: that it holds an end of an edge, a weight, or a node's id."""

import re
from collections.abc import Sequence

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


def usual_end_positions(names: Sequence[str] | None, width: int, weight: int | None) -> list[int]:
    """Return the indexes of the columns that may hold the ends; if that is clear, just two."""
    plain = [_plain(name) for name in names or []]
    for src, dst in _END_NAMES:
        if plain.count(src) == plain.count(dst) == 1:
            return [plain.index(src), plain.index(dst)]
    free = [place for place in range(width) if place != weight]
    if names is None or is_numbering(names):
        free = [place for place in free if names is None or names[place]][:2]
    else:
        free = [place for place in free if plain[place] not in _WEIGHT_NAMES + _OTHER_NAMES]
    if len(free) > 2:
        free = [place for place in free if not is_attribute_name((names or [])[place])]
    if len(free) == 3:
        free = [place for place in free if plain[place] not in _ROW_NUMBER_NAMES]
    return free


def usual_id_position(names: Sequence[str] | None) -> int:
    """Return the index of a column that is named like ids; or else the first but a row number."""
    plain = [_plain(name) for name in names or []]
    first = int(len(plain) > 1 and plain[0] in _ROW_NUMBER_NAMES[:2])
    return next((plain.index(name) for name in _ID_NAMES if name in plain), first)


def is_weight_name(name: str) -> bool:
    return _plain(name) in _WEIGHT_NAMES


def is_attribute_name(name: str) -> bool:
    """Whether a column is named like something that an edge has besides its ends."""
    return _plain(name) in _WEIGHT_NAMES + _OTHER_NAMES or _TIME_NAME.fullmatch(name) is not None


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


def _plain(name: str) -> str:
    """Return a name without case and punctuation. Of Neo4j's name:ID(space), only ID counts."""
    neo4j = re.fullmatch(r".*:(ID|START_ID|END_ID)(\(.*\))?", name)
    return re.sub(r"[\s_:#%.-]", "", (neo4j[1] if neo4j else name).casefold())
