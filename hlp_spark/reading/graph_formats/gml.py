"""GML: nested lists of keys and values.

networkx's parser reads 5e-05 as 5, and refuses repeated edges and much that Gephi writes.
"""

import html
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from html.entities import html5
from typing import TypeAlias

from hlp_spark.errors import shown
from hlp_spark.reading.graph_formats.parsed import Edge, Parsed
from hlp_spark.reading.text.decoding import Text
from hlp_spark.reading.text.whole_numbers import whole_number

_Items: TypeAlias = "list[tuple[str, str | _Items]]"

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[^\s\[\]"]+|\S')
_BY_GEPHI = re.compile(r'(?m)^ *Creator "Gephi"$')
_LINE = re.compile(r"(\S+)(?: (.+))?")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z0-9]+);")
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")


def parse(text: Text) -> Parsed:
    # Labels are often Latin-1. Bytes that are not UTF-8 are an error only in a value that is used.
    with text.opened(text.first, errors="surrogateescape") as stream:
        source = stream.read()
    if _BY_GEPHI.search(source, 0, 200):
        with suppress(ValueError):  # another program may have laid it out anew
            return _parsed(_items(source, _gephi_tokens(source)))
    return _parsed(_items(source, ((match[0], match.start()) for match in _TOKEN.finditer(source))))


def _gephi_tokens(source: str) -> Iterator[tuple[str, int]]:
    """Gephi writes a key a line. It quotes no id, and escapes no quote."""
    for line in _LINE.finditer(source):
        key, value = line.groups()
        yield key, line.start()
        if value is not None:
            is_bare_id = key in ("id", "source", "target") and not value.startswith('"')
            yield f'"{value}"' if is_bare_id else value, line.start()


def _parsed(items: _Items) -> Parsed:
    graphs = _lists(items, "graph")
    if len(graphs) != 1:
        raise ValueError(f"it holds {len(graphs)} graphs, not one")
    nodes = [_id(_values(node), "a node", "id") for node in _lists(graphs[0], "node")]
    known = set(nodes)
    if len(known) < len(nodes):
        raise ValueError("two nodes have the same id")
    default = next((value for key, value in graphs[0] if key.lower() == "directed"), "0")
    edges = []
    for values in map(_values, _lists(graphs[0], "edge")):
        src, dst = (_id(values, "an edge", end) for end in ("source", "target"))
        for end in {src, dst} - known:
            raise ValueError(f"an edge ends at {shown(end)}, which is no node's id")
        values.pop("key", None)  # networkx numbers repeated edges by it
        attributes = {name: _unquoted(value) for name, value in values.items()}
        edges.append(
            Edge(src, dst, values.get("directed", default) not in ("0", '"0"'), attributes)
        )
    return Parsed(nodes, edges)


def _items(source: str, tokens: Iterable[tuple[str, int]]) -> _Items:
    """`tokens` come with their places in the `source`."""
    stack: list[_Items] = [[]]
    key = None
    for token, place in tokens:
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token in ("]", '"'):
            line = source.count("\n", 0, place) + 1
            raise ValueError(f"{shown(token, 40)} in line {line:,} is out of place")
        elif token == "[":
            inner: _Items = []
            stack[-1].append((key, inner))
            stack.append(inner)
            key = None
        else:
            stack[-1].append((key, token))
            key = None
    if key is not None or len(stack) > 1:
        raise ValueError("it ends early")
    return stack[0]


def _lists(items: _Items, name: str) -> list[_Items]:
    found = [value for key, value in items if key.lower() == name]
    lists = [value for value in found if isinstance(value, list)]
    if len(lists) < len(found):
        raise ValueError(f"the key {name} is not followed by a list in brackets")
    return lists


def _values(items: _Items) -> dict[str, str]:
    """A list, or a key that is repeated, gives a value that is neither a number nor an id."""
    values: dict[str, str] = {}
    for key, value in items:
        name = key.lower() if key.lower() in ("id", "source", "target", "directed") else key
        values[name] = "[...]" if isinstance(value, list) or name in values else value
    return values


def _id(values: dict[str, str], owner: str, key: str) -> str:
    token = values.pop(key, "[...]")
    if token == "[...]":
        raise ValueError(f"{owner} has no {key}, or several")
    number = int(token) if _INTEGER.fullmatch(token) else whole_number(token)
    return _unquoted(token) if number is None else str(number)


def _unquoted(token: str) -> str:
    return _ENTITY.sub(_character, token[1:-1]) if token[0] == '"' else token


def _character(entity: re.Match[str]) -> str:
    is_known = entity[1][0] == "#" or f"{entity[1]};" in html5
    return html.unescape(entity[0]) if is_known else entity[0]
